import { join } from 'node:path';
import { DBOS } from 'holdfast';
import { Cluster } from '../../src/embedded/cluster';
import { failOrder, reaches, Shop, world } from '../admin/app';
import {
  afterFile,
  cliPath,
  fixturePath,
  startProcess,
  tempDirectory,
  useDatabase,
  type ProcessOptions,
} from '../support';

const db = useDatabase();
const cwd = tempDirectory();
beforeAll(() => {
  DBOS.setConfig({ databaseUrl: db.url, logLevel: 'silent' });
  return DBOS.launch();
});
afterAll(() => DBOS.shutdown());

async function holdfast(words: string, env: ProcessOptions['env'] = { DATABASE_URL: db.url }) {
  const child = startProcess([process.execPath, cliPath, ...words.split(' ')], { cwd, env });
  return { code: (await child.exited).code, stdout: child.stdout, stderr: child.stderr };
}

async function json(words: string, env?: ProcessOptions['env']) {
  const { code, stdout, stderr } = await holdfast(`${words} --json`, env);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

test('a failed order is listed, inspected and forked from its failed step', async () => {
  await failOrder('order-1', 'no \x1b[2Jfunds');
  await DBOS.startWorkflow(Shop, { workflowID: 'other' }).echo(1);
  const [list, get, steps] = await Promise.all(
    ['list --status error --since 1h', 'get order-1', 'steps order-1'].map((words) => holdfast(`workflow ${words}`)),
  );
  expect(list.stdout).toMatch(/^ID +WORKFLOW +STATUS .*\norder-1 +Shop\.order +ERROR .*\n$/);
  expect(get.stdout).toMatch(/^Error +.*Declined: no \\u001b\[2Jfunds/m);
  expect(steps.stdout).toMatch(/^0 +reserve .*\n1 +charge .* failed: /m);
  expect(list.stdout + get.stdout + steps.stdout).not.toContain('\x1b');

  Object.assign(world, { cardWorks: true, reservations: 0 });
  expect(await json('workflow fork order-1 --new-id again')).toEqual([
    { workflowID: 'order-1', done: true, forkID: 'again' },
  ]);
  expect([await DBOS.retrieveWorkflow('again').getResult(), world.reservations]).toEqual(['paid', 0]);
  expect(await json('workflow fork --prefix order- --yes')).toEqual([]);
});

test('masked arguments stay masked', async () => {
  await DBOS.startWorkflow(Shop, { workflowID: 'masked' }).signUp('ann', 'hunter2', { number: '4242-4242' });
  await reaches('masked', 'ERROR');
  const [workflow, steps] = await Promise.all([json('workflow get masked'), json('workflow steps masked')]);
  expect(workflow.input).toEqual(['ann', '[hidden]', expect.stringMatching(/^[0-9a-f]{64}$/)]);
  expect(steps).toHaveLength(2);
  expect(JSON.stringify([workflow, steps])).not.toMatch(/hunter2|4242-4242/);
});

test('bulk work asks first, shows progress, and touches only what matches', async () => {
  await DBOS.registerQueue('mail', { concurrency: 0 });
  const enqueue = (workflowID: string) => DBOS.startWorkflow(Shop, { workflowID, queueName: 'mail' }).echo(1);
  await Promise.all(['spared', ...Array.from({ length: 250 }, (_, n) => `mail-${n}`)].map(enqueue));
  expect(await holdfast('workflow cancel --prefix mail-')).toMatchObject({
    code: 1,
    stderr: 'This would cancel 250 workflows. Add --yes to do it.\n',
  });
  expect(await json('queue list')).toMatchObject([{ name: 'mail', enqueued: 251, concurrency: 0 }]);
  expect(await holdfast('workflow cancel --prefix mail- --yes')).toEqual({
    code: 0,
    stdout: 'Cancelled 250 workflows.\n',
    stderr: '200 of 250\n250 of 250\n',
  });
  expect(await holdfast('workflow resume mail-0 order-1')).toEqual({
    code: 2,
    stdout: 'Resumed 1 workflow.\n',
    stderr: 'Cannot resume order-1: Its status is ERROR. Fork it to try again.\n',
  });
  await reaches('mail-0', 'SUCCESS');
  expect(await json('workflow delete mail-1')).toEqual([{ workflowID: 'mail-1', done: true }]);
  expect(await DBOS.listWorkflows({ status: 'CANCELLED' })).toHaveLength(248);
  expect(await DBOS.listQueuedWorkflows()).toMatchObject([{ workflowID: 'spared' }]);
});

test('a schedule is paused, triggered and resumed', async () => {
  await DBOS.createSchedule({ scheduleName: 'yearly', workflowFn: Shop.report, schedule: '0 0 1 7 *' });
  expect((await holdfast('schedule pause yearly')).stdout).toBe('Paused yearly.\n');
  const [list, run] = await Promise.all([holdfast('schedule list'), json('schedule trigger yearly')]);
  expect(list.stdout).toMatch(/^yearly +Shop\.report +0 0 1 7 \* .* PAUSED/m);
  await reaches(run.workflowID, 'SUCCESS');
  await json('schedule resume yearly');
  expect((await DBOS.getSchedule('yearly'))?.status).toBe('ACTIVE');
});

test.each([
  ['workflow get none', 2, 'none'],
  ['schedule pause none', 2, 'There is no schedule named "none"'],
  ['workflow delete --yes', 1, 'either workflow IDs or filters'],
  ['workflow delete --yes --prefix=', 1, 'must not be empty'],
  ['workflow list --status broken', 1, 'ENQUEUED'],
])('%s ends with code %i', async (words, code, message) => {
  expect(await holdfast(words)).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) });
});

test("the commands reach a running application's embedded database, and make none elsewhere", async () => {
  const env = { DATABASE_URL: undefined };
  expect(await holdfast('workflow list', env)).toMatchObject({ code: 1, stderr: expect.stringContaining('--appDir') });

  const app = tempDirectory({
    'dist/operations.js': `require(${JSON.stringify(fixturePath('cli/app'))});`,
    'dbos-config.yaml': 'runtimeConfig: {host: 127.0.0.1}',
  });
  afterFile(() => new Cluster(join(app, '.holdfast')).stop('QUIT'));
  const server = startProcess([process.execPath, cliPath, 'start', '-p', '0'], { cwd: app, env });
  const [, url] = await server.waitForOutput(/is listening on (\S+)\n/);
  const answer = fetch(`${url}/slow`, { method: 'POST', headers: { 'Idempotency-Key': 'slow' } });
  await server.waitForMessage('in the step');
  expect(await json(`workflow list -d ${app} --load-app`, env)).toMatchObject([
    { workflowID: 'slow', status: 'PENDING' },
  ]);
  server.send('go on');
  expect(await (await answer).text()).toBe('finished');
  await server.kill('SIGTERM');
});
