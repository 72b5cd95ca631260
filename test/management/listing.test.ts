import { DBOS, type WorkflowFilter } from 'holdfast';
import { failureOf, startScript, untilStep, useApp } from '../engine/app';

const app = useApp({ applicationVersion: 'v1', executorID: 'only' });

class Orders {
  @DBOS.workflow()
  static async place(fails: boolean) {
    await DBOS.runStep(() => ({ reserved: true }), { name: 'reserve' });
    return DBOS.runStep(() => (fails ? Promise.reject(new RangeError('declined')) : 5n), { name: 'charge' });
  }

  @DBOS.workflow()
  static async wait() {
    await Orders.place(false);
    await DBOS.sleep('1h');
  }
}

let midway: Date;

beforeAll(async () => {
  const place = async (workflowID: string, fails: boolean, workflowAttributes?: Record<string, unknown>) =>
    DBOS.waitAll([await DBOS.startWorkflow(Orders, { workflowID, workflowAttributes }).place(fails)]);
  await place('a_1', false, { tenant: 'north', tags: ['gift', 'rush'] });
  await DBOS.withAuthedContext('user-1', ['customer'], () => place('ab2', true, { tenant: 'south' }));
  midway = new Date((await DBOS.getWorkflowStatus('ab2'))!.completedAt!);
  await DBOS.sleepms(5);
  await DBOS.startWorkflow(Orders, { workflowID: 'w' }).wait();
  await untilStep('w', 'DBOS.sleep');
  await DBOS.registerQueue('closed', { concurrency: 0 });
  await DBOS.startWorkflow(Orders, { workflowID: 'q', queueName: 'closed' }).place(false);
  await (await DBOS.forkWorkflow('a_1', 1, { newWorkflowID: 'f' })).getResult();
});

const idsOf = async (filter: WorkflowFilter) =>
  (await DBOS.listWorkflows(filter)).map((status) => status.workflowID).join(' ');

test.each<[WorkflowFilter, string]>([
  [{}, 'a_1 ab2 w w-0 q f'],
  [{ sortDesc: true, limit: 3 }, 'f q w-0'],
  [{ limit: 3, offset: 1 }, 'ab2 w w-0'],
  [{ offset: 5 }, 'f'],
  [{ status: 'ERROR' }, 'ab2'],
  [{ status: ['ENQUEUED', 'ERROR', 'PENDING'] }, 'ab2 w q'],
  [{ workflowName: 'wait', workflowClassName: 'Orders' }, 'w'],
  [{ workflowIDs: ['f', 'w', 'nobody'] }, 'w f'],
  [{ workflowIDs: [] }, ''],
  [{ workflow_id_prefix: 'a_' }, 'a_1'],
  [{ workflow_id_prefix: ['%', 'w'] }, 'w w-0'],
  [{ authenticatedUser: 'user-1' }, 'ab2'],
  [{ applicationVersion: 'v2' }, ''],
  [{ executorId: 'only', status: 'SUCCESS' }, 'a_1 w-0 f'],
  [{ queueName: 'closed' }, 'q'],
  [{ queuesOnly: true }, 'q'],
  [{ parentWorkflowID: 'w' }, 'w-0'],
  [{ hasParent: false, status: 'SUCCESS' }, 'a_1 f'],
  [{ forkedFrom: 'a_1' }, 'f'],
  [{ wasForkedFrom: true }, 'a_1'],
  [{ attributes: { tags: ['rush'] } }, 'a_1 f'],
  [{ attributes: { tenant: "south' or 1=1" } }, ''],
])('%j lists "%s"', async (filter, ids) => {
  expect(await idsOf(filter)).toBe(ids);
});

test('times include their bounds', async () => {
  expect([await idsOf({ endTime: midway }), await idsOf({ completedBefore: midway.toISOString() })]).toEqual([
    'a_1 ab2',
    'a_1 ab2',
  ]);
  expect([
    await idsOf({ startTime: new Date(+midway + 1) }),
    await idsOf({ completedAfter: new Date(+midway + 1) }),
  ]).toEqual(['w w-0 q f', 'w-0 f']);
});

test('the time of the dequeue is a filter too, which work that is still enqueued never matches', async () => {
  await DBOS.registerQueue('open');
  const handle = await DBOS.startWorkflow(Orders, { workflowID: 'd', queueName: 'open' }).place(false);
  await handle.getResult();
  const dequeuedAt = (await handle.getStatus())!.dequeuedAt!;
  const [earlier, at, later] = [-1, 0, 1].map((ms) => new Date(dequeuedAt + ms));
  const filters = [
    { dequeuedAfter: at },
    { dequeuedAfter: later },
    { dequeuedBefore: at },
    { dequeuedBefore: earlier },
  ];
  const found = await Promise.all(filters.map((filter) => idsOf({ ...filter, workflowIDs: ['d', 'q'] })));
  await DBOS.deleteWorkflow('d');
  expect(found).toEqual(['d', '', 'd', '']);
});

test('the process knows its label and its version, and versions are listed', async () => {
  expect([DBOS.executorID, DBOS.applicationVersion]).toEqual(['only', 'v1']);
  expect(await DBOS.listApplicationVersions()).toMatchObject([{ versionName: 'v1' }]);
});

test.each([
  [{ state: 'ERROR' }, 'there is no option "state"'],
  [{ status: 'FAILED' }, 'status must be one or more of'],
  [{ startTime: 'yesterday' }, 'startTime must be a Date'],
  [{ limit: '1; drop table x' }, 'limit must be a whole number'],
])('%j is refused rather than ignored', async (filter, message) => {
  await expect(DBOS.listWorkflows(filter as never)).rejects.toThrow(message);
});

test('a status has the decoded payloads, unless they are not wanted', async () => {
  expect(await DBOS.getWorkflowStatus('a_1')).toMatchObject({
    status: 'SUCCESS',
    workflowName: 'place',
    workflowClassName: 'Orders',
    input: [false],
    output: 5n,
    applicationVersion: 'v1',
    attributes: { tenant: 'north' },
    resumable: false,
  });
  expect(await DBOS.getWorkflowStatus('ab2')).toMatchObject({
    error: new RangeError('declined'),
    authenticatedRoles: ['customer'],
  });
  expect((await DBOS.listWorkflows({ limit: 1, loadInput: false, loadOutput: false }))[0]).toMatchObject({
    input: undefined,
    output: undefined,
  });
});

test('steps are listed with results, errors, children and open waits', async () => {
  expect(await DBOS.listWorkflowSteps('ab2')).toMatchObject([
    { functionID: 0, name: 'reserve', output: { reserved: true }, error: null, completedAtEpochMs: expect.any(Number) },
    { functionID: 1, name: 'charge', error: new RangeError('declined') },
  ]);
  expect(await DBOS.listWorkflowSteps('w', { offset: 1, limit: 5 })).toMatchObject([
    { name: 'DBOS.getResult', childWorkflowID: 'w-0', output: 5n },
    { name: 'DBOS.sleep', completedAtEpochMs: undefined, deadlineEpochMs: expect.any(Number) },
  ]);
  expect(await DBOS.listWorkflowSteps('nobody')).toBeUndefined();
});

test('the SQL views show the same', async () => {
  expect(
    await app.db.query(`select workflow_id, status, error #>> '{value,message}' as message from holdfast.workflow_status
    where workflow_id in ('ab2', 'q') order by created_at`),
  ).toEqual([
    { workflow_id: 'ab2', status: 'ERROR', message: 'declined' },
    { workflow_id: 'q', status: 'ENQUEUED', message: null },
  ]);
  expect(
    await app.db.query(
      `select name, output from holdfast.workflow_steps where workflow_id = 'ab2' and function_id = 0`,
    ),
  ).toEqual([{ name: 'reserve', output: { reserved: true } }]);
});

test('what a workflow has listed is the same on replay', async () => {
  const { workflowID } = await startScript(async () => {
    const seen = [(await DBOS.getWorkflowStatus('q'))?.status, (await failureOf(DBOS.resumeWorkflow('later'))).name];
    await DBOS.recv();
    return seen;
  });
  await untilStep(workflowID, 'DBOS.recv');
  await DBOS.cancelWorkflow('q');
  await DBOS.startWorkflow(Orders, { workflowID: 'later' }).place(false);
  await app.restart();
  await DBOS.send(workflowID, null);
  expect(await DBOS.getResult(workflowID)).toEqual(['ENQUEUED', 'DBOSNonExistentWorkflowError']);
});
