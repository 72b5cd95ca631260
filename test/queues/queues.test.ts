import {
  DBOS,
  DBOSInvalidQueuePriorityError,
  DBOSQueueDeduplicatedError,
  DBOSQueueDuplicatedError,
  Debouncer,
  type EnqueueOptions,
  type RegisterQueueOptions,
  Workflow,
  WorkflowContext,
  WorkflowQueue,
} from 'holdfast';
import { Client } from 'pg';
import { failureOf, Gate, runScript, startScript, untilStatus, useApp } from '../engine/app';
import { until } from '../support';

const app = useApp({ unloadAfterSeconds: 0.02, maxActiveWorkflows: 20 });
const legacy = new WorkflowQueue('legacy', 1, { limitPerPeriod: 100, periodSec: 1 });

const legacyWithOptions = new WorkflowQueue('legacy with options', { workerConcurrency: 5, priorityEnabled: true });

let ran: unknown[] = [];
beforeEach(() => (ran = []));
const job = DBOS.registerWorkflow((label: unknown) => DBOS.runStep(() => (ran.push(label), label)), { name: 'job' });
const enqueue = (queueName: string, label: unknown, enqueueOptions?: EnqueueOptions) =>
  DBOS.startWorkflow(job, { queueName, enqueueOptions })(label);
const countOf = async (queueName: string, status: 'PENDING' | 'ENQUEUED') =>
  (await DBOS.listQueuedWorkflows({ queueName, status })).length;

class Contextual {
  @Workflow()
  static async parent(ctx: WorkflowContext) {
    return (await ctx.startWorkflow(Contextual, undefined, legacy).child()).getStatus();
  }

  @Workflow()
  static async child(_ctx: WorkflowContext) {}
}

/** Enqueues while the queue is closed, then lets one run at a time, and gives the order. */
async function orderOf(
  name: string,
  options: RegisterQueueOptions,
  jobs: [string, EnqueueOptions?][],
  prepare?: (ids: string[]) => unknown,
) {
  const queue = await DBOS.registerQueue(name, { ...options, concurrency: 0 });
  const handles = await Promise.all(jobs.map(([label, enqueueOptions]) => enqueue(name, label, enqueueOptions)));
  await prepare?.(handles.map((handle) => handle.workflowID));
  await queue.setConcurrency(1);
  await DBOS.waitAll(handles);
  return ran.join(' ');
}

describe('settings', () => {
  test('are stored, read again by the getters and changed by the setters', async () => {
    const queue = await DBOS.registerQueue('settings', {
      concurrency: 5,
      rateLimit: { limitPerPeriod: 2, periodSec: 0.5 },
    });
    const other = (await DBOS.retrieveQueue('settings'))!;
    await queue.setWorkerConcurrency(3);
    await queue.setConcurrency(undefined);
    await queue.setRateLimit({ limitPerPeriod: 9, periodSec: 1 });
    await queue.setPriorityEnabled(true);
    await queue.setPartitionQueue(true);
    await queue.setMinPollingIntervalMs(5000);
    expect(other).toMatchObject({ concurrency: 5, priorityEnabled: false });
    const getters = [
      other.getConcurrency(),
      other.getWorkerConcurrency(),
      other.getRateLimit(),
      other.getPriorityEnabled(),
      other.getPartitionQueue(),
      other.getMinPollingIntervalMs(),
    ];
    expect(await Promise.all(getters)).toEqual([undefined, 3, { limitPerPeriod: 9, periodSec: 1 }, true, true, 5000]);
    expect(other).toEqual(queue);
    await expect(queue.setConcurrency(2)).rejects.toThrow('workerConcurrency must not be above concurrency');
  });

  test('follow onConflict, where only the latest version updates by default', async () => {
    const register = async (concurrency: number, onConflict?: RegisterQueueOptions['onConflict']) =>
      (await DBOS.registerQueue('conflict', { concurrency, onConflict })).concurrency;
    expect([await register(1, 'never_update'), await register(2, 'never_update'), await register(3)]).toEqual([
      1, 1, 3,
    ]);
    await app.restart({ applicationVersion: 'old' });
    await app.restart({ applicationVersion: 'new' });
    expect(await register(4)).toBe(4);
    await app.restart({ applicationVersion: 'old' });
    expect([await register(5), await register(6, 'always_update')]).toEqual([4, 6]);
    await app.restart();
  });

  test.each([
    ['bad', { concurrency: -1 }, 'Queue "bad": concurrency must be a whole number'],
    ['bad', { concurrency: 1, workerConcurrency: 2 }, 'workerConcurrency must not be above concurrency'],
    ['bad', { rateLimit: { limit: 5 } }, 'rateLimit must be { limitPerPeriod'],
    ['bad', { limiter: {} }, 'there is no option "limiter"'],
    ['', {}, "A queue's name"],
    ['_holdfast_mine', {}, "A queue's name"],
  ])('%j with %j are refused', async (name, options, message) => {
    await expect(DBOS.registerQueue(name, options as never)).rejects.toThrow(message);
  });

  test('of a legacy queue are fixed, and it serves the context style', async () => {
    expect(await DBOS.invoke(Contextual).parent()).toMatchObject({ queueName: 'legacy' });
    expect([await legacy.getConcurrency(), legacy.rateLimit?.limitPerPeriod]).toEqual([1, 100]);
    await expect(legacy.setConcurrency(2)).rejects.toThrow('Use DBOS.registerQueue');
    expect(() => new WorkflowQueue('legacy')).toThrow('Two queues are named "legacy"');
  });

  test('of a legacy queue can be an object, and are stored at launch', async () => {
    const stored = await DBOS.retrieveQueue(legacyWithOptions.name);
    expect(stored).toMatchObject({ workerConcurrency: 5, priorityEnabled: true });
    expect(await (await enqueue(legacyWithOptions.name, 'ran', { priority: 1 })).getResult()).toBe('ran');
  });

  test('that a setter changed last until the queue is registered again, unless with never_update', async () => {
    const queue = await DBOS.registerQueue('tuned', { concurrency: 1 });
    await queue.setConcurrency(50);
    expect((await DBOS.registerQueue('tuned', { concurrency: 1, onConflict: 'never_update' })).concurrency).toBe(50);
    await DBOS.registerQueue('tuned', { concurrency: 1 });
    expect(await queue.getConcurrency()).toBe(1);
  });

  test('are no limits by default, and a change that nobody announced is found by polling', async () => {
    expect({ ...(await DBOS.registerQueue('polled')) }).toEqual({
      name: 'polled',
      priorityEnabled: false,
      priorityOrder: 'highest-first',
      partitionQueue: false,
    });
    await DBOS.registerQueue('polled', { concurrency: 0, minPollingIntervalMs: 20 });
    const handle = await enqueue('polled', 'found');
    await (await DBOS.registerQueue('bystander').then(() => enqueue('bystander', 'bystander'))).getResult();
    await app.db.query(`update holdfast.queues set concurrency = 1 where name = 'polled'`);
    expect(await handle.getResult()).toBe('found');
  });

  test('a deleted queue keeps its work until the name is registered again', async () => {
    await DBOS.registerQueue('deleted', { concurrency: 0 });
    const handle = await enqueue('deleted', 'kept');
    await DBOS.deleteQueue('deleted');
    await DBOS.deleteQueue('deleted');
    expect(await DBOS.retrieveQueue('deleted')).toBeNull();
    await expect(enqueue('deleted', 'new')).rejects.toThrow('There is no queue named "deleted"');
    await DBOS.registerQueue('deleted');
    expect(await handle.getResult()).toBe('kept');
  });
});

test('a workflow can register a queue and fan out over it', async () => {
  const results = await runScript(async () => {
    await DBOS.registerQueue('fan-out');
    const handles = [];
    for (let n = 0; n < 30; n++) handles.push(await enqueue('fan-out', n));
    return Promise.all(handles.map((handle) => handle.getResult()));
  });
  expect(results).toEqual(Array.from({ length: 30 }, (_, n) => n));
  expect(ran).toHaveLength(30);
});

test('an enqueue under the ID of a finished workflow gives its result, whatever the arguments and the queue', async () => {
  await Promise.all([DBOS.registerQueue('open'), DBOS.registerQueue('shut', { concurrency: 0 })]);
  const run = async (queueName: string) =>
    (await DBOS.startWorkflow(job, { queueName, workflowID: 'repeated' })(queueName)).getResult();
  expect([await run('open'), await run('shut'), ran]).toEqual(['open', 'open', ['open']]);
});

test('a parent can send to children that are still enqueued, and they get it when they start', async () => {
  await DBOS.registerQueue('children', { concurrency: 2 });
  const parent = await startScript(async () => {
    const children = await Promise.all(
      [0, 1, 2].map(() => startScript(() => DBOS.recv('release'), { queueName: 'children' })),
    );
    const last = await children[2].getStatus();
    for (const n of [2, 1, 0]) await DBOS.send(children[n].workflowID, n, 'release');
    return [last?.status, await Promise.all(children.map((child) => child.getResult()))];
  });
  expect(await parent.getResult()).toEqual(['ENQUEUED', [0, 1, 2]]);
});

describe('order', () => {
  const mixed: [string, EnqueueOptions?][] = [
    ['none'],
    ['low', { priority: 1 }],
    ['top', { priority: 2 ** 31 - 1 }],
    ['mid', { priority: 50 }],
    ['mid2', { priority: 50 }],
  ];

  test('is that of the calls, also when they are not awaited one by one', async () => {
    const labels = Array.from({ length: 1200 }, (_, n) => String(n));
    await DBOS.registerQueue('many', { concurrency: 0 });
    const handles = await Promise.all(labels.map((label) => enqueue('many', label)));
    expect((await DBOS.listQueuedWorkflows({ queueName: 'many' })).map(({ input }) => input?.[0])).toEqual(labels);
    await DBOS.deleteWorkflows(handles.map((handle) => handle.workflowID));
    expect(await orderOf('fifo', {}, [['a'], ['b', { deduplicationID: 'b' }], ['c']])).toBe('a b c');
  });

  test('puts higher priorities first and none last', async () => {
    expect(await orderOf('highest', { priorityEnabled: true }, mixed)).toBe('top mid mid2 low none');
  });

  test('can be lowest first', async () => {
    expect(await orderOf('lowest', { priorityEnabled: true, priorityOrder: 'lowest-first' }, mixed)).toBe(
      'none low mid mid2 top',
    );
  });

  test('follows a changed priority', async () => {
    expect(
      await orderOf('changed', { priorityEnabled: true }, [['a'], ['b']], ([, b]) => DBOS.setWorkflowPriority(b, 7)),
    ).toBe('b a');
  });

  test('gives partitions fair turns', async () => {
    const jobs = [...Array.from({ length: 20 }, () => 'big'), 'small'].map((key): [string, EnqueueOptions] => [
      key,
      { queuePartitionKey: key },
    ]);
    await orderOf('fair', { partitionQueue: true }, jobs);
    expect(ran.indexOf('small')).toBeLessThan(2);
  });
});

test.each([
  [{}, { priority: 1 }, DBOSInvalidQueuePriorityError],
  [{ priorityEnabled: true }, { priority: 0 }, DBOSInvalidQueuePriorityError],
  [{ priorityEnabled: true }, { priority: 2 ** 31 }, DBOSInvalidQueuePriorityError],
  [{ partitionQueue: true }, {}, 'Queue "strict" is partitioned, so it needs a queuePartitionKey'],
  [{}, { queuePartitionKey: 'k' }, 'Queue "strict" is not partitioned'],
  [{}, { delaySeconds: -1 }, 'delaySeconds must be'],
  [{}, { delay: 1 }, 'there is no option "delay"'],
])('a queue with %j refuses %j', async (options, enqueueOptions, error) => {
  await DBOS.registerQueue('strict', options);
  await expect(enqueue('strict', 'no', enqueueOptions as never)).rejects.toThrow(error as never);
});

test('an option that needs a queue is refused without one', async () => {
  await expect(DBOS.startWorkflow(job, { enqueueOptions: { delaySeconds: 5 } })('no')).rejects.toThrow(
    'delaySeconds needs a queueName',
  );
});

describe('limits', () => {
  test.each([['concurrency'], ['workerConcurrency']])(
    'an unloaded workflow keeps its %s slot, and a cancel frees it',
    async (limit) => {
      await DBOS.registerQueue(limit, { [limit]: 1, minPollingIntervalMs: 10 });
      const [first, second] = [
        await startScript(() => DBOS.recv(), { queueName: limit }),
        await startScript(() => DBOS.recv(), { queueName: limit }),
      ];
      const third = await enqueue(limit, 'third');
      await app.untilUnloaded(first.workflowID);
      await (await DBOS.registerQueue('bystander').then(() => enqueue('bystander', 'bystander'))).getResult();
      expect(await countOf(limit, 'ENQUEUED')).toBe(2);

      await DBOS.send(first.workflowID, 'woken');
      expect(await first.getResult()).toBe('woken');
      await untilStatus(second.workflowID, 'PENDING');
      await DBOS.cancelWorkflow(second.workflowID);
      expect(await third.getResult()).toBe('third');
      await DBOS.deleteQueue(limit);
    },
  );

  test("a workflow that was unloaded by a process that is gone keeps its slot in its successor's share", async () => {
    await DBOS.registerQueue('inherited', { workerConcurrency: 1 });
    const start = () => startScript(() => DBOS.recv(), { queueName: 'inherited' });
    const [first, second] = [await start(), await start()];
    await app.untilUnloaded(first.workflowID);
    await app.restart();
    await (await DBOS.registerQueue('bystander').then(() => enqueue('bystander', 'bystander'))).getResult();
    expect(await countOf('inherited', 'ENQUEUED')).toBe(1);
    for (const { workflowID } of [first, second]) {
      await DBOS.send(workflowID, 'woken');
      expect(await DBOS.getResult(workflowID)).toBe('woken');
    }
  });

  test('a limit holds for the whole backlog once a queue is no longer partitioned', async () => {
    const queue = await DBOS.registerQueue('merged', { partitionQueue: true, concurrency: 0 });
    const gate = new Gate();
    const start = (queuePartitionKey: string) =>
      startScript(() => DBOS.runStep(gate.pass), { queueName: 'merged', enqueueOptions: { queuePartitionKey } });
    const handles = await Promise.all(['a', 'b', 'c'].map(start));
    await queue.setPartitionQueue(false);
    await queue.setConcurrency(1);
    await gate.reached();
    expect(await countOf('merged', 'PENDING')).toBe(1);
    gate.open();
    await DBOS.waitAll(handles);
  });

  test('a queue that a frozen peer has locked holds up no other', async () => {
    await Promise.all([DBOS.registerQueue('locked'), DBOS.registerQueue('free')]);
    const peer = new Client(app.db.url);
    await peer.connect();
    await peer.query(`begin; select from holdfast.queues where name = 'locked' for no key update`);
    const held = await enqueue('locked', 'locked');
    await (await enqueue('free', 'free')).getResult();
    await peer.end();
    await held.getResult();
    expect(ran).toEqual(['free', 'locked']);
  });

  test('a rate limit holds in every window, for each partition by itself', async () => {
    await DBOS.registerQueue('rated', {
      partitionQueue: true,
      concurrency: 10,
      rateLimit: { limitPerPeriod: 3, periodSec: 0.4 },
      minPollingIntervalMs: 3_600_000,
    });
    await DBOS.waitAll(
      await Promise.all([...'aaaaaaaabbb'].map((key) => enqueue('rated', key, { queuePartitionKey: key }))),
    );
    const starts = (await DBOS.listWorkflows({ queueName: 'rated' }))
      .filter((status) => status.queuePartitionKey === 'a')
      .map((status) => status.dequeuedAt!);
    for (let n = 3; n < starts.length; n++) expect(starts[n] - starts[n - 3]).toBeGreaterThanOrEqual(400);
    expect(ran.slice(0, 6).sort().join('')).toBe('aaabbb');
  });

  test('a queue without limits bounds what a process holds, and its backlog does not hold up another', async () => {
    const gate = new Gate();
    await Promise.all([DBOS.registerQueue('backlog'), DBOS.registerQueue('other')]);
    const handles = await Promise.all(
      Array.from({ length: 100 }, () => startScript(() => DBOS.runStep(gate.pass), { queueName: 'backlog' })),
    );
    await gate.reached(20);
    expect(await (await enqueue('other', 'through')).getResult()).toBe('through');
    expect([gate.arrivals, await countOf('backlog', 'ENQUEUED')]).toEqual([20, 80]);
    gate.open();
    await DBOS.waitAll(handles);
  });

  test('workflows that only wait make room for the rest at once', async () => {
    await app.restart({ unloadAfterSeconds: 3600 });
    await DBOS.registerQueue('sleepy');
    await Promise.all(Array.from({ length: 70 }, () => startScript(() => DBOS.sleep('1h'), { queueName: 'sleepy' })));
    await until(async () => (await countOf('sleepy', 'PENDING')) === 70);
    await app.restart();
  });

  test('an enqueue and a freed slot start work without any polling', async () => {
    await DBOS.registerQueue('unpolled', { concurrency: 1, minPollingIntervalMs: 3_600_000 });
    for (let round = 0; round < 3; round++)
      await DBOS.waitAll(await Promise.all([1, 2, 3].map((n) => enqueue('unpolled', n))));
    expect(ran).toHaveLength(9);
  });

  test('listenQueues limits what a process takes, but not what it enqueues', async () => {
    await Promise.all([DBOS.registerQueue('mine'), DBOS.registerQueue('theirs')]);
    await app.restart({ listenQueues: ['mine'] });
    const { workflowID } = await enqueue('theirs', 'theirs');
    await (await enqueue('mine', 'mine')).getResult();
    await (await new Debouncer({ workflow: job }).debounce('unlisted', 1, 'built in')).getResult();
    expect(ran).toEqual(['mine', 'built in']);
    await app.restart();
    expect(await DBOS.getResult(workflowID)).toBe('theirs');
  });
});

describe('deduplication', () => {
  test('names the holder, stores nothing, and ends when the holder does', async () => {
    const queue = await DBOS.registerQueue('unique', { concurrency: 0, partitionQueue: true });
    const options = (queuePartitionKey: string) => ({ deduplicationID: 'txn', queuePartitionKey });
    const attempts = await Promise.allSettled(['a', 'b', 'c'].map((key) => enqueue('unique', key, options(key))));
    const [holder, ...others] = await DBOS.listWorkflows({ queueName: 'unique' });
    expect([others, holder.deduplicationID, attempts.map(({ status }) => status)]).toEqual([
      [],
      'txn',
      ['fulfilled', 'rejected', 'rejected'],
    ]);

    const inWorkflow = await runScript(() => failureOf(enqueue('unique', 'd', options('d'))));
    expect([
      inWorkflow instanceof DBOSQueueDeduplicatedError,
      inWorkflow instanceof DBOSQueueDuplicatedError,
      inWorkflow.workflowID,
    ]).toEqual([true, true, holder.workflowID]);
    const existing = await DBOS.startWorkflow(job, {
      queueName: 'unique',
      enqueueOptions: options('e'),
      duplicationPolicy: 'return-existing',
    })('e');
    await queue.setConcurrency(1);
    expect(await existing.getResult()).toBe('a');
    expect(await (await enqueue('unique', 'again', options('a'))).getResult()).toBe('again');
  });

  test('holds while the holder is delayed or running, and ends when it is cancelled', async () => {
    await DBOS.registerQueue('held');
    const start = () =>
      startScript(() => DBOS.recv(), {
        queueName: 'held',
        enqueueOptions: { deduplicationID: 'd', delaySeconds: 3600 },
      });
    const { workflowID } = await start();
    await expect(start()).rejects.toMatchObject({ workflowID });
    await DBOS.setWorkflowDelay(workflowID, { delayUntilEpochMS: Date.now() });
    await untilStatus(workflowID, 'PENDING');
    await expect(start()).rejects.toMatchObject({ workflowID });
    await DBOS.cancelWorkflow(workflowID);
    expect((await start()).workflowID).not.toBe(workflowID);
  });

  test('lets a start with the same workflow ID join, and holds for each queue by itself', async () => {
    await Promise.all(['one', 'two'].map((name) => DBOS.registerQueue(name, { concurrency: 0 })));
    const start = (queueName: string, workflowID: string) =>
      DBOS.startWorkflow(job, { queueName, workflowID, enqueueOptions: { deduplicationID: 'd' } })(1);
    const handles = [await start('one', 'same'), await start('one', 'same'), await start('two', 'another')];
    expect(handles.map((handle) => handle.workflowID)).toEqual(['same', 'same', 'another']);
  });
});

describe('delay', () => {
  test('keeps a workflow DELAYED until its time, which can be changed or skipped', async () => {
    await DBOS.registerQueue('delayed');
    const short = await enqueue('delayed', 'short', { delaySeconds: 0.2 });
    const [moved, resumed] = [
      await enqueue('delayed', 'moved', { delaySeconds: 3600 }),
      await enqueue('delayed', 'resumed', { delaySeconds: 3600 }),
    ];
    await short.getResult();
    const { createdAt, dequeuedAt } = (await short.getStatus())!;
    expect(dequeuedAt! - createdAt).toBeGreaterThanOrEqual(199);
    expect(await moved.getStatus()).toMatchObject({ status: 'DELAYED', delayUntilEpochMS: expect.any(Number) });

    await DBOS.setWorkflowDelay(moved.workflowID, { delaySeconds: 0 });
    await DBOS.resumeWorkflow(resumed.workflowID);
    expect(await Promise.all([moved.getResult(), resumed.getResult()])).toEqual(['moved', 'resumed']);
  });
});

describe('debouncing', () => {
  test('runs once with the last arguments, for each key, and again afterwards', async () => {
    const debouncer = new Debouncer({ workflow: job });
    const handles = [
      await debouncer.debounce('k', 3_600_000, 'first'),
      await debouncer.debounce('other', 1, 'other'),
      await debouncer.debounce('k', 20, 'last'),
    ];
    expect(await Promise.all(handles.map((handle) => handle.getResult()))).toEqual(['last', 'other', 'last']);
    expect(await (await debouncer.debounce('k', 1, 'anew')).getResult()).toBe('anew');
    expect(ran.sort()).toEqual(['anew', 'last', 'other']);
  });

  test('waits no longer than its timeout, and then goes through its queue', async () => {
    await DBOS.registerQueue('debounced');
    const debouncer = new Debouncer({
      workflow: job,
      debounceTimeoutMs: 100,
      startWorkflowParams: { queueName: 'debounced' },
    });
    const handle = await debouncer.debounce('capped', 3_600_000, 'capped');
    expect([await handle.getResult(), (await handle.getStatus())?.queueName]).toEqual(['capped', 'debounced']);
  });

  test('frees the key once the workflow is due', async () => {
    await DBOS.registerQueue('stuck', { concurrency: 0 });
    const debouncer = new Debouncer({ workflow: job, startWorkflowParams: { queueName: 'stuck' } });
    const first = await debouncer.debounce('due', 1, 'first');
    await untilStatus(first.workflowID, 'ENQUEUED');
    expect((await debouncer.debounce('due', 1, 'second')).workflowID).not.toBe(first.workflowID);
    expect(await first.getWorkflowInputs()).toEqual(['first']);
  });

  test('refuses a bad period and options of its own making', async () => {
    await expect(new Debouncer({ workflow: job }).debounce('k', 0, 1)).rejects.toThrow(
      'periodMs must be a number above 0',
    );
    expect(() => new Debouncer({ workflow: job, startWorkflowParams: { enqueueOptions: { priority: 1 } } })).toThrow(
      'cannot have priority',
    );
  });
});
