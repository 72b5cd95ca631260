import { DBOS } from 'holdfast';
import type { Page } from 'playwright-core';
import { createDatabase, startProxy, until } from '../support';
import { withBrowserPage } from '../support/browser';
import { failOrder, launch, reaches, Shop, world } from './app';

afterEach(() => DBOS.shutdown());

/** Fails if the page throws, breaks its Content-Security-Policy or asks another server for anything. */
function withDashboard(admin: string, use: (page: Page) => Promise<void>): Promise<void> {
  return withBrowserPage(async (page) => {
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content.Security|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on('request', (request) => request.url().startsWith(admin) || faults.push(request.url()));
    await page.goto(admin);
    await use(page);
    expect(faults).toEqual([]);
  });
}

const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
const open = (page: Page, name: string) => page.getByRole('link', { name, exact: true }).press('Enter');

test('a failed order is found and forked from its failed step with the keyboard, and markup stays text', async () => {
  const admin = await launch((await createDatabase()).url);
  const id = 'order-<marquee>7</marquee>&x=1#/';
  const note = '<marquee>gift</marquee>';
  await failOrder(id, note);
  await failOrder('other');
  world.cardWorks = true;
  await (await DBOS.startWorkflow(Shop, { workflowID: 'order-8' }).order('fine')).getResult();
  world.reservations = 0;

  await withDashboard(admin, async (page) => {
    await open(page, 'Workflows');
    await button(page, 'Failed').press('Enter');
    await page.keyboard.press('/');
    await page.keyboard.type('order-');
    await page.getByText('1 workflow, newest first').waitFor();
    // The address alone leads to the same list.
    await page.reload();
    await page.getByText('1 workflow, newest first').waitFor();
    expect(await page.getByRole('searchbox').inputValue()).toBe('order-');
    expect(await page.locator('tbody').innerText()).toContain(`Declined: ${note}`);
    expect(await page.locator('marquee').count()).toBe(0);

    await open(page, id);
    await page.getByText(JSON.stringify(note), { exact: true }).waitFor();
    expect(await page.locator('.step[open]').innerText()).toMatch(/charge[^]*Declined: <marquee>gift/);
    expect(await page.locator('marquee').count()).toBe(0);

    await button(page, 'Fork from this step').press('Enter');
    expect(await page.getByLabel('From step').inputValue()).toBe('1');
    await page.keyboard.press('Enter');
    await page.locator('.title').getByText('Succeeded').waitFor();
    await page.getByText('kept from the original').waitFor();
    expect(await DBOS.listWorkflows({ forkedFrom: id })).toMatchObject([{ status: 'SUCCESS', output: 'paid' }]);
    expect(world.reservations).toBe(0);
  });
});

test('with a token, a backlog of several pages is cancelled, a limit is changed and a schedule is run', async () => {
  const proxy = await startProxy((await createDatabase()).url);
  const admin = await launch(proxy.url, { executorID: 'web-1', admin: { token: 's3cret' } });
  await DBOS.registerQueue('mail', { concurrency: 0 });
  await DBOS.createSchedule({ scheduleName: 'yearly', workflowFn: Shop.report, schedule: '0 0 1 7 *' });
  const enqueue = (workflowID: string) => DBOS.startWorkflow(Shop, { workflowID, queueName: 'mail' }).echo(1);

  await withDashboard(admin, async (page) => {
    await page.getByLabel('Token').fill('s3cret');
    await page.keyboard.press('Enter');
    await page.getByText('Nothing has failed').waitFor();
    await open(page, 'Workflows');
    await page.getByText('No workflows yet').waitFor();
    await enqueue('spared');
    await Promise.all(Array.from({ length: 120 }, (_, n) => enqueue(`mail-${n}`)));
    // They appear without a reload.
    await page.getByText('50 workflows on this page').waitFor();

    await page.goto(`${admin}/#/workflows?workflow_id_prefix=mail-`);
    await open(page, 'Older »');
    await page.getByRole('link', { name: '« Newest' }).waitFor();
    await page.locator('[aria-busy=false]').getByLabel('Select this page').check();
    await button(page, 'Select all that match').click();
    await button(page, 'Cancel').click();
    await button(page, 'Cancel workflows').click();
    await page.getByRole('heading', { name: 'Cancelled 120 workflows' }).waitFor();
    await page.keyboard.press('Escape');
    expect(await DBOS.listWorkflows({ status: 'ENQUEUED' })).toMatchObject([{ workflowID: 'spared' }]);

    await open(page, 'Queues');
    await button(page, 'Edit limits of mail').click();
    await page.getByLabel('Per worker').fill('2');
    await button(page, 'Save').click();
    await page.getByText('must not be above concurrency').waitFor();
    await page.getByLabel('Concurrency').fill('');
    await button(page, 'Save').click();
    await reaches('spared', 'SUCCESS');

    await open(page, 'Schedules');
    await button(page, 'Pause yearly').click();
    await button(page, 'Pause').click();
    await until(async () => (await DBOS.getSchedule('yearly'))?.status === 'PAUSED');
    await button(page, 'Trigger yearly').click();
    await button(page, 'Trigger').click();
    await page.getByText('"reported"').waitFor();

    await open(page, 'Workers');
    await page.getByText('This process').waitFor();
    proxy.refuse();
    await page.getByRole('alert').getByText('The database is unavailable').waitFor();
    proxy.restore();
    await page.getByRole('alert').waitFor({ state: 'detached' });
  });
});
