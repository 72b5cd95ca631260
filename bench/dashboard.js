// How long each view of the dashboard and /metrics take to answer with a million workflows stored.
const { setTimeout: sleep } = require('node:timers/promises');
const { freePort } = require('../dist/src/embedded/ports');
const { withChild } = require('./lib/child');
const { benchmark, format, median } = require('./lib/measure');
const { query } = require('./lib/postgres');

const app = require.resolve('./apps/dashboard');
const COUNT = Number(process.env.BENCH_WORKFLOWS ?? 1_000_000);
const REQUESTS = 7;
const TARGET_MS = 300;

/** A day of workflows. The oldest `finishedShare` have ended after three steps, and the rest wait in queues. */
const fill = (finishedShare) => `
  insert into holdfast.workflows (key, id, name, class_name, instance_name, input, checked, authenticated_user, parent_id, attributes, created_at)
  select n, case when n % 4 = 0 then gen_random_uuid()::text else 'order-' || n end,
    case when n % 100000 = 7 then 'refund' when n % 4 = 0 then 'sendReceipt' else 'placeOrder' end, '', '',
    '[{"sku":"book","quantity":1,"address":"12 Harbour Road, Leith"}]', true, 'user-' || n % 50000,
    case when n % 20 = 0 then 'order-' || n - 1 end, case when n % 10 = 0 then jsonb_build_object('customer', n % 5000) end,
    now() - interval '1 day' * (1 - n / ${COUNT}.0)
  from generate_series(1, ${COUNT}) n;
  select setval('holdfast.workflow_keys', ${COUNT});
  insert into holdfast.outcomes (key, epoch, status, result, halted, executor, recovery_attempts, queue, partition_key, priority, finished_at)
  select key, 1, case when key % 97 = 0 then 'ERROR' else 'SUCCESS' end, '{"id":48213,"status":"paid"}', false, 'web-1', 0,
    case when key % 4 = 0 then 'emails' end, '', 0, created_at
  from holdfast.workflows where key <= ${COUNT * finishedShare} order by key;
  insert into holdfast.steps (key, position, rank, started_ms, finished_ms, failed, name, result)
  select key, n, n, 1e12 + n, 1e12 + n + 1, false, 'step', '1' from holdfast.outcomes, generate_series(0, 2) n order by key, n;
  insert into holdfast.runs (key, epoch, status, code, queue, updated_at)
  select key, 0, 'ENQUEUED', chr(31) || chr(31) || name, case when key % 4 = 0 then 'emails' else 'orders' end, created_at
  from holdfast.workflows where key > ${COUNT * finishedShare} order by key`;

const hoursAgo = (hours) => new Date(Date.now() - hours * 3_600_000).toISOString();

const views = () => ({
  Metrics: 'metrics',
  'Overview, 1 hour': 'api/overview',
  'Overview, 7 days': 'api/overview?period=7d',
  Queues: 'api/queues',
  Schedules: 'api/schedules',
  Workers: 'api/workers',
  'One workflow': 'api/workflow?id=order-19',
  Workflows: 'api/workflows',
  '  a deep page': 'api/workflows?startAfter=order-501',
  '  failed': 'api/workflows?status=ERROR',
  '  enqueued': 'api/workflows?status=ENQUEUED',
  '  running (none)': 'api/workflows?status=PENDING',
  '  one ID': `api/workflows?workflow_id_prefix=order-${COUNT - 1}`,
  '  a common prefix': 'api/workflows?workflow_id_prefix=order-',
  '  a prefix of old ones': 'api/workflows?workflow_id_prefix=order-1',
  '  a common name': 'api/workflows?workflowName=sendReceipt',
  '  a rare name': 'api/workflows?workflowName=refund',
  '  a rare name, failed': 'api/workflows?workflowName=refund&status=ERROR',
  '  a user': 'api/workflows?authenticatedUser=user-77',
  '  a queue': 'api/workflows?queueName=emails',
  '  an empty queue': 'api/workflows?queueName=exports',
  '  an attribute': 'api/workflows?attributes={"customer":70}',
  '  until 20 hours ago': `api/workflows?endTime=${hoursAgo(20)}`,
  '  an hour, long ago': `api/workflows?startTime=${hoursAgo(21)}&endTime=${hoursAgo(20)}`,
});

async function get(url) {
  const startedAt = performance.now();
  const response = await fetch(url);
  const text = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${text}`);
  return { text, ms: performance.now() - startedAt };
}

/** A quick answer is worth nothing unless its counts are right. */
async function checkCounts(origin, expected) {
  const startedAt = performance.now();
  for (;;) {
    const { text } = await get(`${origin}/metrics`);
    const [, counted] = /holdfast_workflows_unfinished\{status="ENQUEUED"\} (\d+)/.exec(text) ?? [];
    if (Number(counted) === expected) break;
    if (counted) throw new Error(`${counted} enqueued workflows were counted, not ${expected}.`);
    await sleep(50);
  }
  console.log(`  The backlog was counted ${format(performance.now() - startedAt)} ms after the launch.`);
}

const withShare = (title, finishedShare) => (postgres) =>
  postgres.withDatabase(async (url) => {
    const port = await freePort();
    const env = { BENCH_ENGINE: 'holdfast', BENCH_URL: url };
    await withChild(app, env, (call) => call('launch', port));
    await query(url, fill(finishedShare));
    await query(url, 'vacuum analyze');
    await query(url, 'checkpoint');
    console.log(`\n${format(COUNT)} workflows, ${title}: the median and the slowest of ${REQUESTS} requests`);
    await withChild(app, env, async (call) => {
      await call('launch', port);
      const origin = `http://127.0.0.1:${port}`;
      await checkCounts(origin, COUNT - Math.floor(COUNT * finishedShare));
      for (const [name, path] of Object.entries(views())) {
        const times = [];
        while (times.length < REQUESTS) times.push((await get(`${origin}/${path}`)).ms);
        const figures = [median(times), Math.max(...times)].map((ms) => `${format(ms).padStart(7)} ms`).join('');
        console.log(`  ${name.padEnd(24)}${figures}${Math.max(...times) < TARGET_MS ? '' : `  over ${TARGET_MS} ms`}`);
      }
    });
  });

benchmark({ finished: withShare('99% finished', 0.99), backlog: withShare('all enqueued', 0) });
