import { DBOSAwaitedWorkflowExceededMaxRecoveryAttempts, StatusString } from 'holdfast';
import { killAllProcesses, until } from '../support';
import { failureOf } from './app';
import { createCluster, ONCE_EACH, ORDER_RESULT } from './workers';

afterEach(killAllProcesses);
const SAME_HOST = '1';

test('a kill between every pair of operations, and inside each, repeats no transaction and no recorded step', async () => {
  const { client, spawn, worker, effectsOf } = await createCluster();
  const [first, ...points] = [...ORDER_RESULT.flatMap((name) => [`before ${name}`, `in ${name}`]), 'before the end'];

  const starter = await worker({ SAME_HOST, DIE_AT: first });
  starter.send({ call: 'start', args: ['order', { workflowID: 'order' }] });
  expect((await starter.exited).signal).toBe('SIGKILL');
  for (const DIE_AT of points)
    expect([DIE_AT, (await spawn({ SAME_HOST, DIE_AT }).exited).signal]).toEqual([DIE_AT, 'SIGKILL']);
  await worker({ SAME_HOST });

  expect(await client.getResult('order')).toEqual(ORDER_RESULT);
  // Each step was killed once after its effect and before its checkpoint, which is the one case that repeats.
  expect(await effectsOf('order')).toEqual({ ...ONCE_EACH, charge: 2, mail: 2 });
  expect((await client.getWorkflow('order'))?.recoveryAttempts).toBe(points.length + 1);
});

test('a peer on another host takes over from a killed process long before its lease ends', async () => {
  const { client, worker, effectsOf } = await createCluster();
  const [owner, peer] = await Promise.all([worker({ HOLD_AT: 'in confirm' }, { leaseSeconds: 3600 }), worker()]);
  await owner.call('start', 'order', { workflowID: 'order' });
  await owner.waitForMessage('at in confirm');
  await owner.kill();

  expect(await client.getResult('order')).toEqual(ORDER_RESULT);
  expect(await effectsOf('order')).toEqual(ONCE_EACH);
  expect(await client.getWorkflow('order')).toMatchObject({ executorId: `worker-${peer.pid}`, recoveryAttempts: 1 });
});

test.each(['in reserve', 'in charge', 'before child', 'before the end'])(
  'an owner that is frozen %s loses its work, blocks nothing, and writes nothing when it wakes',
  async (HOLD_AT) => {
    const { db, client, worker } = await createCluster();
    await db.query(`insert into stock values ('order', 10)`);
    const [owner] = await Promise.all([worker({ HOLD_AT }, { leaseSeconds: 2 }), worker()]);
    await owner.call('start', 'order', { workflowID: 'order' });
    await owner.waitForMessage(`at ${HOLD_AT}`);
    const seenByOwner = owner.call('getResult', 'order');
    owner.pause();

    expect(await client.getResult('order')).toEqual(ORDER_RESULT);
    const everything = () =>
      Promise.all(
        ['effects', 'stock', 'holdfast.workflow_status', 'holdfast.workflow_steps'].map((table) =>
          db.query(`select * from ${table} t order by t::text`),
        ),
      );
    const before = await everything();
    owner.resume();
    await owner.call('release', HOLD_AT);
    expect(await seenByOwner).toEqual(ORDER_RESULT);
    expect(await everything()).toEqual(before);
    expect(before[1]).toEqual([{ sku: 'order', count: 8 }]);

    expect(await owner.call('getResult', await owner.call('start', 'transfer', {}))).toHaveLength(3);
  },
);

test.each(['in reserve', 'in charge', 'before child', 'before the end'])(
  'the fence alone stops an owner that was replaced %s and has not noticed',
  async (HOLD_AT) => {
    const { db, worker } = await createCluster();
    const owner = await worker({ HOLD_AT });
    await owner.call('start', 'order', { workflowID: 'order' });
    await owner.waitForMessage(`at ${HOLD_AT}`);
    const written = () =>
      db.query(`select (select count(*) from holdfast.steps) as steps, (select count(*) from holdfast.workflows) as workflows,
      (select count(*) from holdfast.outcomes) as outcomes, (select count(*) from effects) as effects`);
    const before = await written();

    // Frozen while its epoch passes, it gets on with its next write before it next looks at what it owns.
    owner.pause();
    await db.query(`update holdfast.runs set epoch = epoch + 1, owner = null`);
    owner.send({ call: 'release', args: [HOLD_AT] });
    owner.resume();
    await owner.call('getResult', 'order', 0.5);
    expect(await written()).toEqual(before);
  },
);

test('a graceful stop hands work over at once, as no recovery, and the process then ends by itself', async () => {
  const { client, worker, effectsOf } = await createCluster();
  const [owner] = await Promise.all([worker({ HOLD_AT: 'before confirm' }, { leaseSeconds: 3600 }), worker()]);
  await owner.call('start', 'order', { workflowID: 'order' });
  await owner.waitForMessage('at before confirm');

  expect(await owner.kill('SIGTERM')).toEqual({ code: 0, signal: null });
  expect(await client.getResult('order')).toEqual(ORDER_RESULT);
  expect(await effectsOf('order')).toEqual(ONCE_EACH);
  expect((await client.getWorkflow('order'))?.recoveryAttempts).toBe(0);
});

test('a process claims only workflows whose code it has, and reports the others', async () => {
  const { client, worker } = await createCluster();
  const owner = await worker({ SAME_HOST, HOLD_AT: 'before charge' });
  await owner.call('start', 'order', { workflowID: 'order' });
  await owner.waitForMessage('at before charge');
  await owner.kill();

  const stranger = await worker({ SAME_HOST, WITHOUT: 'order' });
  await stranger.waitForOutput('No running process can run 1 unfinished order');
  expect(await client.getWorkflow('order')).toMatchObject({ status: 'PENDING', executorId: `worker-${owner.pid}` });
  await worker();
  expect(await client.getResult('order')).toEqual(ORDER_RESULT);
});

test('a workflow that keeps killing its process is given up, releases its waiters, and can be resumed', async () => {
  const { client, spawn, worker } = await createCluster();
  const env = { SAME_HOST, DIE_AT: 'in poison' };
  const first = await worker(env);
  first.send({ call: 'start', args: ['poison', { workflowID: 'poison' }] });
  await first.exited;
  const waiting = failureOf(client.getResult('poison'));
  for (let recovery = 0; recovery < 2; recovery++) expect((await spawn(env).exited).signal).toBe('SIGKILL');

  const survivor = await worker(env);
  expect(await waiting).toBeInstanceOf(DBOSAwaitedWorkflowExceededMaxRecoveryAttempts);
  expect((await client.getWorkflow('poison'))?.status).toBe(StatusString.RETRIES_EXCEEDED);
  await survivor.kill('SIGTERM');

  await worker();
  await client.resumeWorkflow('poison');
  await until(async () => (await client.getWorkflow('poison'))?.status === 'SUCCESS');
});

test('two processes that start one ID together run it once', async () => {
  const { worker, effectsOf } = await createCluster();
  const workers = await Promise.all([worker(), worker()]);
  const ids = Array.from({ length: 30 }, (_, n) => `both${n}`);
  await Promise.all(
    workers.flatMap((each, n) =>
      (n ? ids : ids.toReversed()).map((workflowID) => each.call('start', 'order', { workflowID })),
    ),
  );
  for (const id of ids) {
    expect(await Promise.all(workers.map((each) => each.call('getResult', id)))).toEqual([ORDER_RESULT, ORDER_RESULT]);
    expect(await effectsOf(id)).toEqual(ONCE_EACH);
  }
});

test('a branch that rejects before it is awaited harms nobody, while other unhandled rejections end the process', async () => {
  const { worker } = await createCluster();
  const child = await worker();
  expect(await child.call('getResult', await child.call('start', 'earlyRejection', {}))).toBe('caught early');
  expect(child.stderr).toBe('');
  child.send({ call: 'rejectOutside', args: [] });
  expect((await child.exited).code).not.toBe(0);
  expect(child.stderr).toContain('not in a workflow');
});
