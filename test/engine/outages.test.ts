import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  killAllProcesses,
  startPrivatePostgres,
  startProxy,
  tempDirectory,
  type TestDatabase,
  until,
} from '../support';
import { createCluster, ONCE_EACH, ORDER_RESULT } from './workers';

afterEach(killAllProcesses);

/** A query on a connection that the server has just ended fails once. */
const ask = (db: TestDatabase, sql: string) => until(() => db.query(sql).catch(() => undefined), sql);

async function untilMoreFinished(db: TestDatabase) {
  const finished = async () => (await ask(db, 'select count(*)::int from holdfast.outcomes'))[0].count;
  const before = await finished();
  await until(async () => (await finished()) > before + 40, 'more workflows to finish');
}

async function expectEachOnce(db: TestDatabase, acknowledged: string[]) {
  const rows = await ask(
    db,
    `select workflow_id, status, recovery_attempts,
    (select array_agg(name order by name) from effects where workflow = workflow_id) as effects from holdfast.workflow_status`,
  );
  expect(rows.map((row) => row.workflow_id).sort()).toEqual(acknowledged.sort());
  const odd = rows.filter(
    (row) => row.status !== 'SUCCESS' || row.recovery_attempts > 0 || String(row.effects) !== 'first,second',
  );
  expect(odd).toEqual([]);
}

test('when Postgres crashes under load, work pauses and goes on: nothing is lost, repeated, failed or taken over', async () => {
  const postgres = await startPrivatePostgres();
  const { worker } = await createCluster(postgres);
  const workers = await Promise.all([worker(), worker()]);
  await Promise.all(workers.map((each) => each.call('startLoad')));

  await untilMoreFinished(postgres);
  await postgres.crash();
  await postgres.start();
  await untilMoreFinished(postgres);
  await ask(
    postgres,
    `select pg_terminate_backend(pid) from pg_stat_activity where application_name <> 'test' and datname is not null`,
  );
  await untilMoreFinished(postgres);
  await postgres.restart();
  await untilMoreFinished(postgres);

  await expectEachOnce(postgres, (await Promise.all(workers.map((each) => each.call('stopLoad')))).flat());
});

test('a process that is busy in a synchronous step keeps its work, also when Postgres restarts or recovers meanwhile', async () => {
  const postgres = await startPrivatePostgres();
  const { client, worker, effectsOf } = await createCluster(postgres);
  const [owner] = await Promise.all([worker({}, { leaseSeconds: 3600 }), worker()]);
  const flag = join(tempDirectory(), 'done');
  await owner.call('start', 'busy', { workflowID: 'busy' }, flag);
  await owner.waitForMessage('busy');

  // The peer's heartbeats are the clock: by the fourth, it would have taken over from a crashed process.
  const outlastTakeover = async () => {
    const [{ now }] = await ask(postgres, 'select now()::text');
    await until(
      async () =>
        (await ask(postgres, `select from holdfast.workers where heartbeat_at > '${now}'::timestamptz + '3.5 s'`))
          .length,
    );
    expect(await ask(postgres, 'select from holdfast.workers')).toHaveLength(2);
  };
  await outlastTakeover();
  // A backend that dies takes all sessions with it, but the server's start time stays.
  const [{ pid }] = await ask(postgres, `select pid from pg_stat_activity where backend_type = 'background writer'`);
  process.kill(pid, 'SIGKILL');
  await until(
    async () =>
      (await ask(postgres, `select from pg_stat_activity where backend_type = 'background writer' and pid <> ${pid}`))
        .length,
  );
  await outlastTakeover();
  await postgres.restart();
  await outlastTakeover();

  writeFileSync(flag, '');
  await client.getResult('busy');
  expect(await effectsOf('busy')).toEqual({ busy: 1 });
});

test('a write whose reply is lost is recognised: a start, a checkpoint, a COMMIT, a child, an end, a claim', async () => {
  const { db, client, worker, effectsOf } = await createCluster();
  const proxy = await startProxy(db.url);
  const child = await worker({}, { databaseUrl: proxy.url });
  await client.registerQueue('orders');
  const writes =
    (...texts: string[]) =>
    (request: string) =>
      /writes?_\d/.test(request) && texts.every((text) => request.includes(text));
  const requests: Record<string, (request: string) => boolean> = {
    'lost-start': writes('lost-start'),
    // Such a start does not look for an existing row at first.
    '': writes('order'),
    checkpoint: writes('charge'),
    commit: (request) => request.includes('holdfast.checkpoint('),
    'lost-child': writes('lost-child-'),
    'lost-end': writes('SUCCESS', ...ORDER_RESULT),
  };
  for (const [givenID, matches] of Object.entries(requests)) {
    const lost = proxy.swallowReply(matches);
    const workflowID = await child.call('start', 'order', { workflowID: givenID });
    expect(await child.call('getResult', workflowID)).toEqual(ORDER_RESULT);
    await lost;
    expect([workflowID, await effectsOf(workflowID)]).toEqual([workflowID, ONCE_EACH]);
  }

  const lost = proxy.swallowReply((request) => request.includes('claim_queued'));
  const handle = await client.enqueue({ queueName: 'orders', workflowName: 'order', workflowID: 'claim' });
  expect(await handle.getResult()).toEqual(ORDER_RESULT);
  await lost;
  expect(await effectsOf('claim')).toEqual(ONCE_EACH);
  expect((await client.listWorkflows()).filter((status) => status.recoveryAttempts > 0)).toEqual([]);
});

test('connections that go silent are replaced, and the transactions left open on them are ended', async () => {
  const { db, worker } = await createCluster();
  const proxy = await startProxy(db.url);
  const child = await worker({}, { databaseUrl: proxy.url });
  await child.call('startLoad');
  await untilMoreFinished(db);
  proxy.blackHole({ newConnections: false });
  await expectEachOnce(db, await child.call('stopLoad'));
  await until(
    async () =>
      (
        await db.query(
          `select from pg_stat_activity where datname = current_database() and state = 'idle in transaction'`,
        )
      ).length === 0,
  );
});

test('a process can stop while the database is away, and its work is taken over', async () => {
  const { db, client, worker } = await createCluster();
  const proxy = await startProxy(db.url);
  const [owner] = await Promise.all([
    worker({ HOLD_AT: 'in charge' }, { databaseUrl: proxy.url, shutdownGraceSeconds: 0.2 }),
    worker(),
  ]);
  await owner.call('start', 'order', { workflowID: 'order' });
  await owner.waitForMessage('at in charge');
  proxy.refuse();
  await owner.call('release', 'in charge');
  expect(await owner.kill('SIGTERM')).toEqual({ code: 0, signal: null });
  expect(await client.getResult('order')).toEqual(ORDER_RESULT);
});
