import {
  DBOS,
  DBOSAwaitedWorkflowCancelledError,
  DBOSConflictingWorkflowError,
  DBOSNonExistentWorkflowError,
  DBOSWorkflowCancelledError,
} from 'holdfast';
import { once } from 'node:events';
import { failureOf, Gate, startScript, untilStatus, untilStep, useApp } from '../engine/app';
import { until } from '../support';

const app = useApp({ unloadAfterSeconds: 0.05 }, 'create table notes (text text)');
const statusOf = async (id: string) => (await DBOS.getWorkflowStatus(id))?.status;
const sleeper = DBOS.registerWorkflow(() => DBOS.sleep('1h'), { name: 'sleeper' });
const brief = DBOS.registerWorkflow(async () => {}, { name: 'brief' });

const transactionGate = new Gate();
const slowNote = DBOS.registerTransaction(
  async () => {
    await DBOS.knexClient('notes').insert({ text: 'slow' });
    await transactionGate.pass();
  },
  { name: 'slowNote' },
);

let providerIsDown = true;
const pay = DBOS.registerWorkflow(
  async (n: number) => {
    const reserved = await DBOS.runStep(() => Math.random(), { name: 'reserve' });
    await DBOS.runStep(() => (providerIsDown ? Promise.reject(new Error('down')) : n), { name: 'charge' });
    return reserved;
  },
  { name: 'pay' },
);

describe('cancelling', () => {
  test('aborts the running step, and no later step runs although the code catches the error', async () => {
    const gate = new Gate();
    gate.open();
    const seen: unknown[] = [];
    const later = jest.fn();
    const handle = await startScript(async () => {
      const waitForAbort = () =>
        Promise.all([once(DBOS.stepStatus!.timeoutSignal, 'abort'), gate.pass()]).then(() => seen.push('aborted'));
      seen.push(await failureOf(DBOS.runStep(waitForAbort)));
      seen.push(await failureOf(DBOS.runStep(later)));
      return 'finished anyway';
    });
    await gate.reached();
    await DBOS.cancelWorkflow(handle.workflowID);
    await until(() => seen.length === 3);
    expect(seen.filter((entry) => entry instanceof DBOSWorkflowCancelledError)).toHaveLength(2);
    await expect(handle.getResult()).rejects.toBeInstanceOf(DBOSAwaitedWorkflowCancelledError);
    expect([later.mock.calls, await DBOS.listWorkflowSteps(handle.workflowID)]).toEqual([[], []]);
  });

  test('reaches a step that has run while thousands of workflows came and went', async () => {
    const signals: AbortSignal[] = [];
    const { workflowID } = await startScript(() =>
      DBOS.runStep(() => {
        signals.push(DBOS.stepStatus!.timeoutSignal);
        return once(signals[0], 'abort');
      }),
    );
    await until(() => signals.length > 0);
    for (let round = 0; round < 10; round++) await Promise.all(Array.from({ length: 500 }, () => brief()));
    expect(signals.map(({ aborted }) => aborted)).toEqual([false]);
    await DBOS.cancelWorkflow(workflowID);
    await until(() => signals[0].aborted);
  });

  test('ends a loop that catches every error, without blocking the process', async () => {
    let caught = 0;
    const handle = await startScript(async () => {
      for (;;) await DBOS.runStep(() => {}).catch(() => caught++);
    });
    await DBOS.cancelWorkflow(handle.workflowID);
    await until(() => caught > 0);
    expect(await statusOf(handle.workflowID)).toBe('CANCELLED');
  });

  test('just before the end stays a cancel', async () => {
    const gate = new Gate();
    const handle = await startScript(() => gate.pass().then(() => 'done'));
    const result = failureOf(handle.getResult());
    await gate.reached();
    await DBOS.cancelWorkflow(handle.workflowID).then(gate.open);
    expect(await result).toBeInstanceOf(DBOSAwaitedWorkflowCancelledError);
    expect(await statusOf(handle.workflowID)).toBe('CANCELLED');
  });

  test('is not blocked by an open transaction, which then does not commit', async () => {
    const handle = await startScript(slowNote);
    await transactionGate.reached();
    await DBOS.cancelWorkflow(handle.workflowID);
    transactionGate.open();
    await (await DBOS.resumeWorkflow(handle.workflowID)).getResult();
    expect(transactionGate.arrivals).toBeGreaterThanOrEqual(2);
    expect(await app.db.query('select * from notes')).toEqual([{ text: 'slow' }]);
  });

  test('spares children unless told otherwise, and leaves finished workflows alone', async () => {
    const family = async (workflowID: string) => {
      await startScript(async () => (await startScript(sleeper)).getResult(), { workflowID });
      await untilStatus(`${workflowID}-0-0`, 'PENDING');
      return () => Promise.all([workflowID, `${workflowID}-0`, `${workflowID}-0-0`].map(statusOf));
    };
    const [spared, whole] = [await family('spared'), await family('whole')];
    await DBOS.cancelWorkflow('spared');
    await DBOS.cancelWorkflow('whole', { cancelChildren: true });
    expect(await spared()).toEqual(['CANCELLED', 'PENDING', 'PENDING']);
    expect(await whole()).toEqual(['CANCELLED', 'CANCELLED', 'CANCELLED']);

    const done = await startScript(async () => 'kept');
    await done.getResult();
    await DBOS.cancelWorkflows([done.workflowID, 'nobody']);
    expect(await (await DBOS.resumeWorkflow(done.workflowID)).getResult()).toBe('kept');
  });
});

test('a resume leaves a running workflow alone, and puts a cancelled one in the queue that it names', async () => {
  const queue = await DBOS.registerQueue('resumed', { concurrency: 0 });
  const { workflowID } = await startScript(() => DBOS.recv());
  await DBOS.resumeWorkflow(workflowID, { queueName: 'resumed' });
  expect(await DBOS.getWorkflowStatus(workflowID)).toMatchObject({ status: 'PENDING', queueName: undefined });

  await DBOS.cancelWorkflow(workflowID);
  const handle = await DBOS.resumeWorkflow(workflowID, { queueName: 'resumed' });
  expect(await handle.getStatus()).toMatchObject({ status: 'ENQUEUED', queueName: 'resumed' });
  await Promise.all([queue.setConcurrency(1), DBOS.send(workflowID, 'went on')]);
  expect(await handle.getResult()).toBe('went on');
});

describe('timeouts', () => {
  test('cancel a workflow and the children that inherit its deadline, but not detached or longer ones', async () => {
    const children: string[] = [];
    const parent = await startScript(
      async () => {
        const handles = await Promise.all(
          [undefined, null, 3_600_000].map((timeoutMS) => DBOS.startWorkflow(sleeper, { timeoutMS })()),
        );
        children.splice(0, 3, ...handles.map((handle) => handle.workflowID));
        await DBOS.sleep('1h');
      },
      { timeoutMS: 2000 },
    );
    await expect(parent.getResult()).rejects.toBeInstanceOf(DBOSAwaitedWorkflowCancelledError);
    await untilStatus(children[0], 'CANCELLED');
    expect(await Promise.all(children.map(statusOf))).toEqual(['CANCELLED', 'PENDING', 'PENDING']);
  });

  test('count from the dequeue, and anew after a resume', async () => {
    const queue = await DBOS.registerQueue('closed', { concurrency: 0 });
    const handle = await DBOS.withWorkflowTimeout(200, () =>
      DBOS.withWorkflowQueue(queue, () => DBOS.startWorkflow(sleeper)()),
    );
    expect(await handle.getStatus()).toMatchObject({ status: 'ENQUEUED', timeoutMS: 200, deadlineEpochMS: undefined });
    await queue.setConcurrency(1);
    await failureOf(handle.getResult());
    const first = (await handle.getStatus())!;
    expect(first.deadlineEpochMS! - first.dequeuedAt!).toBeCloseTo(200, -1);

    await failureOf((await DBOS.resumeWorkflow(handle.workflowID)).getResult());
    expect((await handle.getStatus())!.deadlineEpochMS).toBeGreaterThan(first.completedAt!);
  });
});

describe('forking', () => {
  test('keeps steps, events and streams below the step, and runs the rest again', async () => {
    let run = 'first';
    const original = await startScript(async () => {
      const results = [];
      for (const part of ['early', 'late']) {
        const value = await DBOS.runStep(() => `${part} ${run}`);
        await DBOS.setEvent(part, value);
        await DBOS.writeStream('log', value);
        results.push(value);
      }
      return results;
    });
    await original.getResult();
    run = 'second';
    const fork = await DBOS.forkWorkflow(original.workflowID, 3);
    expect(await fork.getResult()).toEqual(['early first', 'late second']);
    const stream = [];
    for await (const value of DBOS.readStream(fork.workflowID, 'log')) stream.push(value);
    expect([stream, await DBOS.getEvent(fork.workflowID, 'early')]).toEqual([
      ['early first', 'late second'],
      'early first',
    ]);
    expect(await original.getResult()).toEqual(['early first', 'late first']);
    expect([(await fork.getStatus())?.forkedFrom, (await original.getStatus())?.wasForkedFrom]).toEqual([
      original.workflowID,
      true,
    ]);
  });

  test('can go through a partitioned queue, with a timeout of its own', async () => {
    const queue = await DBOS.registerQueue('forks', { partitionQueue: true, concurrency: 0 });
    const { workflowID } = await startScript(async () => 'done');
    const options = { queueName: 'forks', queuePartitionKey: 'key', timeoutMS: 60_000 };
    const fork = await DBOS.forkWorkflow(workflowID, 0, options);
    expect(await fork.getStatus()).toMatchObject({ status: 'ENQUEUED', ...options });
    await queue.setConcurrency(1);
    expect(await fork.getResult()).toBe('done');
  });

  test('can replace a child', async () => {
    const parent = await startScript(async () => (await startScript(async () => 'original child')).getResult(), {
      workflowID: 'parent',
    });
    await parent.getResult();
    await startScript(async () => 'other child', { workflowID: 'other' });
    const fork = await DBOS.forkWorkflow('parent', 1, { replacementChildren: { 'parent-0': 'other' } });
    expect(await fork.getResult()).toBe('other child');
  });

  test('refuses an unknown workflow, a taken ID and a bad step', async () => {
    const { workflowID } = await DBOS.startWorkflow(sleeper)();
    await expect(DBOS.forkWorkflow('nobody', 0)).rejects.toBeInstanceOf(DBOSNonExistentWorkflowError);
    await expect(DBOS.resumeWorkflow('nobody')).rejects.toBeInstanceOf(DBOSNonExistentWorkflowError);
    await expect(DBOS.forkWorkflow(workflowID, 0, { newWorkflowID: workflowID })).rejects.toBeInstanceOf(
      DBOSConflictingWorkflowError,
    );
    await expect(DBOS.forkWorkflow(workflowID, -1)).rejects.toThrow('startStep must be a whole number');
  });
});

describe('deleting', () => {
  test('leaves nothing behind, so that a reused ID starts afresh, with children of its own', async () => {
    let run = 'first';
    const script = async () => {
      await DBOS.setEvent('e', run);
      await DBOS.writeStream('s', run);
      const child = await startScript(async () => run);
      return [await DBOS.runStep(() => run), await child.getResult(), await DBOS.recv(undefined, 0)];
    };
    await (await startScript(script, { workflowID: 'reused' })).getResult();
    await DBOS.send('reused', 'stale');
    const [{ key }] = await app.db.query(`select key from holdfast.workflows where id = 'reused'`);
    await DBOS.deleteWorkflow('reused');
    const tables = await app.db.query(
      `select table_name from information_schema.columns where table_schema = 'holdfast' and column_name = 'key'`,
    );
    for (const { table_name } of tables)
      expect(await app.db.query(`select * from holdfast.${table_name} where key = $1`, [key])).toEqual([]);

    run = 'second';
    expect(await (await startScript(script, { workflowID: 'reused' })).getResult()).toEqual(['second', 'second', null]);
    await DBOS.deleteWorkflow('reused', true);
    expect(await DBOS.listWorkflows({ workflow_id_prefix: 'reused' })).toEqual([]);
  });

  test('stops a running workflow, whose late result cannot land on a new one with its ID', async () => {
    const [stale, fresh] = [new Gate(), new Gate()];
    await startScript(() => DBOS.runStep(() => stale.pass().then(() => 'stale')), { workflowID: 'twice' });
    await stale.reached();
    await DBOS.deleteWorkflow('twice');
    const second = await startScript(() => DBOS.runStep(() => fresh.pass().then(() => 'fresh')), {
      workflowID: 'twice',
    });
    stale.open();
    await fresh.reached().then(fresh.open);
    expect(await second.getResult()).toBe('fresh');
  });
});

test('thousands are forked from their failed step, cancelled, resumed and deleted at once', async () => {
  const failed = await Promise.all(Array.from({ length: 2000 }, (_, n) => DBOS.startWorkflow(pay)(n)));
  await DBOS.waitAll(failed);
  providerIsDown = false;
  await DBOS.registerQueue('held', { concurrency: 0 });
  const forks = await DBOS.forkWorkflows(
    failed.map(({ workflowID }) => ({ workflowID, startStep: 1 })),
    { queueName: 'held' },
  );
  const ids = forks.map(({ workflowID }) => workflowID);
  await DBOS.cancelWorkflows(ids);
  expect(await DBOS.listWorkflows({ workflowName: 'pay', status: 'CANCELLED', loadInput: false })).toHaveLength(2000);

  const results = await Promise.all((await DBOS.resumeWorkflows(ids)).map((handle) => handle.getResult()));
  expect(results[1999]).toBe((await DBOS.listWorkflowSteps(failed[1999].workflowID))?.[0].output);
  await DBOS.deleteWorkflows([...ids, ...failed.map(({ workflowID }) => workflowID)]);
  expect(await DBOS.listWorkflows({ workflowName: 'pay' })).toEqual([]);
});

test('retention deletes old finished workflows, except those that an unfinished one still needs', async () => {
  const finished = async (workflowID: string) =>
    (await startScript(async () => workflowID, { workflowID })).getResult();
  await Promise.all([
    finished('old'),
    finished('joined'),
    ...Array.from({ length: 600 }, (_, n) => finished(`old-${n}`)),
  ]);
  await startScript(
    async () => {
      const handles = [
        await startScript(async () => 'child'),
        await startScript(async () => 'never runs', { workflowID: 'joined' }),
      ];
      await DBOS.recv();
      return Promise.all(handles.map((handle) => handle.getResult()));
    },
    { workflowID: 'needy' },
  );
  await untilStep('needy', 'DBOS.recv');
  await untilStatus('needy-0', 'SUCCESS');
  await app.db.query(`update holdfast.outcomes set finished_at = finished_at - interval '2 days'`);
  await finished('recent');

  await app.restart({ retention: '1d' });
  const kept = async () => (await DBOS.listWorkflows({ status: 'SUCCESS' })).map(({ workflowID }) => workflowID).sort();
  await until(async () => !(await kept()).some((id) => id.startsWith('old')));
  expect(await kept()).toEqual(['joined', 'needy-0', 'recent']);
  await DBOS.send('needy', null);
  expect(await DBOS.getResult('needy')).toEqual(['child', 'joined']);
});
