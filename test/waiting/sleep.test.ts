import { DBOS, DBOSInvalidArgumentError, Workflow, WorkflowContext } from 'holdfast';
import { Gate, runScript, startScript, untilStep, useApp } from '../engine/app';
import { until } from '../support';

const app = useApp({ unloadAfterSeconds: 0.02 });

class Naps {
  @Workflow()
  static async nap(ctx: WorkflowContext, method: string, length: unknown) {
    await ctx[method as 'sleep'](length as number);
  }
}

async function storedLength(workflowID: string) {
  const { deadlineEpochMs, startedAtEpochMs } = await untilStep(workflowID, 'DBOS.sleep');
  return Math.round((deadlineEpochMs! - startedAtEpochMs) / 1000);
}

test.each([
  ['sleep', 500_000, 500],
  ['sleepms', 500_000, 500],
  ['sleepSeconds', 500, 500],
  ['sleep', '24h', 86_400],
  ['sleepSeconds', '90 days', 7_776_000],
] as const)('DBOS.%s(%p) lasts %i seconds', async (method, length, seconds) => {
  const { workflowID } = await startScript(() => DBOS[method](length));
  expect(await storedLength(workflowID)).toBe(seconds);
});

test.each([
  ['sleep', 500, 500],
  ['sleepms', 500_000, 500],
  ['sleep', '2m', 120],
])('ctx.%s(%p) lasts %i seconds', async (method, length, seconds) => {
  expect(await storedLength((await DBOS.startWorkflow(Naps).nap(method, length)).workflowID)).toBe(seconds);
});

test.each([['soon'], ['500'], [NaN], [undefined]])('a length of %p is refused', async (length) => {
  await expect(runScript(() => DBOS.sleep(length as never))).rejects.toBeInstanceOf(DBOSInvalidArgumentError);
});

test.each([2 ** 31 + 1000, Infinity])('a sleep of %d ms does not end early, loaded or not', async (ms) => {
  const handle = await startScript(() => Promise.race([DBOS.sleepms(ms).then(() => 'woke'), DBOS.recv('go', '1h')]));
  await app.untilUnloaded(handle.workflowID);
  await DBOS.send(handle.workflowID, 'still asleep', 'go');
  expect(await handle.getResult()).toBe('still asleep');
});

test('a sleeping workflow leaves memory without running its finally, and its caller does not notice', async () => {
  const events: string[] = [];
  const handle = await startScript(async () => {
    const [before, id] = [await DBOS.now(), await DBOS.randomUUID()];
    events.push(id);
    try {
      await DBOS.sleepms(1500);
    } finally {
      events.push('finally');
    }
    return (await DBOS.now()) - before;
  });
  const result = handle.getResult();
  await app.untilUnloaded(handle.workflowID);
  expect(await result).toBeGreaterThanOrEqual(1500);
  expect(events).toEqual([events[0], events[0], 'finally']);
  expect(await handle.getStatus()).toMatchObject({ status: 'SUCCESS', recoveryAttempts: 0 });
});

test('the wake time is that of the first run', async () => {
  let length = '1h';
  const { workflowID } = await startScript(async () => {
    const sleeping = DBOS.sleep(length).then(() => 'woke');
    await DBOS.recv('replay');
    return Promise.race([sleeping, DBOS.sleepms(100).then(() => 'asleep')]);
  });
  await app.untilUnloaded(workflowID);
  length = '0s';
  await DBOS.send(workflowID, null, 'replay');
  expect(await DBOS.getResult(workflowID)).toBe('asleep');
});

test('a workflow with a step running stays in memory', async () => {
  const gate = new Gate();
  const busy = await startScript(() => Promise.race([DBOS.sleep('1h'), DBOS.runStep(gate.pass)]));
  await gate.reached();
  await app.untilUnloaded((await startScript(() => DBOS.sleep('1h'))).workflowID);
  gate.open();
  await busy.getResult();
  expect(gate.arrivals).toBe(1);
});

test('a loop of short sleeps is not replayed for each of them', async () => {
  let runs = 0;
  await runScript(async () => {
    runs++;
    await Promise.all(Array.from({ length: 200 }, () => DBOS.now()));
    for (let round = 0; round < 10; round++) await DBOS.sleepms(100);
  });
  expect(runs).toBeLessThanOrEqual(2);
});

test('after downtime, the earlier of two overdue sleeps wins, and a message that came in time beats its deadline', async () => {
  const sleeps = await startScript(() =>
    Promise.race([DBOS.sleep('2h').then(() => 'later'), DBOS.sleep('1h').then(() => 'earlier')]),
  );
  const deadline = await startScript(() =>
    Promise.race([DBOS.sleep('1h').then(() => 'too late'), DBOS.recv('paid', '1d')]),
  );
  const ids = [sleeps.workflowID, deadline.workflowID];
  await Promise.all(ids.map(app.untilUnloaded));
  await app.restart({}, async () => {
    await app.db.query(`select holdfast.send_message($1, '"in time"', 'paid')`, [deadline.workflowID]);
    const theirs = `key in (select key from holdfast.workflows where id = any ($1))`;
    await app.db.query(`update holdfast.steps set wake_ms = wake_ms - 3 * 3600000 where ${theirs}`, [ids]);
    await app.db.query(`update holdfast.runs set wake_at = wake_at - interval '3 h' where ${theirs}`, [ids]);
  });
  expect(await Promise.all(ids.map((id) => DBOS.getResult(id)))).toEqual(['earlier', 'in time']);
});

test('a parent that waits for its child is unloaded, and comes back with the result', async () => {
  const gate = new Gate();
  const parent = await startScript(async () =>
    (await startScript(() => DBOS.runStep(() => gate.pass().then(() => 'done')))).getResult(),
  );
  await app.untilUnloaded(parent.workflowID);
  gate.open();
  expect(await parent.getResult()).toBe('done');
});

test('a sleep in a step is a plain timer that a cancel ends', async () => {
  let reason: unknown;
  const gate = new Gate();
  gate.open();
  const handle = await startScript(() =>
    DBOS.runStep(() => gate.pass().then(() => DBOS.sleep('1h').catch((error) => (reason = error)))),
  );
  await gate.reached();
  await DBOS.cancelWorkflow(handle.workflowID);
  expect(String(await until(() => reason))).toContain('cancelled');
});
