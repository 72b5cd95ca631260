import { createTestingRuntime, DBOS, Kafka, KafkaConsume } from 'holdfast';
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

async function metricsOf(admin: string): Promise<Record<string, number>> {
  const { text } = await request(admin)
    .get('/metrics')
    .expect('Content-Type', /^text\/plain; .*version=0\.0\.4/);
  const samples = text.split('\n').filter((line) => line && !line.startsWith('#'));
  return Object.fromEntries(
    samples.map((line) => line.split(/ (?=\S+$)/)).map(([name, value]) => [name, Number(value)]),
  );
}

test('the metrics count requests, workflows, retries and queues, and hold no IDs or payloads', async () => {
  const admin = await launch(db.url);
  for (const path of ['/items/secret-1', '/items/secret-2', '/secret-3'])
    await request(DBOS.getHTTPHandlersCallback()).get(path);
  await failOrder('secret-4', 'secret-5');
  await DBOS.registerQueue('say "hi"', { concurrency: 0 });
  await DBOS.startWorkflow(Shop, { queueName: 'say "hi"' }).echo('secret-6');
  await until(async () => (await metricsOf(admin))['holdfast_queue_depth{queue="say \\"hi\\""}'] === 1);

  const metrics = await metricsOf(admin);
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
  await until(async () => 'holdfast_queue_depth{queue="(other)"}' in (await metricsOf(admin)));
  const metrics = await metricsOf(admin);
  const series = (name: string) => Object.keys(metrics).filter((key) => key.startsWith(`holdfast_${name}{`)).length;
  expect([series('step_retries_total'), series('queue_depth')]).toEqual([201, 201]);
  expect(metrics['holdfast_step_retries_total{step="(other)"}']).toBe(30);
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
    await request(admin).get('/readyz').expect(200, { ready: true, database: true, draining: false, consumers: [] });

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
    await until(async () => (await request(admin).get('/readyz')).ok);
    await DBOS.send('kept', 'yes', 'paid');
    await reaches('kept', 'SUCCESS');
  },
);

test('a process that drains is alive and not ready', async () => {
  const admin = await launch(db.url);
  const idle = steps.release;
  await DBOS.startWorkflow(blocked)();
  await until(() => steps.release !== idle);
  const stopped = DBOS.shutdown();
  await request(admin).get('/readyz').expect(503, { ready: false, database: true, draining: true, consumers: [] });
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
