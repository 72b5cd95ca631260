import {
  Communicator,
  CommunicatorContext,
  DBOS,
  DBOSDataValidationError,
  DBOSMaxStepRetriesError,
  DBOSNotAuthorizedError,
  DBOSResponseError,
  DBOSStepTimeoutError,
  Error as Errors,
  LogMask,
  LogMasks,
  Step,
  StepContext,
  type StepConfig,
} from 'holdfast';
import { once } from 'node:events';
import { Clock } from '../../src/runtime/timing/clock';
import { failureOf, Gate, runScript, startScript, untilStep, useApp } from './app';
import { until } from '../support';

const app = useApp();
let attempts: number[] = [];
beforeEach(() => (attempts = []));

class Steps {
  @Step({ intervalSeconds: 0 })
  static async contextual(ctx: StepContext, failures: number) {
    attempts.push(ctx.currentAttempt);
    if (attempts.length <= failures) throw new TypeError(`failure ${attempts.length}`);
    return [ctx.retriesAllowed, ctx.maxAttempts];
  }

  @Communicator({ intervalSeconds: 0, name: 'renamed' })
  static async communicator(ctx: CommunicatorContext) {
    if (ctx.currentAttempt === 1) throw new Error('once');
    return [ctx.currentAttempt, ctx.stepID];
  }

  @DBOS.step({ intervalSeconds: 0 })
  static async ambient() {
    attempts.push(DBOS.stepStatus!.currentAttempt);
    throw new TypeError('no retry');
  }

  @Step({ intervalSeconds: 0, maxAttempts: 2 })
  static async charge(_ctx: StepContext, @LogMask(LogMasks.SKIP) card: string) {
    throw Object.assign(new Error(`${card} was declined`), { detail: { card } });
  }
}

/** Runs a step that throws `error` on each attempt. */
const failing = (error: unknown, config: StepConfig) =>
  failureOf(
    runScript(() =>
      DBOS.runStep(
        () => {
          attempts.push(performance.now());
          throw error;
        },
        { retriesAllowed: true, intervalSeconds: 0, ...config },
      ),
    ),
  );

test('@Step retries by default', async () => {
  expect(await DBOS.invoke(Steps).contextual(2)).toEqual([true, 3]);
  expect(attempts).toEqual([1, 2, 3]);
});

test('@Communicator is @Step, and the name option is the name in the history', async () => {
  const handle = await startScript(() => DBOS.now().then(() => DBOS.invoke(Steps).communicator()));
  expect(await handle.getResult()).toEqual([2, 1]);
  expect((await DBOS.listWorkflowSteps(handle.workflowID))?.[1].name).toBe('renamed');
});

test('concurrent steps overlap, and are numbered in the order of their calls, not of their ends', async () => {
  const gates = [new Gate(), new Gate(), new Gate()];
  const handle = await startScript(() =>
    Promise.all(gates.map((gate, n) => DBOS.runStep(() => gate.pass().then(() => DBOS.stepID), { name: `call ${n}` }))),
  );
  await Promise.all(gates.map((gate) => gate.reached()));
  for (const n of [2, 0, 1]) {
    gates[n].open();
    await untilStep(handle.workflowID, `call ${n}`);
  }
  expect(await handle.getResult()).toEqual([0, 1, 2]);
  expect(await DBOS.listWorkflowSteps(handle.workflowID)).toMatchObject(
    [0, 1, 2].map((n) => ({ functionID: n, name: `call ${n}` })),
  );
});

test('a registered step is recorded, and its arguments are not, so they may be anything', async () => {
  const apply = DBOS.registerStep((callback: () => number) => callback(), { name: 'apply' });
  const handle = await startScript(() => apply(() => 7));
  expect(await handle.getResult()).toBe(7);
  expect(await DBOS.listWorkflowSteps(handle.workflowID)).toMatchObject([{ name: 'apply', output: 7 }]);
});

test('runStep retries only when asked to, and only in a workflow', async () => {
  const error = new RangeError('once');
  expect(await failing(error, { retriesAllowed: undefined })).toEqual(error);
  const fail = () => (attempts.push(1), Promise.reject(error));
  await expect(DBOS.runStep(fail, { retriesAllowed: true, intervalSeconds: 0 })).rejects.toBe(error);
  expect(attempts).toHaveLength(2);
});

test('@DBOS.step does not, and its error comes through as it is', async () => {
  await expect(Steps.ambient()).rejects.toEqual(new TypeError('no retry'));
  expect(attempts).toEqual([1]);
});

test('running out of attempts keeps every cause', async () => {
  const error = await failureOf(DBOS.invoke(Steps).contextual(9));
  expect(error).toBeInstanceOf(DBOSMaxStepRetriesError);
  expect(error).toBeInstanceOf(Errors.DBOSMaxStepRetriesExceeded);
  expect(error.errors).toEqual([1, 2, 3].map((n) => new TypeError(`failure ${n}`)));
  expect(error.cause).toBeInstanceOf(TypeError);
  expect(error.message).toBe('Step contextual failed on all 3 attempts. Last error: failure 3');
});

test('the interval grows by the backoff rate', async () => {
  await failing(new Error('again'), { intervalSeconds: 0.02, backoffRate: 3, maxAttempts: 3 });
  expect(attempts[1] - attempts[0]).toBeGreaterThanOrEqual(18);
  expect(attempts[2] - attempts[1]).toBeGreaterThanOrEqual(58);
});

test.each([
  [{}, [1, 2]],
  [{ maxAttempts: 5, intervalSeconds: 600 }, [600, 1200, 2400, 3600]],
])('with %j the pauses between attempts are %j seconds', async (config, expected) => {
  const pauses: number[] = [];
  let hasFailed = false;
  const { at } = Clock.prototype;
  // The first timer after a failure is the pause. It is noted and skipped.
  const spy = jest.spyOn(Clock.prototype, 'at').mockImplementation(function (this: Clock, time, callback) {
    if (!hasFailed) return at.call(this, time, callback);
    hasFailed = false;
    pauses.push(Math.round((time - this.now()) / 1000));
    return at.call(this, 0, callback);
  });
  const fail = () => {
    const { currentAttempt, maxAttempts } = DBOS.stepStatus!;
    hasFailed = currentAttempt < maxAttempts;
    throw new Error('again');
  };
  const handle = await startScript(() => DBOS.runStep(fail, { retriesAllowed: true, ...config }));
  await DBOS.waitAll([handle]).finally(() => spy.mockRestore());
  expect(pauses).toEqual(expected);
  expect(await handle.getStatus()).toMatchObject({ status: 'ERROR', error: expect.any(DBOSMaxStepRetriesError) });
});

test.each([
  [new DBOSDataValidationError('invalid'), 1],
  [new DBOSNotAuthorizedError('denied'), 1],
  [new DBOSResponseError('declined', 402), 1],
  [new DBOSResponseError('unavailable', 503), 3],
  ['a string', 3],
])('%s is tried %i times', async (error, times) => {
  await failing(error, {});
  expect(attempts).toHaveLength(times);
});

test.each([
  ['a plain', () => false],
  ['an async', async () => false],
])('%s shouldRetry that says no gives the original error', async (_, shouldRetry) => {
  expect(await failing(new RangeError('fatal'), { shouldRetry })).toEqual(new RangeError('fatal'));
  expect(attempts).toHaveLength(1);
});

test('shouldRetry is given each error, and attempts go on while it says yes', async () => {
  const errors = [new RangeError('passing'), new RangeError('passing'), new TypeError('fatal')];
  const fail = () => Promise.reject(errors[attempts.push(1) - 1]);
  const shouldRetry = jest.fn((error: unknown) => error instanceof RangeError);
  const config = { retriesAllowed: true, maxAttempts: 10, intervalSeconds: 0, shouldRetry };
  expect(await failureOf(runScript(() => DBOS.runStep(fail, config)))).toEqual(errors[2]);
  expect(shouldRetry.mock.calls).toEqual(errors.map((error) => [error]));
});

test('an error from shouldRetry replaces that of the step', async () => {
  const shouldRetry = () => Promise.reject(new Error('cannot tell'));
  expect((await failing(new Error('original'), { shouldRetry })).message).toBe('cannot tell');
});

test('what shouldRetry calls is no part of the history, since replay does not call it', async () => {
  const failOnce = () => (attempts.push(1) === 1 ? Promise.reject(new Error('once')) : 'second');
  const shouldRetry = async () => (await DBOS.runStep(() => true)) && (await DBOS.now()) > 0;
  const handle = await startScript(() =>
    DBOS.runStep(failOnce, { retriesAllowed: true, intervalSeconds: 0, shouldRetry }),
  );
  expect([await handle.getResult(), (await DBOS.listWorkflowSteps(handle.workflowID))?.length]).toEqual(['second', 1]);
});

test('a name that cannot be stored is refused before the step runs', async () => {
  const body = jest.fn();
  await expect(runScript(() => DBOS.runStep(body, { name: 'mail 😀'.slice(0, 6) }))).rejects.toThrow('name must be');
  expect(body).not.toHaveBeenCalled();
});

test('a timeout aborts the attempt, drops its late result and is retried', async () => {
  const reasons: unknown[] = [];
  const slowOnce = async () => {
    const { currentAttempt, timeoutSignal } = DBOS.stepStatus!;
    if (currentAttempt > 1) return 'second';
    await once(timeoutSignal, 'abort');
    reasons.push(timeoutSignal.reason);
    return 'too late';
  };
  expect(
    await runScript(() => DBOS.runStep(slowOnce, { timeoutMS: 20, retriesAllowed: true, intervalSeconds: 0 })),
  ).toBe('second');
  expect(reasons).toEqual([expect.any(DBOSStepTimeoutError)]);
  await expect(runScript(() => DBOS.runStep(() => new Promise(() => {}), { timeoutMS: 5 }))).rejects.toBeInstanceOf(
    DBOSStepTimeoutError,
  );
});

test('a bad option is named', async () => {
  await expect(DBOS.runStep(() => 1, { name: 'x', maxAttempts: 0 })).rejects.toThrow(
    'The step x: maxAttempts must be a whole number from 1',
  );
});

test('a masked argument is in neither the stored error nor the log', async () => {
  const error = await failureOf(runScript(() => DBOS.invoke(Steps).charge('4242-4242')));
  expect(error.cause).toMatchObject({ message: '*** was declined', detail: { card: '***' } });
  const stored = await app.db.query(`select result from holdfast.steps where name = 'charge'`);
  expect(JSON.stringify([stored, app.logs])).not.toContain('4242-4242');
});

test('a graceful stop lets a running step finish, so that it is not repeated', async () => {
  await app.restart({ shutdownGraceSeconds: 30, unloadAfterSeconds: 3600 });
  const gate = new Gate();
  const after = jest.fn(() => 'done');
  const { workflowID } = await startScript(async () => {
    await DBOS.runStep(gate.pass);
    return DBOS.runStep(after);
  });
  await gate.reached();
  const idle = await startScript(() => DBOS.recv());
  const restarted = app.restart({}, () => expect(after).not.toHaveBeenCalled());
  // The idle workflow is handed over at once, which shows that the stop has begun.
  await until(
    async () =>
      (
        await app.db.query(
          `select from holdfast.runs join holdfast.workflows using (key) where id = $1 and owner is null`,
          [idle.workflowID],
        )
      ).length,
  );
  gate.open();
  await restarted;
  expect(await DBOS.getResult(workflowID)).toBe('done');
  expect(gate.arrivals).toBe(1);
});

test('a step that outlasts the grace period is aborted, and its abort is not recorded', async () => {
  const hangOnce = async () => {
    if (attempts.push(1) > 1) return 'second run';
    const { timeoutSignal } = DBOS.stepStatus!;
    await once(timeoutSignal, 'abort');
    throw timeoutSignal.reason;
  };
  const { workflowID } = await startScript(async () => {
    const result = DBOS.runStep(hangOnce);
    await DBOS.runStep(() => {}, { name: 'begun' });
    return result;
  });
  await untilStep(workflowID, 'begun');
  await app.restart();
  expect(await DBOS.getResult(workflowID)).toBe('second run');
});

test('a stop does not wait out the pause between two attempts', async () => {
  await app.restart({ shutdownGraceSeconds: 3600 });
  const gate = new Gate();
  gate.open();
  const failOnce = () =>
    gate.pass().then(() => (gate.arrivals === 1 ? Promise.reject(new Error('once')) : 'recovered'));
  const { workflowID } = await startScript(() =>
    DBOS.runStep(failOnce, { retriesAllowed: true, intervalSeconds: 3600 }),
  );
  await gate.reached();
  await app.restart();
  expect(await DBOS.getResult(workflowID)).toBe('recovered');
});
