import {
  createTestingRuntime,
  DBOS,
  type DBOSConfig,
  DBOSDataValidationError,
  DBOSNotAuthorizedError,
  DBOSSerializationError,
  GetApi,
  PostApi,
  RequiredRole,
  SkipLogging,
  Step,
  type StepContext,
  StoredProcedure,
  type StoredProcedureContext,
  type TestingRuntime,
  Workflow,
  type WorkflowContext,
} from 'holdfast';
import { Client } from 'pg';
import request from 'supertest';
import { type PostgresProxy, startProxy, type TestDatabase, until } from '../support';
import { createProcedureDatabase, deploy, plv8Url, recordingLogger } from './support';

const fees = { flat: 1 };

async function isInDatabase(ctx: StoredProcedureContext) {
  const { rows } = await ctx.query<{ sent: string }>('select current_query() as sent');
  return rows[0].sent.includes('holdfast_procedures');
}

class Bank {
  @PostApi('/deposit')
  @StoredProcedure()
  static async deposit(ctx: StoredProcedureContext, account: string, amount: number) {
    await ctx.query('select pg_advisory_xact_lock_shared(1)');
    const { rows } = await ctx.query('select coalesce(sum(amount), 0)::int as sum from entries where account = $1', [
      account,
    ]);
    await ctx.query('insert into entries values ($1, $2)', [account, amount]);
    return { balance: (rows[0].sum as number) + amount, inDatabase: await isInDatabase(ctx) };
  }

  @GetApi('/balance/:account')
  @StoredProcedure({ readOnly: true, isolationLevel: 'REPEATABLE READ' })
  static async balance(ctx: StoredProcedureContext, account: string) {
    const sql = `select sum(amount)::int as sum, current_setting('transaction_isolation') as level from entries where account = $1`;
    return { ...(await ctx.query(sql, [account])).rows[0], inDatabase: await isInDatabase(ctx) };
  }

  @StoredProcedure({ readOnly: true })
  static async cheat(ctx: StoredProcedureContext) {
    await ctx.query(`insert into entries values ('cheat', 1)`);
  }

  @StoredProcedure({ executeLocally: true })
  static async debugged(ctx: StoredProcedureContext) {
    return isInDatabase(ctx);
  }

  @RequiredRole(['teller'])
  @StoredProcedure()
  static async guarded(ctx: StoredProcedureContext, amount: number) {
    ctx.logger.info('Paying out.', { amount });
    return [ctx.assumedRole, ctx.workflowUUID, amount];
  }

  @StoredProcedure()
  static async run(ctx: StoredProcedureContext, statements: string[], size: number) {
    for (const sql of statements) await ctx.query(sql);
    return 'x'.repeat(size);
  }

  @StoredProcedure()
  static async hidden(ctx: StoredProcedureContext, @SkipLogging pin: string) {
    await ctx.query('select $1::int', [pin]);
  }

  @StoredProcedure()
  static async fee(_ctx: StoredProcedureContext, order: { total?(): number }) {
    return fees.flat + (order.total?.() ?? 0);
  }

  @Step()
  static async quick(_ctx: StepContext) {
    return 'step';
  }

  @Workflow()
  static async twice(ctx: WorkflowContext, account: string) {
    const first = await ctx.invoke(Bank).deposit(account, 1);
    const read = await ctx.invoke(Bank).balance(account);
    const second = await ctx.invoke(Bank).deposit(account, 10);
    return { first: first.balance, read, second: second.balance, go: await ctx.recv('go') };
  }

  @Workflow()
  static async race(ctx: WorkflowContext, account: string) {
    const slow = ctx.invoke(Bank).deposit(account, 1);
    const winner = await Promise.race([slow, ctx.invoke(Bank).quick()]);
    await ctx.setEvent('winner', winner);
    return [winner, await slow, await ctx.recv('go')];
  }

  @Workflow()
  static async feeOfInstance(ctx: WorkflowContext) {
    return ctx.invoke(Bank).fee(
      new (class Order {
        total() {
          return 5;
        }
      })(),
    );
  }
}

const inDatabase = plv8Url !== undefined;
const log = recordingLogger();
let db: TestDatabase;
let proxy: PostgresProxy;
let runtime: TestingRuntime;

async function relaunch(config: DBOSConfig = {}) {
  await runtime?.destroy();
  runtime = await createTestingRuntime([Bank], {
    databaseUrl: proxy.url,
    logger: log.logger,
    maxPayloadBytes: 5000,
    ...config,
  });
}

const entries = async (account: string) =>
  (await db.query('select amount from entries where account = $1 order by 1', [account])).map(({ amount }) => amount);
const waiting = (count: number) =>
  until(
    async () =>
      (await db.query(`select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`))
        .length === count,
  );

/** Keeps deposits from going on until the returned function is called. */
async function holdDeposits() {
  const holder = new Client(db.url);
  await holder.connect();
  await holder.query('select pg_advisory_lock(1)');
  return () => holder.end();
}

beforeAll(async () => {
  db = await createProcedureDatabase();
  await db.query(`create table entries (account text, amount int); create index on entries (account);
    create table deferred (n int unique deferrable initially deferred)`);
  await deploy(db.url, [Bank]);
  proxy = await startProxy(db.url);
  await relaunch();
});
afterAll(() => runtime.destroy());

test('launch says once that procedures run locally, and only where there is no PLV8', async () => {
  expect(await runtime.invoke(Bank).deposit('where', 1)).toEqual({ balance: 1, inDatabase });
  expect(await runtime.invoke(Bank).debugged()).toBe(false);
  expect(log.matching(/has no PLV8/)).toHaveLength(inDatabase ? 0 : 1);
});

test('a procedure is a route, with its own kind of context and with idempotency keys', async () => {
  const server = request(runtime.getHandlersCallback());
  const post = (amount: unknown) =>
    server.post('/deposit').set('Idempotency-Key', `key-${amount}`).send({ account: 'web', amount });
  await post(5).expect(200, { balance: 5, inDatabase });
  await post(5).expect(200, { balance: 5, inDatabase });
  await post('5x').expect(400);
  await server.get('/balance/web').expect(200, { sum: 5, level: 'repeatable read', inDatabase });
});

test('roles and arguments are checked, and log entries carry the workflow', async () => {
  const teller = { authenticatedUser: 'ann', authenticatedRoles: ['teller'] };
  await expect(runtime.invoke(Bank).guarded(1)).rejects.toThrow(DBOSNotAuthorizedError);
  await expect(runtime.invoke(Bank, undefined, teller).guarded('x' as never)).rejects.toThrow(DBOSDataValidationError);
  expect(await runtime.invoke(Bank, 'paid', teller).guarded('2' as never)).toEqual(['teller', 'paid', 2]);
  expect(log.matching(/Paying out/)).toMatchObject([{ level: 'info', fields: { amount: 2, workflowID: 'paid' } }]);
});

test.each([undefined, 'recorded'])('readOnly refuses writes (workflow ID %s)', async (id) => {
  await expect(runtime.invoke(Bank, id).cheat()).rejects.toMatchObject({ code: '25006' });
});

test('replay gives each procedure its own recorded result and runs none again', async () => {
  await runtime.startWorkflow(Bank, 'twice').twice('twice');
  await until(
    async () => (await DBOS.listWorkflowSteps('twice'))?.filter(({ name }) => name === 'deposit').length === 2,
  );
  await relaunch();
  await runtime.send('twice', 'on', 'go');
  const result = await runtime.retrieveWorkflow('twice').getResult();
  expect(result).toMatchObject({ first: 1, read: { sum: 1, inDatabase }, second: 11, go: 'on' });
  expect(await entries('twice')).toEqual([1, 10]);
});

test('a slow procedure holds back no other result of its workflow, also on replay', async () => {
  const release = await holdDeposits();
  await runtime.startWorkflow(Bank, 'race').race('race');
  expect(await runtime.getEvent('race', 'winner')).toBe('step');
  await release();
  await until(async () => (await entries('race')).length);
  await relaunch();
  await runtime.send('race', 'on', 'go');
  expect(await runtime.retrieveWorkflow('race').getResult()).toEqual(['step', { balance: 1, inDatabase }, 'on']);
});

test('conflicts are retried', async () => {
  const release = await holdDeposits();
  const deposits = Promise.all([1, 2, 3, 4].map(() => runtime.invoke(Bank).deposit('hot', 1)));
  await waiting(4);
  await release();
  expect((await deposits).map(({ balance }) => balance).sort()).toEqual([1, 2, 3, 4]);
});

test('a lost reply repeats nothing, and a deployed call is one message from BEGIN to COMMIT', async () => {
  const pattern = inDatabase ? /begin isolation[^]*bank_deposit[^]*commit/ : /holdfast\.checkpoint[^]*commit/;
  let lost = false;
  void proxy.swallowReply((sent) => pattern.test(sent)).then(() => (lost = true));
  expect(await runtime.invoke(Bank).deposit('lost', 3)).toEqual({ balance: 3, inDatabase });
  expect([lost, await entries('lost')]).toEqual([true, [3]]);
});

test('a workflow that is no longer owned commits nothing', async () => {
  const release = await holdDeposits();
  await runtime.startWorkflow(Bank, 'fenced').twice('fenced');
  await waiting(1);
  await DBOS.cancelWorkflow('fenced');
  await release();
  // This queues behind the deposit, and so returns when that transaction has ended.
  await db.query('select pg_advisory_xact_lock(1)');
  expect(await entries('fenced')).toEqual([]);
});

test('a COMMIT that fails is the outcome', async () => {
  const call = () => runtime.invoke(Bank, 'deferred').run(['insert into deferred values (1), (1)'], 1);
  await expect(call()).rejects.toMatchObject({ code: '23505', table: 'deferred' });
  expect(await DBOS.listWorkflowSteps('deferred')).toMatchObject([{ error: { code: '23505' } }]);
});

test('a procedure that takes on another role is still recorded', async () => {
  expect(await runtime.invoke(Bank).run(['set local role pg_monitor'], 1)).toBe('x');
});

test('a result above the size limit takes the writes back', async () => {
  const call = runtime.invoke(Bank).run([`insert into entries values ('large', 1)`], 6000);
  await expect(call).rejects.toThrow(DBOSSerializationError);
  await expect(call).rejects.toThrow('the limit is 5000');
  expect(await entries('large')).toEqual([]);
});

test('masked arguments stay out of stored errors', async () => {
  await expect(runtime.invoke(Bank, 'masked').hidden('top-secret')).rejects.toMatchObject({ code: '22P02' });
  const [{ error }] = await db.query(`select error::text from holdfast.workflow_steps where workflow_id = 'masked'`);
  expect(error).toContain('***');
  expect(error).not.toContain('top-secret');
});

test('calls that a routine would answer differently run in the process', async () => {
  expect(await runtime.invokeWorkflow(Bank).feeOfInstance()).toBe(6);
  fees.flat = 2;
  const results = [await runtime.invoke(Bank).fee({}), await runtime.invoke(Bank).fee({})];
  fees.flat = 1;
  expect(results).toEqual([2, 2]);
  expect(log.matching(/because (it was given an instance of Order|fees.flat has changed)/)).toHaveLength(
    inDatabase ? 2 : 0,
  );
});

test('a custom serializer writes the checkpoint', async () => {
  const stringify = async (value: unknown) => Buffer.from(JSON.stringify(value)).toString('hex');
  const parse = (text: string) => JSON.parse(Buffer.from(text, 'hex').toString());
  await relaunch({ serializer: { name: () => 'hex', stringify, parse } });
  expect(await runtime.invoke(Bank, 'sealed').deposit('sealed', 4)).toEqual({ balance: 4, inDatabase });
  expect(await runtime.invoke(Bank).balance('sealed')).toMatchObject({ sum: 4, inDatabase });
  const [{ output }] = await db.query(`select output from holdfast.workflow_steps where workflow_id = 'sealed'`);
  expect(output).toMatchObject({ serializer: 'hex', text: await stringify({ balance: 4, inDatabase }) });
});

(inDatabase ? test : test.skip)('a dropped routine fails no call, but does fail the next launch', async () => {
  await relaunch();
  await db.query('drop schema holdfast_procedures cascade');
  expect(await runtime.invoke(Bank).deposit('dropped', 1)).toEqual({ balance: 1, inDatabase: false });
  expect(log.matching(/has been dropped/)).toHaveLength(1);
  await expect(relaunch()).rejects.toThrow(/Bank\.deposit.*holdfast procedures deploy/);
});
