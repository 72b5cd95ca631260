import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cliPath, createDatabase, startProcess, tempDirectory, type TestDatabase } from '../support';

const migration = (table: string) => `exports.up = (knex) => knex.schema.createTable('${table}', (t) => t.text('text'));
  exports.down = (knex) => knex.schema.dropTable('${table}');`;

async function holdfast(cwd: string, { url }: { url: string }, ...args: string[]) {
  const child = startProcess([process.execPath, cliPath, ...args], { cwd, env: { DATABASE_URL: url } });
  return { code: (await child.exited).code, output: child.output };
}

const present = async (db: TestDatabase, ...tables: string[]) =>
  (await db.query('select name from unnest($1::text[]) name where to_regclass(name) is not null', [tables])).map(
    (row) => row.name,
  );
const failure = (text: string) => ({ code: 1, output: expect.stringContaining(text) });

test('migrate applies both kinds of migration, also when run twice at once, and rollback undoes the last batch', async () => {
  const [db, app] = [await createDatabase(), tempDirectory({ 'migrations/1_first.js': migration('first') })];
  expect(await Promise.all([holdfast(app, db, 'migrate'), holdfast(app, db, 'migrate')])).toMatchObject([
    { code: 0 },
    { code: 0 },
  ]);
  writeFileSync(join(app, 'migrations/2_second.js'), migration('second'));
  await holdfast(app, db, 'migrate');
  const tables = ['holdfast.workflows', 'first', 'second'];
  expect(await present(db, ...tables)).toEqual(tables);
  expect(await holdfast(app, db, 'rollback')).toMatchObject({
    code: 0,
    output: expect.stringContaining('2_second.js'),
  });
  expect(await present(db, ...tables)).toEqual(['holdfast.workflows', 'first']);
});

test('configured commands take the place of Knex', async () => {
  const [db, app] = [await createDatabase(), tempDirectory({ 'migrations/1_first.js': migration('first') })];
  const configure = (database: object) => writeFileSync(join(app, 'dbos-config.yaml'), JSON.stringify({ database }));
  configure({ migrate: ['echo up >> trace'] });
  await holdfast(app, db, 'migrate');
  expect(await holdfast(app, db, 'rollback')).toEqual(failure('database.rollback does not'));
  configure({ rollback: ['echo down >> trace', 'exit 3'] });
  expect(await holdfast(app, db, 'rollback')).toEqual(failure('"exit 3" ended with code 3'));
  expect([readFileSync(join(app, 'trace'), 'utf8'), await present(db, 'first')]).toEqual(['up\ndown\n', []]);
});

test('a role without DDL rights runs the application once the owner has migrated', async () => {
  const [db, app] = [await createDatabase(), tempDirectory({ 'migrations/1_notes.js': migration('notes') })];
  const [username, password] = [`App-${randomBytes(4).toString('hex')}`, randomBytes(8).toString('hex')];
  expect(await holdfast(app, db, 'migrate', '--grant', username)).toEqual(failure('There is no role'));
  await db.query(`drop schema holdfast cascade; create role "${username}" login password '${password}'`);
  const { href: url } = Object.assign(new URL(db.url), { username, password });
  const start = () => startProcess('transactions/unprivileged', { cwd: app, env: { DATABASE_URL: url } });
  await start().waitForOutput('Run "holdfast migrate"');

  expect(await holdfast(app, db, 'migrate', '--grant', username)).toMatchObject({ code: 0 });
  await db.query(`grant insert on notes to "${username}"`);
  const child = start();
  await child.exited;
  expect(child.output).toContain('finished, with 0 optional modules');
  expect(child.output).not.toMatch(/permission denied/);
  expect(await db.query('table notes')).toEqual([{ text: 'a' }]);
});
