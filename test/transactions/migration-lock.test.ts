import { cliPath, startProcess, tempDirectory, until, useDatabase } from '../support';

const db = useDatabase();

// It builds its index only once a second process is at the lock.
const migration = `exports.config = { transaction: false };
  exports.up = async (knex) => {
    await knex.raw('create table items (sku text)');
    while (!(await knex.schema.hasTable('go'))) await knex.raw('select pg_sleep(0.02)');
    await knex.raw('create index concurrently items_sku on items (sku)');
  };
  exports.down = async () => {};`;

test('a process that waits for its turn to migrate does not block an index that is built concurrently', async () => {
  const cwd = tempDirectory({ 'migrations/1_items.js': migration });
  const migrate = () => startProcess([process.execPath, cliPath, 'migrate'], { cwd, env: { DATABASE_URL: db.url } });
  const exists = async (name: string) => (await db.query('select to_regclass($1) as found', [name]))[0].found !== null;
  const first = migrate();
  await until(() => exists('items'));
  const second = migrate();
  const atTheLock = `select from pg_stat_activity
    where datname = current_database() and pid <> pg_backend_pid() and query like '%holdfast app migrations%'`;
  await until(async () => (await db.query(atTheLock)).length === 2);

  await db.query('create table go ()');
  await until(async () => (await db.query('select from knex_migrations')).length === 1);
  expect([(await first.exited).code, (await second.exited).code, await exists('items_sku')]).toEqual([0, 0, true]);
});
