import { DBOS, HandlerContext, PostApi, Workflow, WorkflowContext } from 'holdfast';
import request from 'supertest';
import { Gate, useApp } from '../engine/app';

useApp({ maxActiveWorkflows: 2 });
const gate = new Gate();

export class Jobs {
  @PostApi('/job')
  @Workflow()
  static async job(_ctx: WorkflowContext) {
    await DBOS.runStep(gate.pass);
  }

  @PostApi('/handler')
  static async handler(ctx: HandlerContext) {
    await ctx.startWorkflow(Jobs).job();
  }
}

test('requests that do not wait cannot fill the memory: routes shed, and what handlers start waits in the database', async () => {
  const server = request(DBOS.getHTTPHandlersCallback());
  const startAsync = () => server.post('/job').set('Prefer', 'respond-async');
  await startAsync().expect(202);
  await startAsync().expect(202);
  await startAsync().expect(503).expect('Retry-After', '1');
  for (let count = 0; count < 8; count++) await server.post('/handler').expect(204);

  // Two were started in place, and two more were claimed.
  await gate.reached(4);
  const statuses = await DBOS.listWorkflows();
  expect([statuses.length, statuses.filter((status) => status.executorId).length]).toEqual([10, 4]);
  gate.open();
  await Promise.all(statuses.map(({ workflowID }) => DBOS.getResult(workflowID)));
  await startAsync().expect(202);
});
