import {
  Authentication,
  createTestingRuntime,
  DBOS,
  type DBOSConfig,
  DBOSFailedSqlTransactionError,
  DBOSInitializer,
  DBOSPoolTimeoutError,
  DBOSSerializationError,
  GetApi,
  type HandlerContext,
  type InitContext,
  type MiddlewareContext,
  type TestingRuntime,
  Transaction,
  type TransactionContext,
} from 'holdfast';
import { Client } from 'pg';
import request from 'supertest';
import { type ClientName, clients, configFor, type Idiom, Payroll } from '../fixtures/transactions/clients';
import { type PostgresProxy, startProcess, startProxy, until, useDatabase } from '../support';

type Body = (client: never) => Promise<unknown>;

let idiom: Idiom;
let runtime: TestingRuntime;
let initialized: unknown;
/** Functions cannot be arguments of a workflow, so their index is. */
const bodies: Body[] = [];

async function authenticate(ctx: MiddlewareContext) {
  const found = await ctx.query((client: never, account: string) => idiom.amounts(client, account), 'member');
  const refusal = await ctx.query((client: never) => idiom.add(client, 'member', 2)).catch(codeOf);
  return { authenticatedUser: `${found.length} ${refusal}`, authenticatedRoles: [] };
}

@Authentication(authenticate)
class Run {
  @DBOSInitializer()
  static async initialize(ctx: InitContext) {
    initialized = await ctx.queryUserDB('select $1::int as n', 7);
  }

  @GetApi('/me')
  static async me(ctx: HandlerContext) {
    return ctx.authenticatedUser;
  }

  @Transaction()
  static async byDefault(ctx: TransactionContext<never>, body: number) {
    return bodies[body](ctx.client);
  }

  @Transaction({ isolationLevel: 'READ COMMITTED' })
  static async readCommitted(ctx: TransactionContext<never>, body: number) {
    return bodies[body](ctx.client);
  }

  @Transaction({ isolationLevel: 'REPEATABLE READ', readOnly: true })
  static async readOnly(ctx: TransactionContext<never>, body: number) {
    return bodies[body](ctx.client);
  }

  @DBOS.transaction()
  static async ambient(body: number) {
    return bodies[body](DBOS.sqlClient as never);
  }
}

function run(body: Body, method: 'byDefault' | 'readCommitted' | 'readOnly' = 'byDefault', workflowID?: string) {
  return runtime.invoke(Run, workflowID)[method](bodies.push(body) - 1);
}

/** Drizzle wraps the driver's error. */
function codeOf(error: { code?: string; cause?: { code?: string } }) {
  return error.code ?? error.cause?.code;
}

/** Makes the first `count` callers wait for each other. */
function meeting(count: number) {
  let arrived = 0;
  return async () => {
    arrived++;
    await until(() => arrived >= count);
  };
}

describe.each(Object.keys(clients) as ClientName[])('%s', (name) => {
  const db = useDatabase();
  let proxy: PostgresProxy;
  const launch = async (config: DBOSConfig = {}) => {
    const classes = [Run, Payroll, ...clients[name].models];
    runtime = await createTestingRuntime(classes, { ...configFor(name, proxy.url), ...config });
  };
  const stored = async (account: string) =>
    (await db.query('select amount from entries where account = $1 order by 1', [account])).map((row) => row.amount);

  beforeAll(async () => {
    ({ idiom } = clients[name]);
    initialized = undefined;
    await db.query(`create table entries (id serial primary key, account text, amount integer);
      create table deferred (n integer unique deferrable initially deferred)`);
    proxy = await startProxy(db.url);
    await launch();
  });
  afterAll(() => runtime.destroy());

  test('a transaction commits, and its workflow ID gives the result again without running it', async () => {
    const body: Body = async (client) => {
      await idiom.add(client, 'once', 1);
      return (await idiom.amounts(client, 'once')).length;
    };
    expect([await run(body, 'byDefault', 'once'), await run(body, 'byDefault', 'once')]).toEqual([1, 1]);
    await Run.ambient(bodies.push(body) - 1);
    expect(await stored('once')).toEqual([1, 1]);
  });

  test('writes happen exactly once when the process is killed in the middle', async () => {
    const holder = new Client(db.url);
    await holder.connect();
    await holder.query('select pg_advisory_lock(2)');
    const payer = startProcess('transactions/payer', { args: [name, db.url, 'killed'] });
    const blocked = `select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`;
    await until(async () => (await db.query(blocked)).length);
    await payer.kill();
    await holder.end();
    expect(await runtime.retrieveWorkflow('killed').getResult()).toBe(6);
    expect(await stored('killed')).toEqual([1, 2, 3]);
  });

  test('a throw, or a result that cannot be stored, rolls back', async () => {
    const adding = (end: () => unknown) => run((client) => idiom.add(client, 'undone', 1).then(end));
    await expect(adding(() => Promise.reject(new RangeError('No.')))).rejects.toThrow(RangeError);
    await expect(adding(() => new WeakMap())).rejects.toThrow(DBOSSerializationError);
    expect(await stored('undone')).toEqual([]);
  });

  test.each([
    ['byDefault', 'serializable', 0],
    ['readCommitted', 'read committed', 1],
    ['readOnly', 'repeatable read', 0],
  ] as const)('%s is %s', async (method, level, seen) => {
    const result = await run(async (client) => {
      const [{ transaction_isolation }] = await idiom.raw(client, 'show transaction_isolation');
      await idiom.amounts(client, method);
      await db.query('insert into entries (account) values ($1)', [method]);
      return [transaction_isolation, (await idiom.amounts(client, method)).length];
    }, method);
    expect(result).toEqual([level, seen]);
  });

  test.each([undefined, 'recorded'])('readOnly refuses writes (workflow ID %s)', async (id) => {
    expect(await run((client) => idiom.add(client, 'read', 1), 'readOnly', id).catch(codeOf)).toBe('25006');
  });

  test('a serialization failure is retried', async () => {
    const allHaveRead = meeting(3);
    const next: Body = async (client) => {
      const { length } = await idiom.amounts(client, 'counter');
      await allHaveRead();
      await idiom.add(client, 'counter', length + 1);
    };
    await Promise.all([run(next), run(next), run(next)]);
    expect(await stored('counter')).toEqual([1, 2, 3]);
  });

  test('a deadlock is retried, even if the function hides its error', async () => {
    const bothHoldOne = meeting(2);
    let attempts = 0;
    const lock = (first: number, second: number) =>
      run(async (client) => {
        attempts++;
        await idiom.raw(client, `set local deadlock_timeout = '20ms'`);
        await idiom.add(client, 'deadlock', first);
        await idiom.raw(client, `select pg_advisory_xact_lock(${first})`);
        await bothHoldOne();
        await idiom
          .raw(client, `select pg_advisory_xact_lock(${second})`)
          .catch(() => Promise.reject(new Error('Other.')));
      }, 'readCommitted');
    await Promise.all([lock(11, 12), lock(12, 11)]);
    expect(attempts).toBeGreaterThan(2);
    expect(await stored('deadlock')).toEqual([11, 12]);
  });

  test('serializable transactions on unrelated rows never conflict', async () => {
    let attempts = 0;
    const allAreOpen = meeting(8);
    const add: Body = async (client) => {
      attempts++;
      await idiom.raw(client, `insert into entries (account, amount) values ('apart', 1)`);
      await allAreOpen();
    };
    await Promise.all(Array.from({ length: 60 }, () => run(add)));
    expect([attempts, (await stored('apart')).length]).toEqual([60, 60]);
  });

  test('a swallowed SQL error fails the transaction and is named', async () => {
    const call = run(async (client) => {
      await idiom.add(client, 'swallowed', 1);
      await idiom.raw(client, 'select 1 / 0').catch(() => {});
      return 'fine';
    });
    await expect(call).rejects.toThrow(DBOSFailedSqlTransactionError);
    await expect(call).rejects.toMatchObject({ cause: { code: '22012' } });
    expect(await stored('swallowed')).toEqual([]);
  });

  test('a savepoint undoes only its part, and commits only with the whole', async () => {
    const nested = (end: () => unknown) =>
      run(async (client) => {
        await idiom.savepoint(client, (inner) => idiom.add(inner, 'nested', 1));
        const failing: Body = (inner) => idiom.add(inner, 'nested', 2).then(() => idiom.raw(inner, 'select 1 / 0'));
        const code = await idiom.savepoint(client, failing).catch(codeOf);
        await idiom.add(client, 'nested', 3);
        await end();
        return code;
      });
    await expect(nested(() => Promise.reject(new Error('No.')))).rejects.toThrow('No.');
    expect(await nested(() => {})).toBe('22012');
    expect(await stored('nested')).toEqual([1, 3]);
  });

  test('a COMMIT that fails is the outcome', async () => {
    const call = run(async (client) => {
      await idiom.add(client, 'late', 1);
      await idiom.raw(client, 'insert into deferred values (1), (1)');
    });
    await expect(call).rejects.toMatchObject({ code: '23505' });
    expect(await stored('late')).toEqual([]);
  });

  test('a lost reply to COMMIT repeats no write', async () => {
    const lost = proxy.swallowReply((sent) => /holdfast\.checkpoint[^]*commit/.test(sent));
    const result = run((client) => idiom.add(client, 'lost', 1).then(() => 'paid'));
    await lost;
    expect([await result, await stored('lost')]).toEqual(['paid', [1]]);
  });

  test('a connection that breaks before COMMIT is no outcome', async () => {
    let attempts = 0;
    await run(async (client) => {
      await idiom.add(client, 'broken', ++attempts);
      if (attempts === 1) proxy.dropAll();
      await idiom.amounts(client, 'broken');
    });
    expect(await stored('broken')).toEqual([2]);
  });

  test('a client that outlives its transaction refuses to work', async () => {
    let leaked!: never;
    await run(async (client) => void (leaked = client));
    const error = await idiom.add(leaked, 'leaked', 1).catch((thrown) => thrown);
    expect(`${(error as Error).message} ${(error as Error).cause}`).toContain('a transaction that has ended');
    expect(await stored('leaked')).toEqual([]);
  });

  test.each(['commit', '-- done\nCOMMIT', 'end', 'rollback'])('a function cannot send %j', async (statement) => {
    const call = run((client) => idiom.add(client, 'ended', 1).then(() => idiom.raw(client, statement)));
    const error = (await call.catch((thrown) => thrown)) as Error;
    expect(`${error.message} ${error.cause}`).toContain('must not end its transaction');
    expect(await stored('ended')).toEqual([]);
  });

  test('a statement with too few values fails, and is not taken for an outage', async () => {
    await expect(run(() => DBOS.pgClient.query('select $1::int, $2::int', [1]))).rejects.toMatchObject({
      code: '08P01',
    });
  });

  test('initializers and authentication can query, the latter only to read', async () => {
    await db.query(`insert into entries (account) values ('member')`);
    await request(runtime.getHandlersCallback()).get('/me').expect(200, '1 25006');
    expect(initialized).toEqual([{ n: 7 }]);
  });

  test('with the pool full, workflows wait, plain reads time out, and the engine goes on', async () => {
    await runtime.destroy();
    await launch({ poolSize: 1, poolTimeoutSeconds: 2 });
    const state = { holding: false, released: false };
    const holder = run(() => ((state.holding = true), until(() => state.released)));
    await until(() => state.holding);
    const waiter = await runtime.startWorkflow(Payroll).payAll('waited');
    await expect(run(async () => 1, 'readOnly')).rejects.toThrow(DBOSPoolTimeoutError);
    expect(await waiter.getStatus()).toMatchObject({ status: 'PENDING' });
    state.released = true;
    expect([await holder, await waiter.getResult()]).toEqual([true, 6]);
  });
});
