import { createTestingRuntime, DBOS, Kafka, KafkaConsume } from 'holdfast';
import { Client } from 'pg';
import request from 'supertest';
import { createDatabase, freePort, startProxy, until, useDatabase } from '../support';
import { failOrder, launch, reaches, Shop } from './app';

const db = useDatabase();
afterEach(() => DBOS.shutdown());

const steps = { release: () => {} };
const blocked = DBOS.registerWorkflow(
  () => DBOS.runStep(() => new Promise<void>((resolve) => (steps.release = resolve)), { name: 'block' }),
  { name: 'blocked' },
);
const manySteps = DBOS.registerWorkflow(
  async () => {
    const retry = { retriesAllowed: true, maxAttempts: 2, intervalSeconds: 0.001 };
    const fail = (n: number) => DBOS.runStep(() => Promise.reject(new Error('no')), { name: `item-${n}`, ...retry });
    await Promise.allSettled(Array.from({ length: 230 }, (_, n) => fail(n)));
  },
  { name: 'manySteps' },
);

const isReady = async (admin: string) => (await request(admin).get('/readyz')).ok;

async function metricsOf(admin: string): Promise<Record<string, number>> {
  const { text } = await request(admin)
    .get('/metrics')
    .expect('Content-Type', /^text\/plain; .*version=0\.0\.4/);
  const samples = text.split('\n').filter((line) => line && !line.startsWith('#'));
  return Object.fromEntries(
    samples.map((line) => line.split(/ (?=\S+$)/)).map(([name, value]) => [name, Number(value)]),
  );
}

/** The first scrape in which a sample has this value. Counts of the database may lag behind on a busy machine. */
function metricsWith(admin: string, name: string, value: number): Promise<Record<string, number>> {
  return until(() => metricsOf(admin).then((metrics) => metrics[name] === value && metrics), `${name} ${value}`);
}

test('the metrics count requests, workflows, retries and queues, and hold no IDs or payloads', async () => {
  const admin = await launch(db.url);
  for (const path of ['/items/secret-1', '/items/secret-2', '/secret-3'])
    await request(DBOS.getHTTPHandlersCallback()).get(path);
  await failOrder('secret-4', 'secret-5');
  await DBOS.registerQueue('say "hi"', { concurrency: 0 });
  await DBOS.startWorkflow(Shop, { queueName: 'say "hi"' }).echo('secret-6');

  const metrics = await metricsWith(admin, 'holdfast_queue_depth{queue="say \\"hi\\""}', 1);
  expect(metrics).toMatchObject({
    'holdfast_http_requests_total{method="GET",route="/items/:id",status="200"}': 2,
    'holdfast_http_requests_total{method="GET",route="(unmatched)",status="404"}': 1,
    'holdfast_http_request_duration_seconds_count{method="GET",route="/items/:id"}': 2,
    'holdfast_workflows_started_total{workflow="Shop.order"}': 1,
    'holdfast_workflows_finished_total{workflow="Shop.order",status="ERROR"}': 1,
    'holdfast_workflow_duration_seconds_count{workflow="Shop.order"}': 1,
    'holdfast_step_retries_total{step="charge"}': 1,
    'holdfast_workflows_unfinished{status="ENQUEUED"}': 1,
    holdfast_takeovers_total: 0,
    holdfast_database_up: 1,
  });
  expect(metrics['holdfast_queue_oldest_age_seconds{queue="say \\"hi\\""}']).toBeGreaterThan(0);
  expect(metrics.holdfast_commit_batch_size_sum).toBeGreaterThanOrEqual(4);
  expect(Object.keys(metrics).filter((name) => !name.startsWith('holdfast_') || name.includes('secret'))).toEqual([]);
});

test('labels stay bounded when names are made from data', async () => {
  const admin = await launch(db.url);
  await manySteps();
  await db.query(`INSERT INTO holdfast.queues (name, priority_enabled, lowest_first, partitioned)
    SELECT 'tenant-' || n, false, false, false FROM generate_series(1, 230) n`);
  const metrics = await metricsWith(admin, 'holdfast_queue_depth{queue="(other)"}', 0);
  const series = (name: string) => Object.keys(metrics).filter((key) => key.startsWith(`holdfast_${name}{`)).length;
  expect([series('step_retries_total'), series('queue_depth')]).toEqual([201, 201]);
  expect(metrics['holdfast_step_retries_total{step="(other)"}']).toBe(30);
});

test('while a count is held up, the metrics give the one before with its age', async () => {
  const { url } = await createDatabase();
  const admin = await launch(url);
  await DBOS.startWorkflow(Shop).awaitPayment();
  const pending = 'holdfast_workflows_unfinished{status="PENDING"}';
  await metricsWith(admin, pending, 1);
  const locker = new Client(url);
  await locker.connect();
  try {
    await locker.query('BEGIN; LOCK holdfast.versions');
    const aged = await until(() => metricsOf(admin).then((all) => all.holdfast_backlog_count_age_seconds > 0.5 && all));
    expect(aged[pending]).toBe(1);
  } finally {
    await locker.end();
  }
});

test('a takeover at launch is counted', async () => {
  const { url, query } = await createDatabase();
  await launch(url);
  await DBOS.startWorkflow(Shop, { workflowID: 'orphan' }).awaitPayment();
  await DBOS.shutdown();
  await query(`UPDATE holdfast.runs SET owner = gen_random_uuid()`);
  const admin = await launch(url);
  expect(await until(async () => (await metricsOf(admin)).holdfast_takeovers_total)).toBe(1);
});

test.each(['refuse', 'blackHole'] as const)(
  'an outage (%s) is reported while it lasts, and changes are refused',
  async (fault) => {
    const proxy = await startProxy((await createDatabase()).url);
    const admin = await launch(proxy.url);
    await DBOS.startWorkflow(Shop, { workflowID: 'kept' }).awaitPayment();
    await until(() => isReady(admin));

    proxy[fault]();
    const [metrics] = await Promise.all([
      metricsOf(admin),
      request(admin).get('/healthz').expect(200),
      request(admin).get('/readyz').expect(503, { ready: false, database: false, draining: false, consumers: [] }),
      request(admin)
        .post('/api/workflows/cancel')
        .send({ workflowIDs: ['kept'] })
        .expect(503, /database is unavailable/),
    ]);
    expect(metrics.holdfast_database_up).toBe(0);
    expect(Object.keys(metrics).filter((name) => name.includes('unfinished'))).toEqual([]);

    proxy.restore();
    proxy.dropAll();
    await until(() => isReady(admin));
    await DBOS.send('kept', 'yes', 'paid');
    await reaches('kept', 'SUCCESS');
  },
);

test('a process that drains is alive and not ready', async () => {
  const admin = await launch(db.url);
  const idle = steps.release;
  await DBOS.startWorkflow(blocked)();
  await until(() => steps.release !== idle);
  await until(() => isReady(admin));
  const stopped = DBOS.shutdown();
  await request(admin)
    .get('/readyz')
    .expect(503, /"draining":true/);
  await request(admin).get('/healthz').expect(200);
  steps.release();
  await stopped;
  await expect(request(admin).get('/healthz')).rejects.toThrow('ECONNREFUSED');
});

// Last, because every later launch would have this consumer too.
test('a consumer without its broker makes the process not ready', async () => {
  @Kafka({ brokers: [`127.0.0.1:${await freePort()}`] })
  class Stock {
    @KafkaConsume('restocks')
    @DBOS.workflow()
    static async restock(_topic: string, _partition: number, _message: unknown) {}
  }
  const runtime = await createTestingRuntime([Stock], { databaseUrl: db.url, logLevel: 'silent' });
  try {
    const admin = () => request(runtime.getAdminCallback());
    const { body } = await admin().get('/readyz').expect(503);
    expect(body.consumers).toEqual([
      { name: 'Stock.restock', state: expect.stringMatching(/starting|retrying/), ready: false },
    ]);
    await admin()
      .get('/metrics')
      .expect(/holdfast_kafka_consumer_ready\{consumer="Stock.restock",group=".+"\} 0/);
  } finally {
    await runtime.destroy();
  }
});
