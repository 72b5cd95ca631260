import {
  DBOS,
  DBOSClient,
  DBOSInvalidWorkflowTransitionError,
  ConfiguredInstance,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import { until, useDatabase } from '../support';
import { EVERY_SECOND, everySecondOf, keptLog, now, RARELY, slotsOf, untilFired } from './helpers';

const db = useDatabase();
const { logger, lines } = keptLog();
let client: DBOSClient;

const calls: unknown[] = [];
const echo = DBOS.registerWorkflow(
  async (slot: Date, context: unknown) => {
    calls.push(context);
    return { slot, context };
  },
  { name: 'echo' },
);
const perform = DBOS.registerWorkflow(async (what: string) => attempts[what](), { name: 'perform' });
const attempts: Record<string, () => Promise<unknown>> = {
  async manage() {
    await DBOS.createSchedule({ scheduleName: 'inner', workflowFn: echo, schedule: RARELY, context: 1n });
    await DBOS.pauseSchedule('inner');
    return DBOS.getSchedule('inner');
  },
  trigger: () => DBOS.triggerSchedule('inner'),
  backfill: () => DBOS.backfillSchedule('inner', new Date(0), new Date(1)),
  apply: () => DBOS.applySchedules([]),
};

class Reports {
  @Workflow()
  static async monthly(ctx: WorkflowContext, slot: Date, region: string) {
    return `${ctx.workflowUUID} ${slot.toISOString()} ${region}`;
  }

  @DBOS.requiredRole(['admin'])
  @DBOS.workflow()
  static async secret() {}

  @DBOS.step()
  static async part() {}
}

class Tenant extends ConfiguredInstance {
  @DBOS.workflow()
  async bill() {}
}
const tenant = new Tenant('one');

const create = (scheduleName: string, schedule = RARELY, more = {}) =>
  DBOS.createSchedule({ scheduleName, workflowFn: echo, schedule, ...more });
const names = async (filter = {}) => (await DBOS.listSchedules(filter)).map((schedule) => schedule.scheduleName);

beforeAll(async () => {
  // Without the bus, nothing here would be felt in time.
  DBOS.setConfig({ databaseUrl: db.url, logger, schedulerPollingIntervalMs: 3_600_000 });
  await DBOS.launch();
  client = await DBOSClient.create({ databaseUrl: db.url, logger });
});
afterEach(async () => {
  for (const name of await names()) await DBOS.deleteSchedule(name);
  expect(lines.filter((line) => line.startsWith('error'))).toEqual([]);
});
afterAll(async () => {
  await client.destroy();
  await DBOS.shutdown();
});

test('a run gets its slot and the context, and carries the name of its schedule', async () => {
  const context = { since: new Date(5), limit: 10n, tags: new Set(['a\0']) };
  await create("it's", EVERY_SECOND, { context });
  const [slot] = await untilFired(db, "it's");
  const handle = DBOS.retrieveWorkflow(`sched-it's-${new Date(slot).toISOString()}`);
  expect(await handle.getResult()).toEqual({ slot: new Date(slot), context });
  const status = await handle.getStatus();
  expect(status).toMatchObject({ scheduleName: "it's", workflowName: 'echo' });
  expect(status!.createdAt).toBeGreaterThanOrEqual(slot);
  await DBOS.pauseSchedule("it's");
  const last = new Date((await slotsOf(db, "it's")).at(-1)!).toISOString();
  expect(await DBOS.getSchedule("it's")).toMatchObject({ context, lastFiredAt: last, nextRunAt: null });
});

test('a schedule reads back as it was created, with its next run', async () => {
  const options = { cronTimezone: 'Asia/Tokyo', automaticBackfill: true, queueName: 'later' };
  await create('full', RARELY, { context: null, options });
  expect(await client.getSchedule('full')).toEqual({
    scheduleId: expect.any(String),
    scheduleName: 'full',
    workflowName: 'echo',
    workflowClassName: '',
    schedule: RARELY,
    status: 'ACTIVE',
    context: null,
    ...options,
    lastFiredAt: null,
    nextRunAt: '2044-02-28T15:00:00.000Z',
    declared: false,
    hasWorker: true,
  });
  expect(await DBOS.getSchedule('absent')).toBeNull();
});

test('the list is filtered by status, workflow and prefix, and a prefix is plain text', async () => {
  await Promise.all([create('a%1'), create('ab'), create('b', RARELY, { workflowFn: Reports.monthly })]);
  await DBOS.pauseSchedule('ab');
  expect(await names()).toEqual(['a%1', 'ab', 'b']);
  expect(await names({ status: 'PAUSED' })).toEqual(['ab']);
  expect(await names({ workflowName: 'monthly' })).toEqual(['b']);
  expect(await names({ scheduleNamePrefix: ['a%', 'b'], status: ['ACTIVE'] })).toEqual(['a%1', 'b']);
  await expect(names({ status: 'paused' })).rejects.toThrow(/status must be ACTIVE or PAUSED/);
});

test("a client's changes are felt at once, also for a workflow in the context style", async () => {
  const workflow = { workflowName: 'monthly', workflowClassName: 'Reports' };
  await client.createSchedule({ scheduleName: 'remote', ...workflow, schedule: RARELY, context: 'north' });
  await client.updateSchedule('remote', { schedule: EVERY_SECOND });
  const slot = new Date((await untilFired(db, 'remote'))[0]).toISOString();
  expect(await client.getResult(`sched-remote-${slot}`)).toBe(`sched-remote-${slot} ${slot} north`);
});

test('a pause is skipped, or made up for with automaticBackfill; a deleted schedule fires no more', async () => {
  await DBOS.applySchedules([
    { scheduleName: 'skips', workflowFn: echo, schedule: EVERY_SECOND },
    { scheduleName: 'makes-up', workflowFn: echo, schedule: EVERY_SECOND, automaticBackfill: true },
    { scheduleName: 'deleted', workflowFn: echo, schedule: EVERY_SECOND },
    { scheduleName: 'witness', workflowFn: echo, schedule: EVERY_SECOND },
  ]);
  await untilFired(db, 'witness');
  await Promise.all([
    client.pauseSchedule('skips'),
    client.pauseSchedule('makes-up'),
    client.deleteSchedule('deleted'),
  ]);
  const pausedAt = await now(db);
  await untilFired(db, 'witness', pausedAt + 1000);
  for (const name of ['skips', 'makes-up', 'deleted']) {
    expect((await slotsOf(db, name)).filter((slot) => slot > pausedAt)).toEqual([]);
  }

  const resumedAt = await now(db);
  await Promise.all([client.resumeSchedule('skips'), client.resumeSchedule('makes-up')]);
  const inPause = (slot: number) => slot > pausedAt && slot <= resumedAt;
  expect((await untilFired(db, 'skips', resumedAt)).filter(inPause)).toEqual([]);
  const madeUp = await untilFired(db, 'makes-up', resumedAt);
  expect(madeUp.filter(inPause).length).toBeGreaterThanOrEqual(2);
  expect(madeUp).toEqual(everySecondOf(madeUp));
});

test('no slot is lost while the queue is unknown, and a partitioned queue is keyed by the schedule', async () => {
  await create('queued', EVERY_SECOND, { options: { queueName: 'tardy' } });
  const createdAt = await now(db);
  await create('beside', EVERY_SECOND);
  await untilFired(db, 'beside', createdAt + 1000);
  const warnings = () => lines.filter((line) => /^warn .*"queued".*no queue named "tardy"/.test(line));
  await until(() => warnings().length > 0);
  await DBOS.registerQueue('tardy', { partitionQueue: true });
  const slots = await untilFired(db, 'queued', createdAt + 1000);
  expect(slots[0]).toBeLessThanOrEqual(createdAt + 1000);
  expect(slots).toEqual(everySecondOf(slots));
  expect(warnings()).toHaveLength(1);
  const [run] = await DBOS.listWorkflows({ scheduleName: 'queued' });
  await DBOS.getResult(run.workflowID);
  expect(run).toMatchObject({ queueName: 'tardy', queuePartitionKey: 'queued' });
});

test('applySchedules replaces definitions, keeps the ID and status, and is all or nothing', async () => {
  await create('kept', RARELY, { context: 1, options: { queueName: 'q' } });
  await DBOS.pauseSchedule('kept');
  const before = await DBOS.getSchedule('kept');
  const entries = ['kept', 'added'].map((scheduleName) => ({ scheduleName, workflowFn: echo, schedule: '0 0 29 2 *' }));
  const bad = { scheduleName: 'bad', workflowFn: echo, schedule: '* 24 * * *' };
  await expect(DBOS.applySchedules([...entries, bad])).rejects.toThrow(/hour field/);
  await expect(DBOS.applySchedules([...entries, entries[0]])).rejects.toThrow(/"kept" twice/);
  expect(await DBOS.listSchedules()).toEqual([before]);

  await DBOS.applySchedules(entries);
  expect(await names()).toEqual(['added', 'kept']);
  const replaced = { schedule: '0 0 29 2 *', context: undefined, queueName: null };
  expect(await DBOS.getSchedule('kept')).toEqual({ ...before, ...replaced });
});

test('updateSchedule changes only what it is given, and new times do not reach into the past', async () => {
  await create('edited', RARELY, { context: 1, options: { queueName: 'q', automaticBackfill: true } });
  const before = await DBOS.getSchedule('edited');
  await DBOS.updateSchedule('edited', { context: 2, queueName: null });
  expect(await DBOS.getSchedule('edited')).toEqual({ ...before, context: 2, queueName: null });

  await db.query('update holdfast.schedules set position_ms = position_ms - 60000');
  const changedAt = await now(db);
  await DBOS.updateSchedule('edited', { schedule: EVERY_SECOND });
  expect((await untilFired(db, 'edited'))[0]).toBeGreaterThan(changedAt);
});

test('a backfill runs the slots between two times once, and none that are yet to come', async () => {
  await create('history', '0 0 1 1 *', { context: 'history', options: { cronTimezone: 'UTC' } });
  const first = await DBOS.backfillSchedule('history', new Date('2020-01-01'), new Date('2023-01-01'));
  expect(first.map((handle) => handle.workflowID)).toEqual([
    'sched-history-2021-01-01T00:00:00.000Z',
    'sched-history-2022-01-01T00:00:00.000Z',
  ]);
  await DBOS.waitAll(first);
  const second = await client.backfillSchedule('history', new Date('2019-12-31T23:59:59.5Z'), new Date('2999-01-01'));
  await client.waitAll(second);
  expect(second).toHaveLength(new Date().getUTCFullYear() - 2019);
  expect(calls.filter((context) => context === 'history')).toHaveLength(second.length);
  expect((await DBOS.getSchedule('history'))!.lastFiredAt).toBeNull();
});

test('a backfill that is too long or has bad times starts nothing', async () => {
  await create('long', '* * * 2 *');
  await expect(DBOS.backfillSchedule('long', new Date(0), new Date())).rejects.toThrow(/at most 20000 runs/);
  await expect(DBOS.backfillSchedule('long', new Date(), new Date(0))).rejects.toThrow(/the earlier one first/);
  await expect(DBOS.backfillSchedule('long', new Date(NaN), new Date())).rejects.toThrow(/valid Dates/);
  expect(await slotsOf(db, 'long')).toEqual([]);
});

test('a trigger runs a paused schedule once', async () => {
  await create('manual', RARELY, { context: 'by hand' });
  await DBOS.pauseSchedule('manual');
  const handle = await client.triggerSchedule<{ slot: Date }>('manual');
  const result = await handle.getResult();
  expect(result).toMatchObject({ context: 'by hand' });
  expect(handle.workflowID).toBe(`sched-manual-trigger-${result.slot.toISOString()}`);
  expect(await DBOS.listWorkflows({ scheduleName: 'manual' })).toHaveLength(1);
});

test('a workflow records its schedule calls, and may not trigger, backfill or apply', async () => {
  const handle = await DBOS.startWorkflow(perform)('manage');
  const result = await handle.getResult();
  expect(result).toMatchObject({ status: 'PAUSED', context: 1n });
  await DBOS.deleteSchedule('inner');
  expect(await (await DBOS.forkWorkflow(handle.workflowID, 3)).getResult()).toEqual(result);
  expect(await names()).toEqual([]);
  for (const what of ['trigger', 'backfill', 'apply']) {
    await expect(perform(what)).rejects.toThrow(DBOSInvalidWorkflowTransitionError);
  }
});

test('a schedule whose workflow nobody has is pointed out', async () => {
  await client.createSchedule({ scheduleName: 'typo', workflowName: 'ecko', schedule: EVERY_SECOND });
  await until(() => lines.some((line) => /^warn .*"typo" does not fire.* has ecko/.test(line)));
  expect(await client.getSchedule('typo')).toMatchObject({ hasWorker: false });
});

test('unknown names are ignored by pause, resume and delete, and refused by the rest', async () => {
  await Promise.all([DBOS.pauseSchedule('no'), DBOS.resumeSchedule('no'), DBOS.deleteSchedule('no')]);
  const unknown = /There is no schedule named "no"/;
  await expect(DBOS.updateSchedule('no', {})).rejects.toThrow(unknown);
  await expect(DBOS.triggerSchedule('no')).rejects.toThrow(unknown);
  await expect(DBOS.backfillSchedule('no', new Date(0), new Date())).rejects.toThrow(unknown);
});

test.each([
  [{ scheduleName: 'taken' }, /"taken" already exists/],
  [{ scheduleName: 'a\0' }, /scheduleName must be/],
  [{ scheduleName: 'x'.repeat(901) }, /scheduleName must be/],
  [{ schedule: undefined }, /needs 5 fields/],
  [{ schedule: 5 }, /schedule must be a crontab/],
  [{ options: { cronTimezone: 'Mars/Olympus' } }, /no time zone "Mars\/Olympus"/],
  [{ options: { timezone: 'UTC' } }, /no option "timezone"/],
  [{ context: () => {} }, /cannot be stored/],
  [{ workflowFn: async function plain() {} }, /plain is not a registered workflow/],
  [{ workflowFn: Reports.part }, /Reports.part cannot be scheduled: it is not a workflow/],
  [{ workflowFn: Reports.secret }, /Reports.secret cannot be scheduled: it requires a role/],
  [{ workflowFn: tenant.bill }, /Tenant.bill cannot be scheduled: it is an instance method/],
])('a bad schedule is refused: %#', async (given, message) => {
  await create('taken');
  await expect(create('new', RARELY, given)).rejects.toThrow(message);
  expect(await names()).toEqual(['taken']);
});
