import {
  createTestingRuntime,
  DBOS,
  DBOSInitializer,
  DBOSNotRegisteredError,
  GetApi,
  HandlerContext,
  type InitContext,
  RequiredRole,
  Step,
  StepContext,
  Transaction,
  TransactionContext,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import request from 'supertest';
import { afterFile, createDatabase, until, useDatabase } from '../support';

const db = useDatabase();

async function launch(classes: Parameters<typeof createTestingRuntime>[0], databaseUrl = db.url, wipe = false) {
  const runtime = await createTestingRuntime(
    classes,
    { databaseUrl, logLevel: 'silent', application: { shop: { name: 'Books' } } },
    wipe,
  );
  afterFile(runtime.destroy);
  return runtime;
}

describe('bad set-up fails at launch and names the method', () => {
  class Both {
    @Workflow()
    @Step()
    static async twice(_ctx: WorkflowContext) {}
  }
  class NotStatic {
    @Workflow()
    async run(_ctx: WorkflowContext) {}
  }
  class BadOption {
    @Transaction({ isolationLevel: 'serializable' as never })
    static async run(_ctx: TransactionContext) {}
  }
  class UnknownOption {
    @Step({ retries: 3 } as never)
    static async run(_ctx: StepContext) {}
  }
  class BadRoles {
    @RequiredRole('admin' as never)
    @Workflow()
    static async run(_ctx: WorkflowContext) {}
  }
  class FailingInitializer {
    @DBOSInitializer()
    static async init(_ctx: InitContext) {
      throw new Error('no licence');
    }
  }

  test.each([
    [Both, 'Both.twice: it is both a workflow and a step'],
    [NotStatic, 'NotStatic.run: make the method static, or let its class extend ConfiguredInstance'],
    [BadOption, 'BadOption.run: isolationLevel must be one of READ UNCOMMITTED'],
    [UnknownOption, 'UnknownOption.run: there is no option "retries"'],
    [BadRoles, 'BadRoles.run: required roles must be a list'],
    [FailingInitializer, 'FailingInitializer.init failed: no licence'],
  ])('%p', async (target, message) => {
    await expect(launch([target])).rejects.toThrow(message);
    const others = `select from pg_stat_activity where datname = current_database() and application_name <> 'test'`;
    await until(async () => (await db.query(others)).length === 0, 'the failed launch to disconnect');
  });

  test('standard decorators are met with the compiler options that are missing', () => {
    const standardContext = { kind: 'method', name: 'run' };
    expect(() => (Workflow() as unknown as (...args: unknown[]) => void)(() => {}, standardContext)).toThrow(
      /experimentalDecorators.*registerWorkflow/,
    );
  });
});

describe('classes that share a name, as after minifying', () => {
  const declare = (answer: string) => {
    class t {
      @Workflow()
      static async run(_ctx: WorkflowContext) {
        return answer;
      }
    }
    return t;
  };

  test('are refused', async () => {
    await expect(launch([declare('a'), declare('b')])).rejects.toThrow('Two functions are registered as t.run');
  });

  test('work with names of their own', async () => {
    const [first, second] = [declare('a'), declare('b')];
    DBOS.className('First')(first);
    const runtime = await launch([first, second]);
    const handle = await runtime.startWorkflow(first).run();
    expect([await handle.getResult(), await runtime.invokeWorkflow(second).run()]).toEqual(['a', 'b']);
    expect((await handle.getStatus())?.workflowClassName).toBe('First');
  });
});

const wrapped: string[] = [];

function Traced(_target: object, key: string, descriptor: PropertyDescriptor) {
  const inner = descriptor.value;
  descriptor.value = function (...args: unknown[]) {
    wrapped.push(key);
    return inner.apply(this, args);
  };
}

class Shop {
  static shopName?: string;

  @DBOSInitializer()
  static async init(ctx: InitContext) {
    const [{ one }] = await ctx.queryUserDB<{ one: number }>('select $1::int as one', 1);
    Shop.shopName = `${ctx.getConfig('shop.name')} ${one}`;
  }

  @Traced
  @GetApi('/above')
  @Step()
  static async above(_ctx: StepContext, n: number) {
    return n + 1;
  }

  @Step()
  @GetApi('/below')
  @Traced
  static async below(_ctx: StepContext, n: number) {
    return n + 1;
  }

  @GetApi('/names')
  static async names(
    _ctx: HandlerContext,
    /* not, this) */ first: string,
    second: string = [')', `,${1}`].join(/,\)/.source),
    third: string = 'c',
  ) {
    return [first, second, third];
  }

  @RequiredRole(['admin'])
  @Transaction()
  static async secret(ctx: TransactionContext) {
    return ctx.assumedRole;
  }

  @Transaction()
  static async callsDirectly(ctx: TransactionContext) {
    return Shop.secret(ctx);
  }

  @Workflow()
  static async waits(ctx: WorkflowContext) {
    await ctx.recv('go');
    return [Shop.shopName, await ctx.invoke(Shop).above(1), ctx.getConfig('shop.name'), ctx.request];
  }

  static async plain(_ctx: StepContext) {}
}

describe('a launched class', () => {
  test("works in any order of decorators, other libraries' included", async () => {
    const server = request((await launch([Shop])).getHandlersCallback());
    expect([(await server.get('/above?n=1')).body, (await server.get('/below?n=2')).body]).toEqual([2, 3]);
    expect(wrapped).toEqual(['above', 'below']);
  });

  test('has its parameter names read past comments and default values', async () => {
    const server = request((await launch([Shop])).getHandlersCallback());
    expect((await server.get('/names?first=a&second=b&third=d')).body).toEqual(['a', 'b', 'd']);
  });

  test('checks roles on a direct call too', async () => {
    const runtime = await launch([Shop]);
    await expect(runtime.invoke(Shop).callsDirectly()).rejects.toThrow(
      'Shop.secret requires one of these roles: admin',
    );
    expect(
      await runtime.invoke(Shop, undefined, { authenticatedUser: 'u', authenticatedRoles: ['admin'] }).callsDirectly(),
    ).toBe('admin');
  });

  test('refuses methods that are not durable and classes that were not launched', async () => {
    const runtime = await launch([]);
    await expect(runtime.invoke(Shop).plain()).rejects.toThrow('Shop.plain is not a workflow, transaction or step');
    await expect(runtime.invoke(Shop).above(1)).rejects.toBeInstanceOf(DBOSNotRegisteredError);
  });

  test('finishes its set-up before it resumes anything, and a test can replace a step or a setting', async () => {
    const { url } = await createDatabase();
    const first = await launch([Shop], url);
    const headers = { authorization: 'Bearer secret', 'x-api-key': 'secret', accept: 'text/plain' };
    await first.startWorkflow(Shop, 'resumed', { request: { headers, rawBody: 'secret' } }).waits();
    await first.destroy();
    Shop.shopName = undefined;
    const spy = jest.spyOn(Shop, 'above').mockResolvedValue(42);

    const second = await launch([Shop], url);
    second.setConfig('shop.name', 'Maps');
    await second.send('resumed', null, 'go');
    expect(await second.retrieveWorkflow('resumed').getResult()).toEqual([
      'Books 1',
      42,
      'Maps',
      { headers: { accept: 'text/plain' } },
    ]);
    expect(() => second.getConfig('shop.name', 5)).toThrow('has the type string');
    spy.mockRestore();
  });
});

test('an initializer can await a workflow that an earlier launch left unfinished', async () => {
  class Seed {
    @Workflow()
    static async seed(ctx: WorkflowContext) {
      return ctx.recv();
    }
  }
  class Seeder {
    static result: unknown;

    @DBOSInitializer()
    static async init(_ctx: InitContext) {
      await DBOS.send('seed', 'seeded');
      Seeder.result = await DBOS.withNextWorkflowID('seed', () => DBOS.invoke(Seed).seed());
    }
  }
  const { url } = await createDatabase();
  const first = await launch([Seed], url);
  await first.startWorkflow(Seed, 'seed').seed();
  await first.destroy();
  await launch([Seed, Seeder], url);
  expect(Seeder.result).toBe('seeded');
});

describe('the testing runtime', () => {
  test('two of them live in one process, each on its own database', async () => {
    const [first, second] = [
      await launch([Shop], (await createDatabase()).url),
      await launch([Shop], (await createDatabase()).url),
    ];
    await first.invoke(Shop, 'same').above(1);
    expect([await second.invoke(Shop, 'same').above(5), await first.invoke(Shop, 'same').above(9)]).toEqual([6, 2]);
  });

  test('wipes a configured database only when told to', async () => {
    const { url } = await createDatabase();
    const idsAfterLaunch = async (wipe: boolean) => {
      const runtime = await launch([Shop], url, wipe);
      const { workflowUUIDs } = await runtime.getWorkflows();
      await runtime.invoke(Shop, 'kept').above(1);
      await runtime.destroy();
      return workflowUUIDs;
    };
    expect([await idsAfterLaunch(false), await idsAfterLaunch(false), await idsAfterLaunch(true)]).toEqual([
      [],
      ['kept'],
      [],
    ]);
  });

  test('gets a database of its own when none is configured', async () => {
    const runtime = await createTestingRuntime([Shop]);
    afterFile(runtime.destroy);
    expect(await runtime.invoke(Shop).above(1)).toBe(2);
  });
});

describe('the schema', () => {
  test('is made once when several launch on an empty database together', async () => {
    const empty = await createDatabase();
    await Promise.all([1, 2, 3].map(() => launch([], empty.url)));
    const [{ count, last }] = await empty.query('select count(*)::int, max(number) as last from holdfast.migrations');
    expect(count).toBe(last);
  });

  test('may be newer than the code', async () => {
    const newer = await createDatabase();
    await (await launch([], newer.url)).destroy();
    await newer.query(
      `alter table holdfast.runs add column later int; insert into holdfast.migrations (number) values (999)`,
    );
    expect(await (await launch([Shop], newer.url)).invoke(Shop).above(1)).toBe(2);
  });

  test('is not touched without runMigrations, and the error names the command', async () => {
    const config = { databaseUrl: (await createDatabase()).url, runMigrations: false };
    await expect(createTestingRuntime([], config)).rejects.toThrow('holdfast migrate');
  });

  test('has no unlogged table', async () => {
    await launch([]);
    expect(
      await db.query(
        `select relname from pg_class where relnamespace = 'holdfast'::regnamespace and relpersistence <> 'p'`,
      ),
    ).toEqual([]);
  });
});
