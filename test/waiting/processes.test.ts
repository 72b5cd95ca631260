import { untilUnloaded } from '../engine/app';
import { createCluster } from '../engine/workers';
import { killAllProcesses, until } from '../support';

afterEach(killAllProcesses);
const SAME_HOST = '1';
const quickUnloading = { unloadAfterSeconds: 0.01 };

test('a kill after each kind of operation repeats none of them, and each gives the same value again', async () => {
  const { client, spawn, worker } = await createCluster();
  const peer = await worker({ SAME_HOST, WITHOUT: 'conversation' }, quickUnloading);
  await peer.call('start', 'listener', { workflowID: 'listener' });
  await client.registerQueue('talks');
  await client.enqueue({ queueName: 'talks', workflowName: 'conversation', workflowID: 'talk' }, 'listener');
  await client.send('talk', 'first', 'inbox');
  await client.send('talk', 'second', 'inbox');

  const operations = [
    'setEvent',
    'send',
    'writeStream',
    'now',
    'randomUUID',
    'sleep',
    'recv',
    'getEvent',
    'closeStream',
  ];
  const sightings = [];
  for (const name of operations) {
    const victim = spawn({ SAME_HOST, DIE_AT: `after ${name}` });
    expect((await victim.exited).signal).toBe('SIGKILL');
    sightings.push(...victim.messages.filter((message) => message.saw));
  }
  await worker({ SAME_HOST });

  const results = (await client.getResult<Record<string, unknown>>('talk'))!;
  expect(results).toMatchObject({ recv: 'first', getEvent: 'hello' });
  expect(sightings.length).toBeGreaterThan(operations.length);
  for (const { saw, value } of sightings) expect([saw, value]).toEqual([saw, results[saw]]);
  const stream = [];
  for await (const value of client.readStream('talk', 'progress')) stream.push(value);
  expect([stream, await client.getEvent('talk', 'state')]).toEqual([['half'], 'talking']);
  await client.send('listener', null, 'finish');
  expect(await client.getResult('listener')).toEqual(['hello', null]);
});

test('what a killed process had unloaded wakes in another: by a timer, a message and a result', async () => {
  const { db, client, worker } = await createCluster();
  const first = await worker({}, quickUnloading);
  await first.call('start', 'waiter', { workflowID: 'waiter' });
  await first.call('start', 'awaiter', { workflowID: 'awaiter' }, 'waiter');
  await first.call('start', 'sleeper', { workflowID: 'sleeper' }, 3000);
  await Promise.all(['waiter', 'awaiter', 'sleeper'].map((id) => untilUnloaded(db, id)));
  await first.kill();

  await client.send('waiter', 'sent while nobody ran', 'go');
  await worker();
  expect(await client.getResult('awaiter')).toBe('sent while nobody ran');
  const [before, , after] = (await client.getResult<number[]>('sleeper'))!;
  expect(after - before).toBeGreaterThanOrEqual(3000);
  expect((await client.listWorkflows()).map((status) => status.recoveryAttempts)).toEqual([0, 0, 0]);
});

test('a deadline outlives its process, and cancel, resume and fork reach another one', async () => {
  const { client, worker, effectsOf } = await createCluster();
  const first = await worker({ SAME_HOST });
  await first.call('start', 'waiter', { workflowID: 'timed', timeoutMS: 1500 });
  await first.kill();
  const second = await worker({ SAME_HOST, HOLD_AT: 'before confirm' });
  await expect(client.getResult('timed')).rejects.toThrow('cancelled');

  await second.call('start', 'order', { workflowID: 'order' });
  await second.waitForMessage('at before confirm');
  await client.cancelWorkflow('order');
  await expect(second.call('getResult', 'order')).rejects.toThrow('cancelled');
  await second.kill();

  await worker({ SAME_HOST });
  await client.resumeWorkflow('order');
  await client.getResult('order');
  await client.getResult(await client.forkWorkflow('order', 4, { newWorkflowID: 'fork' }));
  expect([await effectsOf('order'), await effectsOf('fork')]).toEqual([
    { reserve: 1, charge: 1, child: 1, confirm: 1, mail: 1 },
    { confirm: 1, mail: 1 },
  ]);
});

test('a slot that one process frees goes to another at once if only that one has the code', async () => {
  const { client, worker } = await createCluster();
  await client.registerQueue('mixed', { concurrency: 1, minPollingIntervalMs: 3_600_000 });
  await client.enqueue({ queueName: 'mixed', workflowName: 'unknown' });
  await worker({ WITHOUT: 'waiter' });
  const first = await worker({ WITHOUT: 'transfer' });
  // By the time of this warning, it has seen its peer.
  await first.waitForOutput('No running process can run');
  const holder = await client.enqueue({ queueName: 'mixed', workflowName: 'waiter' });
  await until(async () => (await holder.getStatus())?.status === 'PENDING');
  const next = await client.enqueue({ queueName: 'mixed', workflowName: 'transfer' });
  await client.send(holder.workflowID, null, 'go');
  expect(await next.getResult()).toHaveLength(3);
});

test('work stays on its version, and work without one goes to the latest', async () => {
  const { client, worker } = await createCluster();
  const old = await worker({ SAME_HOST }, { applicationVersion: 'v1' });
  await old.call('start', 'waiter', { workflowID: 'pinned' });
  await old.kill();
  const latest = await worker({ SAME_HOST }, { applicationVersion: 'v2' });
  await client.send('pinned', 'for v1', 'go');
  await latest.waitForOutput('No running process can run 1 unfinished waiter (version v1)');
  expect((await client.getWorkflow('pinned'))?.status).toBe('PENDING');

  await worker({ SAME_HOST }, { applicationVersion: 'v1' });
  expect(await client.getResult('pinned')).toBe('for v1');
  await client.registerQueue('jobs');
  const versionsOfNewWork = async (appVersion?: string) => {
    const handles = await Promise.all(
      [1, 2, 3, 4].map(() => client.enqueue({ queueName: 'jobs', workflowName: 'transfer', appVersion })),
    );
    await client.waitAll(handles);
    return [
      ...new Set(await Promise.all(handles.map(async (handle) => (await handle.getStatus())?.applicationVersion))),
    ];
  };
  expect([await versionsOfNewWork(), await versionsOfNewWork('v1')]).toEqual([['v2'], ['v1']]);
  await client.setLatestApplicationVersion('v1');
  expect([await versionsOfNewWork(), (await client.getLatestApplicationVersion())?.versionName]).toEqual([
    ['v1'],
    'v1',
  ]);
  const fork = await client.forkWorkflow('pinned', 9, { applicationVersion: 'v2' });
  await client.getResult(fork);
  expect((await client.getWorkflow(fork))?.executorId).toBe(`worker-${latest.pid}`);
});

test.each([
  ['switched off', { useListenNotify: false }],
  ['not possible, as behind a pooler', { transactionPooler: true }],
  ['silently lost', {}],
])('with notifications %s, polling finds messages and work', async (how, config) => {
  const { db, client, worker } = await createCluster();
  const child = await worker({}, config);
  await child.call('start', 'waiter', { workflowID: 'waiter' });
  await until(async () => (await client.listWorkflowSteps('waiter'))?.length);
  await client.registerQueue('jobs');
  // Writing the rows without their notifications is what a dead LISTEN looks like.
  if (how === 'silently lost')
    await db.query(`insert into holdfast.messages (key, topic, token, body) select key, 'go', 't', '"found"' from holdfast.workflows;
    insert into holdfast.signals (subject) values ('m:waiter')`);
  else await client.send('waiter', 'found', 'go');
  expect(await child.call('getResult', 'waiter')).toBe('found');
  expect(await (await client.enqueue({ queueName: 'jobs', workflowName: 'transfer' })).getResult()).toHaveLength(3);
});
