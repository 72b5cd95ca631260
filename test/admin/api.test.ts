import { createHash } from 'node:crypto';
import { DBOS, DBOSClient } from 'holdfast';
import request from 'supertest';
import { until, useDatabase } from '../support';
import { failOrder, launch, reaches, Shop, world } from './app';

const db = useDatabase();
let admin: string;
let client: DBOSClient;
beforeAll(async () => {
  admin = await launch(db.url, { executorID: 'web-1' });
  client = await DBOSClient.create({ databaseUrl: db.url });
});
afterAll(() => Promise.all([client.destroy(), DBOS.shutdown()]));

const get = async (path: string, query: object = {}) =>
  (await request(admin).get(`/api/${path}`).query(query).expect(200)).body;
const post = (path: string, body: object) => request(admin).post(`/api/${path}`).send(body);
const idsOf = (list: { workflowID: string }[]) => list.map(({ workflowID }) => workflowID);
const echo = async (workflowID: string, value?: unknown) =>
  (await DBOS.startWorkflow(Shop, { workflowID }).echo(value)).getResult();

describe('finding', () => {
  test('pages neither skip nor repeat while workflows arrive', async () => {
    for (const n of [1, 2, 3]) await echo(`page-${n}`);
    const query = { workflow_id_prefix: 'page-', limit: 2 };
    const first = await get('workflows', query);
    await echo('page-4');
    const second = await get('workflows', { ...query, startAfter: 'page-2' });
    expect([idsOf(first.workflows), first.more]).toEqual([['page-3', 'page-2'], true]);
    expect([idsOf(second.workflows), second.more]).toEqual([['page-1'], false]);
    expect(idsOf(await DBOS.listWorkflows({ ...query, startAfter: 'page-2' }))).toEqual(['page-3', 'page-4']);
  });

  test('a list says why a workflow failed and what can be done', async () => {
    await failOrder('listed', 'no funds');
    const { workflows } = await get('workflows', { status: ['ERROR', 'CANCELLED'], workflowName: 'order' });
    expect(workflows).toMatchObject([
      {
        workflowID: 'listed',
        name: 'Shop.order',
        repairs: ['fork'],
        errorMessage: expect.stringContaining('no funds'),
      },
    ]);
  });

  test.each(['..', 'a/b?c#d', '100% ✓'])('the ID %s can be looked up', async (id) => {
    await echo(id);
    expect((await get('workflow', { id })).workflow.workflowID).toBe(id);
  });

  test('values that JSON lacks are shown, and large ones are cut short', async () => {
    await echo('rich', { at: new Date(0), big: 2n ** 70n, map: new Map([['a', NaN]]), bytes: Buffer.from('hi') });
    expect((await get('workflow', { id: 'rich' })).workflow.output).toEqual({
      at: '1970-01-01T00:00:00.000Z',
      big: '1180591620717411303424',
      map: [['a', 'NaN']],
      bytes: 'aGk=',
    });
    await echo('large', ['x'.repeat(1e6), ...Array(1e4).fill('y')]);
    expect((await get('workflow', { id: 'large' })).workflow.output).toEqual([
      expect.stringMatching(/^x+… \(98\d+ more characters\)$/),
      '… (10000 more)',
    ]);
  });

  test.each([
    [
      'the application',
      (workflowID: string, ...args: Parameters<typeof Shop.signUp>) =>
        DBOS.startWorkflow(Shop, { workflowID }).signUp(...args),
    ],
    [
      'a client',
      async (workflowID: string, ...args: unknown[]) => {
        await DBOS.registerQueue('accounts');
        return client.enqueue(
          { workflowID, workflowName: 'signUp', workflowClassName: 'Shop', queueName: 'accounts' },
          ...args,
        );
      },
    ],
  ])('masked arguments show nowhere when %s starts the workflow', async (id, start) => {
    await start(id, 'ann', 'hunter2', { number: '4242-4242' });
    await reaches(id, 'ERROR');
    const detail = await get('workflow', { id });
    const hash = createHash('sha256').update("{ number: '4242-4242' }").digest('hex');
    expect(detail.workflow.input).toEqual(['ann', '[hidden]', hash]);
    expect(detail.steps).toMatchObject([
      { output: { user: 'ann', sent: '*** and ***' } },
      { error: { message: 'Weak: ***' } },
    ]);
    expect(JSON.stringify([detail, await get('workflows'), await get('overview')])).not.toMatch(/hunter2|4242-4242/);
  });

  test.each([
    ['workflows?status=BROKEN', 400, 'status'],
    ['workflows?colour=red', 400, 'colour'],
    ['workflows?limit=5000', 400, 'limit'],
    ['workflows?attributes={', 400, 'attributes'],
    ['workflows?workflowName=%00', 400, 'workflowName'],
    ['workflow', 400, 'id'],
    ['workflow?id=none', 404, 'none'],
    ['overview?period=1y', 400, '1h, 24h, 7d'],
    ['nothing', 404, 'Not Found'],
  ])('%s is refused', async (path, status, word) => {
    const { body } = await request(admin).get(`/api/${path}`).expect(status);
    expect(body).toEqual({ status, message: expect.stringContaining(word) });
  });
});

describe('repairing', () => {
  test('cancel and resume tell for each workflow what happened', async () => {
    await DBOS.startWorkflow(Shop, { workflowID: 'waiting' }).awaitPayment();
    await echo('ended');
    const workflowIDs = ['waiting', 'ended', 'unknown'];
    const results = [
      { workflowID: 'waiting', done: true },
      { workflowID: 'ended', done: false, reason: 'Its status is SUCCESS.' },
      { workflowID: 'unknown', done: false, reason: 'There is no workflow with this ID.' },
    ];
    await post('workflows/cancel', { workflowIDs }).expect(200, { results });
    await reaches('waiting', 'CANCELLED');
    await post('workflows/resume', { workflowIDs }).expect(200, { results });
    await DBOS.send('waiting', 'yes', 'paid');
    await reaches('waiting', 'SUCCESS');
  });

  test('a fork begins where each workflow failed, and starts a failed child again', async () => {
    await failOrder('direct');
    await DBOS.startWorkflow(Shop, { workflowID: 'parent' }).basket();
    await reaches('parent', 'ERROR');
    Object.assign(world, { cardWorks: true, reservations: 0 });
    const { body } = await post('workflows/fork', { workflowIDs: ['direct', 'parent'] }).expect(200);
    for (const { forkID } of body.results) expect(await DBOS.retrieveWorkflow(forkID).getResult()).toBe('paid');
    // Only the new child reserves.
    expect(world.reservations).toBe(1);
    const { children, forks } = await get('workflow', { id: 'parent' });
    expect([idsOf(children), idsOf(forks)]).toEqual([['parent-0'], [body.results[1].forkID]]);
    const repeated = await post('workflows/fork', { workflowIDs: ['direct'], skipForked: true });
    expect(repeated.body.results).toEqual([
      { workflowID: 'direct', done: false, reason: 'It has been forked before.' },
    ]);
  });

  test.each([
    {},
    [],
    { workflowIDs: 'ended' },
    { workflowIDs: ['ended'], startStep: -1 },
    { workflowIDs: ['ended'], step: 1 },
  ])('a fork with %j is refused', async (body) => {
    await post('workflows/fork', body).expect(400);
    expect(await DBOS.listWorkflows({ forkedFrom: 'ended' })).toEqual([]);
  });
});

describe('queues, schedules and workers', () => {
  const queueNamed = async (name: string) =>
    (await get('queues')).queues.find((queue: { name: string }) => queue.name === name);

  test('raising a limit releases the backlog and keeps the other settings', async () => {
    await DBOS.registerQueue('mail', { concurrency: 0, workerConcurrency: 0, priorityEnabled: true });
    await DBOS.startWorkflow(Shop, { workflowID: 'queued', queueName: 'mail' }).echo(1);
    await DBOS.startWorkflow(Shop, { queueName: 'mail', enqueueOptions: { delaySeconds: 3600 } }).echo(2);
    await until(async () => (await queueNamed('mail')).delayed === 1);
    expect(await queueNamed('mail')).toMatchObject({ enqueued: 1, pending: 0, oldestSeconds: expect.any(Number) });

    for (const bad of [{ workerConcurrency: 1 }, { concurrency: -1 }, { partitionQueue: true }]) {
      await post('queues/limits', { name: 'mail', ...bad }).expect(400);
    }
    await post('queues/limits', { name: 'none', concurrency: 1 }).expect(404);
    await post('queues/limits', { name: '_holdfast_kafka:x', concurrency: 1 }).expect(400);
    await post('queues/limits', { name: 'mail', concurrency: null, workerConcurrency: 4 }).expect(200);
    await reaches('queued', 'SUCCESS');
    expect(await DBOS.retrieveQueue('mail')).toMatchObject({
      concurrency: undefined,
      workerConcurrency: 4,
      priorityEnabled: true,
    });
  });

  test('a schedule is paused, triggered and resumed, and its context is not shown', async () => {
    await DBOS.createSchedule({
      scheduleName: 'yearly',
      workflowFn: Shop.report,
      schedule: '0 0 1 7 *',
      context: 'key',
    });
    await post('schedules/pause', { name: 'yearly' }).expect(200);
    expect((await get('schedules')).schedules).toMatchObject([
      { name: 'Shop.report', status: 'PAUSED', nextRunAt: null },
    ]);
    await reaches((await post('schedules/trigger', { name: 'yearly' })).body.workflowID, 'SUCCESS');
    await post('schedules/resume', { name: 'yearly' }).expect(200);
    const [schedule] = (await get('schedules')).schedules;
    expect(Date.parse(schedule.nextRunAt)).toBeGreaterThan(Date.now());
    expect(schedule).not.toHaveProperty('context');
    await post('schedules/pause', { name: 'none' }).expect(404);
  });

  test('work that no worker can run is named, also when its queue is gone', async () => {
    await DBOS.registerQueue('gone');
    await client.enqueue({ workflowName: 'retired', queueName: 'gone' });
    await DBOS.deleteQueue('gone');
    await until(async () => (await get('workers')).stranded?.length);
    expect(await get('workers')).toMatchObject({
      workers: [{ executor: 'web-1', isThisProcess: true }],
      stranded: [{ name: 'retired', queue: 'gone', count: 1 }],
    });
    expect(await queueNamed('gone')).toMatchObject({ registered: false, enqueued: 1 });
  });

  test('the chart counts each end in the span in which it happened', async () => {
    await echo('early');
    await failOrder('early-failure');
    await db.query(`UPDATE holdfast.outcomes SET finished_at = date_trunc('hour', now()) - interval '299 min'
      WHERE key IN (SELECT key FROM holdfast.workflows WHERE id LIKE 'early%')`);
    const [{ at }] = await db.query(`SELECT min(finished_at) - interval '1 min' AS at FROM holdfast.outcomes`);
    const { spans } = await until(async () => (await get('overview', { period: '24h' })).throughput);
    const earlier = spans.slice(0, -2).filter((span: Record<string, number>) => span.succeeded || span.failed);
    expect([spans.length, earlier]).toEqual([48, [{ at: at.getTime(), succeeded: 1, failed: 1, cancelled: 0 }]]);
  });
});
