import { DBOS } from 'holdfast';
import { until } from '../support';
import { runScript, startScript, useApp } from './app';

const STORED = 20_000;
const app = useApp({ unloadAfterSeconds: 0.05 }, 'create table notes (n int)');
const note = DBOS.registerTransaction(async () => void (await DBOS.knexClient('notes').insert({ n: 1 })), {
  name: 'note',
});

/** Goes through each of the engine's frequent statements. */
async function work() {
  await DBOS.registerQueue('plain', { concurrency: 2 });
  await DBOS.registerQueue('lanes', { partitionQueue: true });
  const script = async () => {
    await Promise.all([note(), DBOS.runStep(() => 1), DBOS.setEvent('ready', true), DBOS.writeStream('log', 1)]);
    return DBOS.recv('go', '1h');
  };
  const places = [{}, { queueName: 'plain' }, { queueName: 'lanes', enqueueOptions: { queuePartitionKey: 'a' } }];
  const finish = async (params: object) => {
    const handle = await startScript(script, params);
    await DBOS.getEvent(handle.workflowID, 'ready');
    await app.untilUnloaded(handle.workflowID);
    await DBOS.send(handle.workflowID, 'done', 'go');
    expect(await handle.getResult()).toBe('done');
  };
  await Promise.all(places.map(finish));
  // Steps and ends that commit together have statements of their own.
  await Promise.all([1, 2, 3].map((n) => runScript(() => DBOS.runStep(() => n))));
  const { workflowID } = await startScript(script);
  await DBOS.cancelWorkflow(workflowID);
  await DBOS.deleteWorkflow(workflowID);
}

/** A backend reports what it has read when it ends, at the latest. */
async function rowsRead() {
  const others = `select from pg_stat_activity where datname = current_database() and application_name like 'holdfast%'`;
  await until(async () => (await app.db.query(others)).length === 0, 'the connections to end');
  const rows = await app.db.query(`
    select relname, (seq_tup_read + (select sum(idx_tup_read) from pg_stat_user_indexes i where i.relid = t.relid))::int as read
    from pg_stat_user_tables t where schemaname = 'holdfast'`);
  return Object.fromEntries(rows.map(({ relname, read }) => [relname, read]));
}

test('plans that were made for empty tables read only what they need from full ones', async () => {
  // Vacuum would read the tables too, and its statistics would bring new plans.
  const tables = await app.db.query(`select tablename from pg_tables where schemaname = 'holdfast'`);
  for (const { tablename } of tables)
    await app.db.query(`alter table holdfast.${tablename} set (autovacuum_enabled = off)`);
  await app.db.query('alter index holdfast.workflows_created set (autosummarize = off)');
  await work();
  // Without the lock, a poll would count each index entry that it steps over because it is not yet committed.
  await app.db.query(`
    lock table holdfast.runs;
    with made as (
      insert into holdfast.workflows (key, id, name, class_name, instance_name, input, checked)
      select nextval('holdfast.workflow_keys'), 'old-' || n, 'old', '', '', '[]', true from generate_series(1, ${2 * STORED}) n
      returning key),
    finished as (
      insert into holdfast.outcomes (key, epoch, status, halted, recovery_attempts, partition_key, priority)
      select key, 1, 'SUCCESS', false, 0, '', 0 from made where key % 2 = 0),
    asleep as (
      insert into holdfast.runs (key, epoch, status, code, wake_at)
      select key, 2, 'PENDING', 'old', now() + interval '1 day' from made where key % 2 = 1),
    subscribed as (insert into holdfast.subscriptions select key, 'old-' || key from made where key % 2 = 1),
    sent as (insert into holdfast.messages (key, topic, token, body) select key, '', '', '1' from made)
    insert into holdfast.steps (key, position, started_ms, failed, name) select key, 0, 0, false, 'old' from made`);
  await work();

  let read: Record<string, number> = {};
  await app.restart({}, async () => (read = await rowsRead()));
  expect(read.runs).toBeGreaterThan(0);
  // Soon after a launch, one pass over the unfinished workflows looks for those that no process can run.
  read.runs -= STORED;
  expect(Object.entries(read).filter(([, rows]) => rows >= STORED / 2)).toEqual([]);
});

test('a history of thousands of steps is replayed, and none of them runs again', async () => {
  let runs = 0;
  const handle = await startScript(async () => {
    let sum = 0;
    for (let round = 0; round < 50; round++) {
      const steps = Array.from({ length: 100 }, () => DBOS.runStep(() => Math.sign(++runs)));
      for (const one of await Promise.all(steps)) sum += one;
    }
    await DBOS.setEvent('counted', true);
    await DBOS.recv('go', '1h');
    return sum;
  });
  await DBOS.getEvent(handle.workflowID, 'counted');
  await app.restart();
  await DBOS.send(handle.workflowID, null, 'go');
  expect([await DBOS.getResult(handle.workflowID), runs]).toEqual([5000, 5000]);
});
