import {
  ConfiguredInstance,
  createTestingRuntime,
  DBOS,
  DBOSConfigKeyTypeError,
  DBOSDeploy,
  DBOSExecutorNotInitializedError,
  DBOSInitializer,
  DBOSNotRegisteredError,
  type InitContext,
  Step,
  StepContext,
  WorkflowQueue,
} from 'holdfast';
import { join } from 'node:path';
import { tempDirectory, useDatabase } from '../support';

const db = useDatabase();

beforeEach(() => DBOS.setConfig({ databaseUrl: db.url, logLevel: 'silent', application: { shop: { name: 'Books' } } }));
afterEach(() => DBOS.shutdown({ deregister: true }));

test('a launch sets up instances and then initializers, once however often it is asked for', async () => {
  const order: string[] = [];
  class Tenant extends ConfiguredInstance {
    @DBOSInitializer()
    static async first(_ctx: InitContext) {
      order.push('initializer');
    }

    @DBOSDeploy()
    static async second(_ctx: InitContext) {
      order.push('deploy');
    }

    override async initialize(ctx: InitContext) {
      order.push(`${this.name} of ${ctx.getConfig('shop.name')}`);
    }
  }
  new Tenant('north');
  expect(DBOS.isInitialized()).toBe(false);
  await Promise.all([DBOS.launch(), DBOS.launch()]);
  await DBOS.launch();
  expect([DBOS.isInitialized(), order]).toEqual([true, ['north of Books', 'initializer', 'deploy']]);
});

test('two functions of one name fail the launch, unless a shutdown has forgotten the first', async () => {
  const register = (answer: number) => DBOS.registerWorkflow(async () => answer, { name: 'twin' });
  [1, 2].forEach(register);
  await expect(DBOS.launch()).rejects.toThrow('Two functions are registered as twin');
  await DBOS.shutdown({ deregister: true });
  const twin = register(3);
  await DBOS.launch();
  expect(await twin()).toBe(3);
});

test('registerQueue belongs after the launch, and new WorkflowQueue before it', async () => {
  const job = DBOS.registerWorkflow(async function job() {});
  await expect(DBOS.registerQueue('early')).rejects.toBeInstanceOf(DBOSExecutorNotInitializedError);
  await DBOS.launch();
  const { name: queueName } = new WorkflowQueue('late');
  await expect(DBOS.startWorkflow(job, { queueName })()).rejects.toBeInstanceOf(DBOSNotRegisteredError);
});

test("DBOS.getConfig reads the application's settings, and holds them to the type of a default", async () => {
  await DBOS.launch();
  expect([DBOS.getConfig('shop.name'), DBOS.getConfig('shop.size'), DBOS.getConfig('shop.size', 5)]).toEqual([
    'Books',
    undefined,
    5,
  ]);
  expect(() => DBOS.getConfig('shop.name', 5)).toThrow(DBOSConfigKeyTypeError);
});

test('a testing runtime takes all declared classes if given none, and its settings from a file', async () => {
  class Greeter {
    @Step()
    static async greet(ctx: StepContext) {
      return ctx.getConfig('greeting');
    }
  }
  const folder = tempDirectory({ 'other.yaml': 'application: { greeting: Hello }' });
  const runtime = await createTestingRuntime(undefined, join(folder, 'other.yaml'));
  try {
    expect(await runtime.invoke(Greeter).greet()).toBe('Hello');
    expect(await runtime.queryUserDB('select $1::int as n', 1)).toEqual([{ n: 1 }]);
  } finally {
    await runtime.destroy();
  }
});

test("commits wait for the disk although the database's own setting says otherwise", async () => {
  const write = DBOS.registerTransaction(async () => {}, { name: 'write' });
  const work = DBOS.registerWorkflow(() => DBOS.runStep(() => {}).then(write), { name: 'work' });
  await db.query(`alter database "${new URL(db.url).pathname.slice(1)}" set synchronous_commit = off`);
  await DBOS.launch();
  await db.query(`
    create table seen (setting text default current_setting('synchronous_commit'));
    create function note() returns trigger language plpgsql as 'begin insert into public.seen default values; return new; end';
    create trigger note before insert on holdfast.workflows for each row execute function note();
    create trigger note before insert on holdfast.steps for each row execute function note();
    create trigger note before insert on holdfast.outcomes for each row execute function note()`);
  await work();
  await db.query('drop function note cascade');
  expect(await db.query('table seen')).toEqual(Array(4).fill({ setting: 'on' }));
});
