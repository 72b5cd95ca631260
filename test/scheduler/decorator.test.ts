import {
  ConfiguredInstance,
  createTestingRuntime,
  DBOS,
  DBOSClient,
  type DBOSConfig,
  DBOSInitializationError,
  DefaultRequiredRole,
  Scheduled,
  SchedulerConfig,
  SchedulerMode,
  Step,
  type TestingRuntime,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import { createDatabase, startProxy, type TestDatabase, until } from '../support';
import { EVERY_SECOND, everySecondOf, extendDowntime, keptLog, now, RARELY, slotsOf, untilFired } from './helpers';

const WHEN_ACTIVE = SchedulerMode.ExactlyOncePerIntervalWhenActive;

let db: TestDatabase;
let log: ReturnType<typeof keptLog>;
let running: (TestingRuntime | DBOSClient)[] = [];

async function launch(classes: Parameters<typeof createTestingRuntime>[0], config: DBOSConfig = {}) {
  const runtime = await createTestingRuntime(classes, { databaseUrl: db.url, logger: log.logger, ...config });
  running.push(runtime);
  return runtime;
}

async function connect() {
  const client = await DBOSClient.create({ databaseUrl: db.url, logger: log.logger });
  running.push(client);
  return client;
}

/** One release of a class whose `tick` has this schedule, or none. */
function release(config?: SchedulerConfig) {
  class Jobs {
    @(config ? Scheduled(config) : () => {})
    @Workflow()
    static async tick(_ctx: WorkflowContext, slot: Date, startedAt: Date) {
      return [slot, startedAt];
    }
  }
  return Jobs;
}

class Skipping {
  @DBOS.workflow()
  @Scheduled({ crontab: EVERY_SECOND, mode: WHEN_ACTIVE })
  static async tick(slot: Date, startedAt: Date) {
    return [slot, startedAt];
  }
}

beforeEach(async () => {
  db = await createDatabase();
  log = keptLog();
});
afterEach(async () => {
  await Promise.all(running.map((one) => one.destroy()));
  running = [];
  expect(log.lines.filter((line) => line.startsWith('error'))).toEqual([]);
});

test('by default it runs every minute and catches up, and the launch logs the next run', async () => {
  expect(new SchedulerConfig()).toEqual({ crontab: '* * * * *', mode: SchedulerMode.ExactlyOncePerInterval });
  await launch([release({})]);
  const schedule = {
    schedule: '* * * * *',
    automaticBackfill: true,
    declared: true,
    hasWorker: true,
    cronTimezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
  };
  expect(await DBOS.getSchedule('Jobs.tick')).toMatchObject(schedule);
  expect(log.lines).toContainEqual(expect.stringMatching(/^info .*"Jobs.tick".* runs next at 2.*:00\.000Z/));
});

test.each([
  ['no serializer', undefined],
  ['a serializer that knows no Dates', { name: () => 'json', stringify: JSON.stringify, parse: JSON.parse }],
])('methods of both styles get the times of the slot and of the start, with %s', async (_, serializer) => {
  const seen = new Map<string, unknown[]>();
  class Both {
    @Scheduled({ crontab: EVERY_SECOND })
    @Workflow()
    static async context(ctx: WorkflowContext, slot: Date, startedAt: Date) {
      seen.set(ctx.workflowUUID, [slot, startedAt]);
    }

    @DBOS.workflow()
    @Scheduled({ crontab: EVERY_SECOND })
    static async ambient(slot: Date, startedAt: Date) {
      seen.set(DBOS.workflowID!, [slot, startedAt]);
    }
  }
  await launch([Both], { serializer });
  for (const name of ['Both.context', 'Both.ambient']) {
    const slot = new Date((await untilFired(db, name, 0))[0]);
    const args = await until(() => seen.get(`sched-${name}-${slot.toISOString()}`));
    expect(args).toEqual([slot, expect.any(Date)]);
    expect(Number(args[1])).toBeGreaterThanOrEqual(Number(slot));
  }
});

test('runs begin with the first launch and overlap, unless their queue holds them back', async () => {
  class Endless {
    @Scheduled({ crontab: EVERY_SECOND })
    @Workflow()
    static async free(ctx: WorkflowContext) {
      await ctx.recv();
    }

    @Scheduled({ crontab: EVERY_SECOND, queueName: 'single' })
    @Workflow()
    static async queued(ctx: WorkflowContext) {
      await ctx.recv();
    }
  }
  await (await connect()).registerQueue('single', { concurrency: 1 });
  const launchedAt = await now(db);
  await launch([Endless]);
  const firstTwo = async (scheduleName: string) =>
    (await DBOS.listWorkflows({ scheduleName, limit: 2 })).map(({ status }) => status).join();
  await until(async () => (await firstTwo('Endless.free')) === 'PENDING,PENDING', 'two runs at once');
  await until(async () => (await firstTwo('Endless.queued')) === 'PENDING,ENQUEUED', 'a run that is held back');
  expect((await slotsOf(db, 'Endless.free'))[0]).toBeGreaterThanOrEqual(launchedAt);
});

test("a stored schedule's context goes through the serializer", async () => {
  const serializer = {
    name: () => 'base64',
    stringify: async (value: unknown) => btoa(JSON.stringify(value)),
    parse: async (text: string) => JSON.parse(atob(text)),
  };
  class Vault {
    @DBOS.workflow()
    static async open(slot: Date, context: string) {
      return [slot instanceof Date, context];
    }
  }
  await launch([Vault], { serializer });
  await DBOS.createSchedule({ scheduleName: 's', workflowFn: Vault.open, schedule: RARELY, context: 'top secret' });
  expect(await (await DBOS.triggerSchedule('s')).getResult()).toEqual([true, 'top secret']);
  const stored = await db.query(
    'select context from holdfast.schedules union all select input from holdfast.workflows',
  );
  expect(JSON.stringify(stored)).not.toContain('top secret');

  const client = await connect();
  expect(await client.listSchedules()).toMatchObject([{ scheduleName: 's', context: undefined }]);
  await expect(client.triggerSchedule('s')).rejects.toThrow(/Configure that serializer/);
});

test('downtime is made up for at a bounded pace by all processes together, or skipped in the other mode', async () => {
  const classes = [release({ crontab: EVERY_SECOND }), Skipping];
  const runtimes = [await launch(classes), await launch(classes)];
  await Promise.all(runtimes.map((runtime) => runtime.deactivateEventReceivers()));
  await extendDowntime(db, 150_000);
  const restartedAt = await now(db);
  const skippedBefore = await slotsOf(db, 'Skipping.tick');
  await Promise.all(runtimes.map((runtime) => runtime.initEventReceivers()));

  const slots = await untilFired(db, 'Jobs.tick', restartedAt);
  expect(slots.length).toBeGreaterThan(150);
  expect(slots).toEqual(everySecondOf(slots));
  const [{ most }] = await db.query(
    `select max(count)::integer as most from (
       select count(*) over (order by created_at range interval '500 ms' preceding)
       from holdfast.workflow_status where schedule_name = 'Jobs.tick') windows`,
  );
  expect(most).toBeLessThanOrEqual(100);
  const skipping = await untilFired(db, 'Skipping.tick', restartedAt);
  expect(skipping.filter((slot) => slot < restartedAt)).toEqual(skippedBefore);
});

test('a process with an outdated view does not start a slot again whose run was deleted', async () => {
  const Jobs = release({ crontab: EVERY_SECOND });
  const proxy = await startProxy(db.url);
  await launch([Jobs]);
  await launch([Jobs], { databaseUrl: proxy.url });
  // Its statement for one slot is repeated only after the other process has moved on and that slot's run is gone.
  await proxy.swallowReply((request) => request.includes('fire_schedule'));
  proxy.refuse();
  const slots = await untilFired(db, 'Jobs.tick', (await now(db)) + 1000);
  await DBOS.deleteWorkflows(slots.map((slot) => `sched-Jobs.tick-${new Date(slot).toISOString()}`));
  await running[0].destroy();
  proxy.restore();
  const later = await untilFired(db, 'Jobs.tick');
  expect(later[0]).toBe(slots.at(-1)! + 1000);
  expect(later).toEqual(everySecondOf(later));
});

test('the slots during an outage of the database are started afterwards, in either mode', async () => {
  const proxy = await startProxy(db.url);
  await launch([Skipping], { databaseUrl: proxy.url });
  await untilFired(db, 'Skipping.tick', 0);
  proxy.refuse();
  const cutAt = await now(db);
  await until(async () => (await now(db)) > cutAt + 2000);
  proxy.restore();
  const slots = await untilFired(db, 'Skipping.tick');
  expect(slots).toEqual(everySecondOf(slots));
});

test('a lost reply neither doubles a slot nor makes a new schedule look taken', async () => {
  const proxy = await startProxy(db.url);
  await launch([Skipping], { databaseUrl: proxy.url });
  const lostCreation = proxy.swallowReply((request) => request.includes('"name":"new"'));
  await DBOS.createSchedule({ scheduleName: 'new', workflowFn: Skipping.tick, schedule: RARELY });
  await lostCreation;
  await proxy.swallowReply((request) => request.includes('fire_schedule'));
  const slots = await untilFired(db, 'Skipping.tick');
  expect(slots).toEqual(everySecondOf(slots));
  await DBOS.getResult(`sched-Skipping.tick-${new Date(slots[0]).toISOString()}`);
});

describe('deploys', () => {
  const crontabOf = async (client: DBOSClient) => (await client.getSchedule('Jobs.tick'))?.schedule;

  test('a pause outlasts launches, and only the code changes or deletes the schedule', async () => {
    const client = await connect();
    const first = await launch([release({ crontab: RARELY })]);
    await client.pauseSchedule('Jobs.tick');
    await first.destroy();
    await (await launch([release()])).destroy();
    await launch([release({ crontab: EVERY_SECOND, timezone: 'Asia/Tokyo' })]);
    const expected = { status: 'PAUSED', schedule: EVERY_SECOND, cronTimezone: 'Asia/Tokyo' };
    const entry = { workflowName: 'other', schedule: RARELY };
    await expect(client.deleteSchedule('Jobs.tick')).rejects.toThrow(/comes from @Scheduled/);
    await expect(client.updateSchedule('Jobs.tick', { schedule: RARELY })).rejects.toThrow(/comes from @Scheduled/);
    await expect(
      client.applySchedules(['Jobs.tick', 'other'].map((scheduleName) => ({ scheduleName, ...entry }))),
    ).rejects.toThrow(/comes from @Scheduled/);
    expect(await client.listSchedules()).toMatchObject([expected]);
  });

  test('the last launch decides the crontab, and a survivor takes over when that process is gone', async () => {
    const client = await connect();
    await launch([release({ crontab: RARELY })]);
    const newer = await launch([release({ crontab: EVERY_SECOND })]);
    await untilFired(db, 'Jobs.tick', (await now(db)) + 1000);
    expect(await crontabOf(client)).toBe(EVERY_SECOND);
    await newer.destroy();
    await until(async () => (await crontabOf(client)) === RARELY);
  });

  test('a removed decorator takes its schedule along once the last old process has stopped', async () => {
    const client = await connect();
    const old = await launch([release({ crontab: EVERY_SECOND })]);
    await launch([release()]);
    await untilFired(db, 'Jobs.tick');
    await old.destroy();
    await until(async () => (await crontabOf(client)) === undefined);
  });

  test('a program without the class leaves its schedule alone', async () => {
    await (await launch([release({ crontab: RARELY })])).destroy();
    await launch([Skipping]);
    expect(await DBOS.getSchedule('Jobs.tick')).toMatchObject({ hasWorker: false });
    expect(log.lines).toContainEqual(expect.stringMatching(/^warn .*"Jobs.tick" does not fire/));
    await DBOS.deleteSchedule('Jobs.tick');
    expect(await DBOS.getSchedule('Jobs.tick')).toBeNull();
  });

  test('the latest version decides and runs, also after a rollback', async () => {
    const client = await connect();
    const versionOfNextRun = async () => {
      const slot = new Date((await untilFired(db, 'Jobs.tick')).at(-1)!);
      const id = `sched-Jobs.tick-${slot.toISOString()}`;
      await client.getResult(id);
      return (await client.getWorkflow(id))?.applicationVersion;
    };
    const v1 = release({ crontab: EVERY_SECOND });
    await (await launch([v1], { applicationVersion: 'v1' })).destroy();
    await launch([release({ crontab: '0-59 * * * * *' })], { applicationVersion: 'v2' });
    await launch([v1], { applicationVersion: 'v1' });
    expect([await versionOfNextRun(), await crontabOf(client)]).toEqual(['v2', '0-59 * * * * *']);

    await client.setLatestApplicationVersion('v1');
    await until(async () => (await crontabOf(client)) === EVERY_SECOND);
    expect(await versionOfNextRun()).toBe('v1');
  });
});

describe('bad set-up fails the launch and names the method', () => {
  @DefaultRequiredRole(['admin'])
  class Guarded {
    @Scheduled() @Workflow() static async tick(_ctx: WorkflowContext) {}
  }
  class NoWorkflow {
    @Scheduled() @Step() static async tick() {}
  }
  class Instance extends ConfiguredInstance {
    @Scheduled() @Workflow() async tick(_ctx: WorkflowContext) {}
  }
  class Twice {
    @Scheduled() @Scheduled() @Workflow() static async tick(_ctx: WorkflowContext) {}
  }
  class Greedy {
    @Scheduled() @Workflow() static async tick(_ctx: WorkflowContext, _slot: Date, _start: Date, _more: string) {}
  }

  test('in each way', async () => {
    for (const [target, message] of [
      [release({ crontab: '* 25 * * *' }), /Jobs.tick: .*bad hour field/],
      [release({ timezone: 'Nowhere' }), /Jobs.tick: .*no time zone "Nowhere"/],
      [release({ mode: 'Sometimes' as never }), /Jobs.tick: .*mode must be one of/],
      [release({ cron: RARELY } as never), /Jobs.tick: .*no option "cron"/],
      [Guarded, /Guarded.tick.*requires a role \(admin\)/],
      [NoWorkflow, /NoWorkflow.tick.*not a workflow/],
      [Instance, /Instance.tick.*instance method/],
      [Twice, /Twice.tick has @Scheduled twice/],
      [Greedy, /Greedy.tick: It must accept two Dates.*_more/],
    ] as const) {
      const launched = launch([target]);
      await expect(launched).rejects.toThrow(message);
      await expect(launched).rejects.toThrow(DBOSInitializationError);
    }
    expect(await db.query('select from holdfast.schedules')).toEqual([]);
  });
});
