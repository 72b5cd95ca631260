import { DBOS } from 'holdfast';
import request from 'supertest';
import { until, useDatabase } from '../support';
import { launch } from './app';

const world = { charges: 0, canShip: false, firstStep: 'old' };

class Orders {
  @DBOS.workflow()
  static async afterMessage() {
    await DBOS.recv('approval', 0);
    return Orders.chargeAndShip();
  }

  @DBOS.workflow()
  static async afterRace() {
    await Promise.race([DBOS.sleep('1h'), DBOS.sleep(20)]);
    return Orders.chargeAndShip();
  }

  @DBOS.workflow()
  static async changing() {
    await DBOS.runStep(() => 1, { name: world.firstStep });
    await DBOS.recv('never', '1h');
  }

  private static async chargeAndShip() {
    await DBOS.runStep(() => ++world.charges, { name: 'charge' });
    if (!world.canShip) throw new Error('A bug in the workflow function');
    return 'shipped';
  }
}

const db = useDatabase();
let admin: string;
beforeAll(async () => void (admin = await launch(db.url)));
afterAll(() => DBOS.shutdown());

const repair = async (action: string, workflowID: string) => {
  const { body } = await request(admin)
    .post(`/api/workflows/${action}`)
    .send({ workflowIDs: [workflowID] });
  return body.results[0];
};

test.each(['afterMessage', 'afterRace'] as const)('a fork of %s repeats no step that had finished', async (name) => {
  Object.assign(world, { charges: 0, canShip: false });
  const original = await DBOS.startWorkflow(Orders)[name]();
  await expect(original.getResult()).rejects.toThrow('A bug');

  world.canShip = true;
  const { forkID } = await repair('fork', original.workflowID);
  expect(await DBOS.getResult(forkID)).toBe('shipped');
  expect(world.charges).toBe(1);
});

test('a workflow that no longer matches its history can be cancelled', async () => {
  const handle = await DBOS.startWorkflow(Orders).changing();
  const { workflowID } = handle;
  await until(async () => (await DBOS.listWorkflowSteps(workflowID))?.length === 2);
  await DBOS.cancelWorkflow(workflowID);
  world.firstStep = 'new';
  await DBOS.resumeWorkflow(workflowID);
  await until(async () => (await handle.getStatus())?.status === 'ERROR');

  expect(await repair('cancel', workflowID)).toEqual({ workflowID, done: true });
  expect((await handle.getStatus())?.status).toBe('CANCELLED');
});
