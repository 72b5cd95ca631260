import {
  DBOS,
  DBOSAwaitedWorkflowCancelledError,
  DBOSInvalidWorkflowTransitionError,
  DBOSNonExistentWorkflowError,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'pg';
import { failureOf, Gate, runScript, startScript, untilStep, useApp } from '../engine/app';

const app = useApp({ unloadAfterSeconds: 0.01 });

const sendInTransaction = DBOS.registerTransaction(
  async (destination: string, message: string, fails: boolean) => {
    await DBOS.send(destination, message);
    if (fails) throw new Error('rolled back');
  },
  { name: 'sendInTransaction' },
);

class Contextual {
  @Workflow()
  static async relay(ctx: WorkflowContext, source: string) {
    const event = await ctx.getEvent<string>(source, 'state');
    await ctx.send(source, `got ${event}`, 'ack');
    await ctx.setEvent('seen', event);
    await ctx.writeStream('log', await ctx.recv('more', 5));
    await ctx.closeStream('log');
    return ctx.retrieveWorkflow(source).getResult();
  }
}

async function collect<T>(values: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const value of values) all.push(value);
  return all;
}

/** Starts a workflow that, once told to, takes all messages on a topic. */
async function startCollector(topic?: string) {
  const handle = await startScript(async () => {
    await DBOS.recv('collect');
    const all = [];
    for (let message; (message = await DBOS.recv(topic, 0)) !== null;) all.push(message);
    return all;
  });
  return {
    id: handle.workflowID,
    collect: () => DBOS.send(handle.workflowID, null, 'collect').then(() => handle.getResult()),
  };
}

/** A step whose first attempt fails after it has done its work. */
function secondTimeLucky(work: () => Promise<void>) {
  const attempt = async () => {
    await work();
    if (DBOS.stepStatus!.currentAttempt === 1) throw new Error('once');
  };
  return DBOS.runStep(attempt, { retriesAllowed: true, intervalSeconds: 0 });
}

describe('messages', () => {
  test('recv and getEvent take two positions each, which shows in the IDs of later children', async () => {
    const parent = await startScript(async () => {
      await DBOS.recv('none', 0);
      await DBOS.getEvent('nobody', 'none', 0);
      return (await startScript(async () => {})).workflowID;
    });
    expect(await parent.getResult()).toBe(`${parent.workflowID}-4`);
  });

  test('arrive in the order of their sends, also those of one instant, and only on their topic', async () => {
    const { id, collect } = await startCollector();
    const numbers = Array.from({ length: 100 }, (_, n) => n);
    await Promise.all([DBOS.send(id, 'elsewhere', 'other'), ...numbers.map((n) => DBOS.send(id, n))]);
    expect(await collect()).toEqual(numbers);
  });

  test('an idempotency key counts once for each recipient', async () => {
    const collectors = [await startCollector('t'), await startCollector('t')];
    for (const { id } of [...collectors, ...collectors]) await DBOS.send(id, new Date(1), 't', 'same key');
    expect(await Promise.all(collectors.map(({ collect }) => collect()))).toEqual([[new Date(1)], [new Date(1)]]);
  });

  test('from a transaction arrive only if it commits', async () => {
    const { id, collect } = await startCollector();
    await failureOf(sendInTransaction(id, 'lost', true));
    await sendInTransaction(id, 'kept', false);
    expect(await collect()).toEqual(['kept']);
  });

  test('to an unknown workflow are an error, in a workflow too', async () => {
    await expect(DBOS.send('nobody', 1)).rejects.toBeInstanceOf(DBOSNonExistentWorkflowError);
    expect(await runScript(() => failureOf(DBOS.send('nobody', 1)))).toBeInstanceOf(DBOSNonExistentWorkflowError);
  });

  test('stay in the history after the end, and one that comes too late is no error', async () => {
    const handle = await startScript(() => DBOS.recv('payment').then(() => 'done'));
    await DBOS.send(handle.workflowID, 'paid', 'payment');
    await handle.getResult();
    await DBOS.send(handle.workflowID, 'late', 'payment');
    expect(await DBOS.listWorkflowSteps(handle.workflowID)).toMatchObject([{ name: 'DBOS.recv', output: 'paid' }]);
  });

  test('from a step are sent on each attempt, unless they have a key', async () => {
    const { id, collect } = await startCollector();
    await runScript(() =>
      secondTimeLucky(async () => {
        await DBOS.send(id, 'plain');
        await DBOS.send(id, 'keyed', undefined, 'key');
      }),
    );
    expect(await collect()).toEqual(['plain', 'keyed', 'plain']);
  });

  test('concurrent receives get one message each, in the order of the calls', async () => {
    const handle = await startScript(() =>
      Promise.all([DBOS.recv(), DBOS.recv(undefined, 0), DBOS.recv(), DBOS.recv()]),
    );
    await app.untilUnloaded(handle.workflowID);
    await Promise.all(['a', 'b', 'c'].map((message) => DBOS.send(handle.workflowID, message)));
    expect(await handle.getResult()).toEqual(['a', null, 'b', 'c']);
  });

  test.each([[0.05], ['50ms'], [{ timeoutSeconds: 0.05 }], [{ deadlineEpochMS: 1 }]])(
    'a timeout of %j gives null',
    async (timeout) => {
      expect(await runScript(() => DBOS.recv('silent', timeout))).toBeNull();
    },
  );

  test('a recv behind one that lost a race gets a warning, and receives that begin together do not', async () => {
    const warnings = () => app.logs.filter((entry) => entry.includes('earlier recv on the same topic'));
    await runScript(() => Promise.all([DBOS.recv('t', 0), DBOS.recv('t', 0)]));
    expect(warnings()).toEqual([]);
    await runScript(async () => {
      for (let round = 0; round < 3; round++) await Promise.race([DBOS.recv('t'), DBOS.sleepms(1)]);
    });
    expect(warnings()).toHaveLength(1);
  });

  test('the timeout is a minute by default, and stays as it was first stored', async () => {
    const { workflowID } = await startScript(() => DBOS.recv());
    const first = await untilStep(workflowID, 'DBOS.recv');
    expect(Math.round((first.deadlineEpochMs! - first.startedAtEpochMs) / 1000)).toBe(60);
    await app.restart();
    await app.untilUnloaded(workflowID);
    expect(await untilStep(workflowID, 'DBOS.recv')).toEqual(first);
  });

  test('none is lost when it arrives just as its workflow leaves memory', async () => {
    const conversation = async (n: number) => {
      const handle = await startScript(async () => {
        for (let round = 0; round < 4; round++) await DBOS.setEvent(`ready ${round}`, await DBOS.recv(undefined, '1h'));
      });
      for (let round = 0; round < 4; round++) {
        // Spread over the time that unloading takes.
        await sleep((n * 7 + round * 13) % 90);
        await DBOS.send(handle.workflowID, round);
        expect(await DBOS.getEvent(handle.workflowID, `ready ${round}`, 40)).toBe(round);
      }
    };
    await Promise.all(Array.from({ length: 60 }, (_, n) => conversation(n)));
    expect((await app.db.query('select from holdfast.outcomes where epoch > 2')).length).toBeGreaterThan(5);
  });

  test('none is lost when it was sent in a transaction that commits only after the unloading', async () => {
    const gate = new Gate();
    const handle = await startScript(() => DBOS.runStep(gate.pass).then(() => DBOS.recv(undefined, '1h')));
    const connection = new Client(app.db.url);
    await connection.connect();
    await connection.query('begin');
    await DBOS.sendInTransaction(connection, handle.workflowID, 'slow');
    gate.open();
    await app.untilUnloaded(handle.workflowID);
    await connection.query('commit');
    await connection.end();
    expect(await handle.getResult()).toBe('slow');
  });
});

describe('events', () => {
  test('give their latest value, also after the end', async () => {
    const handle = await startScript(() => Promise.all([1n, 2n, 3n].map((n) => DBOS.setEvent('count', n))));
    await handle.getResult();
    expect(await DBOS.getEvent(handle.workflowID, 'count')).toBe(3n);
  });

  test('can be awaited before their workflow exists, by a workflow that is unloaded meanwhile', async () => {
    const reader = await startScript(() => DBOS.getEvent('later', 'state', '1h'));
    await app.untilUnloaded(reader.workflowID);
    await startScript(() => DBOS.setEvent('state', 'here').then(() => DBOS.sleep('1h')), { workflowID: 'later' });
    expect(await reader.getResult()).toBe('here');
  });

  test('are awaited for a minute by default', async () => {
    const { workflowID } = await startScript(() => DBOS.getEvent('nobody', 'state'));
    const { deadlineEpochMs, startedAtEpochMs } = await untilStep(workflowID, 'DBOS.getEvent');
    expect(Math.round((deadlineEpochMs! - startedAtEpochMs) / 1000)).toBe(60);
  });

  test('give null at the timeout', async () => {
    expect(await DBOS.getEvent('nobody', 'state', 0.05)).toBeNull();
  });
});

describe('streams', () => {
  test('are read live and in order, from the workflow and its steps, and resume from an offset', async () => {
    const handle = await startScript(async () => {
      await Promise.all([DBOS.writeStream('s', 'a'), DBOS.writeStream('s', null)]);
      await DBOS.recv();
      await DBOS.runStep(() => DBOS.writeStream('s', new Date(3)));
      await DBOS.closeStream('s');
      await DBOS.sleep('1h');
    });
    const { workflowID } = handle;
    const reader = DBOS.readStream(workflowID, 's');
    expect([(await reader.next()).value, (await reader.next()).value]).toEqual(['a', null]);
    await app.untilUnloaded(workflowID);
    await DBOS.send(workflowID, null);
    expect(await collect(reader)).toEqual([new Date(3)]);
    expect(await collect(DBOS.readStream(workflowID, 's', { offset: 1 }))).toEqual([null, new Date(3)]);
    expect(await collect(DBOS.readStream(workflowID, 's', { offset: 99 }))).toEqual([]);
  });

  test('longer than one read come whole, and end with their workflow', async () => {
    const numbers = Array.from({ length: 450 }, (_, n) => n);
    const handle = await startScript(() => Promise.all(numbers.map((n) => DBOS.writeStream('s', n))));
    expect(await collect(DBOS.readStream(handle.workflowID, 's'))).toEqual(numbers);
  });

  test("get a step's values once for each attempt", async () => {
    const { workflowID } = await startScript(() =>
      secondTimeLucky(() => DBOS.writeStream('s', DBOS.stepStatus!.currentAttempt)),
    );
    expect(await collect(DBOS.readStream(workflowID, 's'))).toEqual([1, 2]);
  });

  test('cannot be read by a workflow function', async () => {
    const error = await runScript(() => failureOf((async () => collect(DBOS.readStream('any', 's')))()));
    expect(error).toBeInstanceOf(DBOSInvalidWorkflowTransitionError);
  });

  test('refuse a write after their close, and a read of an unknown workflow', async () => {
    const error = await runScript(() => DBOS.closeStream('s').then(() => failureOf(DBOS.writeStream('s', 1))));
    expect(error.message).toContain('is closed');
    await expect(collect(DBOS.readStream('nobody', 's'))).rejects.toBeInstanceOf(DBOSNonExistentWorkflowError);
  });

  test('stop being read when a signal says so', async () => {
    const { workflowID } = await startScript(() => DBOS.sleep('1h'));
    expect(await collect(DBOS.readStream(workflowID, 's', { signal: AbortSignal.timeout(20) }))).toEqual([]);
  });
});

describe('waiting for workflows', () => {
  test('waitFirst and waitAll give the same handles on replay', async () => {
    const [a, b] = [
      await startScript(() => DBOS.recv()),
      await startScript(() => DBOS.recv().then(() => Promise.reject(new Error('b')))),
    ];
    const parent = await startScript(async () => {
      const first = await DBOS.waitFirst([a, b]);
      await DBOS.setEvent('first', true);
      return [first, ...(await DBOS.waitAll([a, b]))].map((handle) => handle.workflowID);
    });
    await app.untilUnloaded(parent.workflowID);
    await DBOS.send(b.workflowID, null);
    await DBOS.getEvent(parent.workflowID, 'first');
    await app.untilUnloaded(parent.workflowID);
    await DBOS.send(a.workflowID, null);
    expect(await parent.getResult()).toEqual([b, a, b].map((handle) => handle.workflowID));
  });

  test('getResult with a timeout gives null', async () => {
    const { workflowID } = await startScript(() => DBOS.recv());
    expect([await DBOS.getResult(workflowID, 0.05), await runScript(() => DBOS.getResult(workflowID, 0.05))]).toEqual([
      null,
      null,
    ]);
  });

  test.each(['cancelWorkflow', 'deleteWorkflow'] as const)(
    '%s releases every kind of waiter, loaded or not',
    async (call) => {
      const { workflowID } = await startScript(() => DBOS.sleep('1h'));
      const waiting = await startScript(() => failureOf(DBOS.getResult(workflowID)));
      const outside = Promise.all([
        failureOf(DBOS.getResult(workflowID)),
        DBOS.getEvent(workflowID, 'never', '1h'),
        collect(DBOS.readStream(workflowID, 'never')),
      ]);
      await app.untilUnloaded(waiting.workflowID);
      await DBOS[call](workflowID);
      const [error, event, values] = await outside;
      expect([event, values]).toEqual([null, []]);
      const classes = [
        DBOSAwaitedWorkflowCancelledError,
        ...(call === 'deleteWorkflow' ? [DBOSNonExistentWorkflowError] : []),
      ];
      for (const seen of [error, await waiting.getResult()]) expect(classes).toContain(seen.constructor);
    },
  );
});

test('the context style has the same calls', async () => {
  const source = await startScript(() => DBOS.setEvent('state', 'up').then(() => DBOS.recv('ack')));
  const relay = await DBOS.startWorkflow(Contextual).relay(source.workflowID);
  await DBOS.send(relay.workflowID, 'line', 'more');
  expect(await relay.getResult()).toBe('got up');
  expect([
    await DBOS.getEvent(relay.workflowID, 'seen'),
    await collect(DBOS.readStream(relay.workflowID, 'log')),
  ]).toEqual(['up', ['line']]);
});
