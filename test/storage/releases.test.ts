import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DBOS, DBOSQueueDeduplicatedError, DBOSResponseError } from 'holdfast';
import { failureOf, recordingLogger } from '../engine/app';
import { echo, serializer, stage, VALUES, VERSION } from '../fixtures/storage/app';
import { dumpSchema } from '../fixtures/storage/dump';
import { projectRoot, useDatabase } from '../support';

const releases = join(__dirname, 'releases');
const ORDER = ['debit', VALUES, 402, true, 'credit'];
const resultsOf = (...ids: string[]) => Promise.all(ids.map((id) => DBOS.getResult(id)));
const statusOf = async (id: string) => (await DBOS.getWorkflowStatus(id))!;

test('the current version has a stored database', () => {
  const { version } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
  expect(readdirSync(releases)).toContain(`${version}.sql`);
});

describe.each(readdirSync(releases))('the database %s', (file) => {
  const db = useDatabase();
  const { logger, entries } = recordingLogger();
  let statuses: string[];

  beforeAll(async () => {
    await db.query(readFileSync(join(releases, file), 'utf8'));
    statuses = (await db.query('select distinct status from holdfast.workflow_status')).map((row) => row.status);
    stage.ran.length = 0;
    DBOS.setConfig({ databaseUrl: db.url, applicationVersion: VERSION, serializer, logger });
    await DBOS.launch();
  });
  afterAll(() => DBOS.shutdown());

  test('has workflows in every state', () => {
    expect(statuses.sort().join()).toBe(
      'CANCELLED,DELAYED,ENQUEUED,ERROR,MAX_RECOVERY_ATTEMPTS_EXCEEDED,PENDING,SUCCESS',
    );
  });

  test('is migrated to the schema of a new one, so no released migration has changed', async () => {
    const current = readFileSync(join(projectRoot, 'api', 'schema.sql'), 'utf8');
    expect(await dumpSchema(db.query)).toBe(current.slice(current.indexOf('create schema')));
  });

  test('gives finished workflows whole', async () => {
    expect(await resultsOf('succeeded', 'forked')).toEqual([VALUES, VALUES]);
    expect(await statusOf('succeeded')).toMatchObject({ input: [VALUES], attributes: { customer: 7 } });
    expect((await statusOf('forked')).forkedFrom).toBe('succeeded');
    expect(await DBOS.listWorkflowSteps('succeeded')).toMatchObject([{ name: 'echo', output: VALUES }]);
    const error = await failureOf(DBOS.getResult('failed'));
    expect(error).toBeInstanceOf(DBOSResponseError);
    expect([error.status, error.message, error.cause.name]).toEqual([402, 'Declined.', 'RangeError']);
  });

  test('finishes those that were running, as they would have', async () => {
    expect(await resultsOf('running', 'racing', 'parent', 'signed-in', 'posted')).toEqual([
      ORDER,
      'quick',
      ['first child', ORDER],
      ['clerk', ['sales']],
      { item: 'tea', url: '/orders?via=web' },
    ]);
  });

  test('wakes those that wait, with their messages, events and streams', async () => {
    expect(await DBOS.getEvent('listener', 'state')).toBe('listening');
    for (const id of ['listener', 'sealed']) await DBOS.send(id, 'now', 'go');
    expect(await resultsOf('listener', 'sealed', 'watcher', 'napping')).toEqual([
      [VALUES, 'now', 'unread'],
      ['secret', 'now', null],
      true,
      'awake',
    ]);
    const progress = [];
    for await (const value of DBOS.readStream('listener', 'progress')) progress.push(value);
    expect(progress).toEqual([1, 2]);
  });

  test('works off its queues by their rules', async () => {
    const ids = ['head', 'high', 'low', 'by-sql', 'lane-head', 'lane-next', 'debounced'];
    expect(await resultsOf(...ids)).toEqual([ORDER, 'high', 'low', { from: 'sql' }, ORDER, 'lane-next', 'bounced']);
    const inOrderOfRunning = (...some: string[]) =>
      stage.ran.map((entry) => entry.split(' ')[0]).filter((id) => some.includes(id));
    expect(inOrderOfRunning('by-sql', 'low', 'high', 'head')).toEqual(['head', 'high', 'low', 'by-sql']);
    expect(inOrderOfRunning('lane-next', 'lane-head')).toEqual(['lane-head', 'lane-next']);
    const duplicate = DBOS.startWorkflow(echo, { queueName: 'line', enqueueOptions: { deduplicationID: 'later' } });
    expect(await failureOf(duplicate(1))).toBeInstanceOf(DBOSQueueDeduplicatedError);
  });

  test('resumes those that were stopped or delayed', async () => {
    const ids = ['cancelled', 'given-up', 'halted', 'delayed'];
    expect((await statusOf('delayed')).status).toBe('DELAYED');
    await DBOS.resumeWorkflows(ids);
    expect(await resultsOf(...ids)).toEqual([ORDER, 'survived', 'repaired', 'delayed']);
  });

  test('keeps its schedule', async () => {
    expect(await DBOS.getSchedule('leap')).toMatchObject({ schedule: '0 0 29 2 *', status: 'PAUSED', context: VALUES });
  });

  test('has in the end repeated nothing, and left only the long sleep', async () => {
    const unfinished = await db.query('select workflow_id from holdfast.workflow_status where completed_at is null');
    expect(unfinished).toEqual([{ workflow_id: 'hibernating' }]);
    const paid = await db.query(`select string_agg(leg, ' ' order by leg) as legs from payments group by workflow`);
    expect(paid).toEqual(Array(5).fill({ legs: 'credit debit' }));
    expect(stage.ran.filter((entry) => !/ (hold|echo)$/.test(entry) || entry.startsWith('parent-0'))).toEqual([]);
    expect(entries.filter((entry) => /^(warn|error)/.test(entry))).toEqual([]);
  });
});
