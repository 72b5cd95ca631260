import { createTestingRuntime, DBOS } from 'holdfast';
import request from 'supertest';
import { freePort, until, useDatabase } from '../support';
import { launch, Shop } from './app';

const db = useDatabase();
afterEach(() => DBOS.shutdown());

test('other host names and origins are refused, and nothing changes on a GET or a form', async () => {
  const admin = await launch(db.url, { admin: { allowedHosts: ['ops.example'] } });
  const { port } = new URL(admin);
  const handle = await DBOS.startWorkflow(Shop, { workflowID: 'kept' }).awaitPayment();
  const cancel = () => request(admin).post('/api/workflows/cancel');

  for (const host of ['other.example', `localhost.other.example:${port}`, '127.0.0.1.other.example', '[']) {
    for (const path of ['/', '/metrics', '/api/workflows'])
      await request(admin).get(path).set('Host', host).expect(403);
  }
  for (const host of [`localhost:${port}`, '[::1]:8080', 'OPS.example']) {
    await request(admin).get('/api/workflows').set('Host', host).expect(200);
  }
  for (const origin of ['https://other.example', 'null', 'http://127.0.0.1:1', 'https://ops.example:8443']) {
    await cancel()
      .set('Origin', origin)
      .send({ workflowIDs: ['kept'] })
      .expect(403);
  }
  await request(admin).get('/api/workflows/cancel?workflowIDs=kept').expect(405);
  await cancel().type('text/plain').send('{"workflowIDs":["kept"]}').expect(415);
  await cancel().type('json').send('{"workflowIDs":').expect(400);
  expect((await handle.getStatus())?.status).toBe('PENDING');

  for (const origin of [admin, 'https://ops.example']) {
    await cancel()
      .set('Origin', origin)
      .send({ workflowIDs: ['kept'] })
      .expect(200);
  }
  expect((await handle.getStatus())?.status).toBe('CANCELLED');
});

test('a token guards the API, and not the pages, health or metrics', async () => {
  const admin = await launch(db.url, { admin: { token: 's3cret' } });
  for (const path of ['/api/workflows', '/api/workflows/', '/api/app']) {
    await request(admin).get(path).expect(401);
    await request(admin).get(path).auth('s3cre', { type: 'bearer' }).expect(401);
    await request(admin).get(path).auth('s3cret', { type: 'bearer' }).expect(200);
  }
  await request(admin).get('/API/workflows').expect(404);
  await request(admin).post('/api/schedules/pause').send({ name: 'x' }).expect(401);
  for (const path of ['/', '/healthz', '/readyz', '/metrics'])
    await until(async () => (await request(admin).get(path)).ok);
});

test('a host beyond loopback without a token fails the launch', async () => {
  await expect(launch(db.url, { admin: { host: '0.0.0.0' } })).rejects.toThrow('Set admin.token');
});

test('the probe port has health and metrics under any name, and nothing else', async () => {
  const probePort = await freePort();
  const admin = await launch(db.url, { runtimeConfig: { host: '127.0.0.1' }, admin: { enabled: false, probePort } });
  const get = (path: string) => request(`http://127.0.0.1:${probePort}`).get(path).set('Host', 'shop-0.internal');
  for (const path of ['/healthz', '/readyz', '/metrics']) await until(async () => (await get(path)).ok);
  for (const path of ['/', '/assets/main.js', '/api/workflows']) await get(path).expect(404);
  await expect(request(admin).get('/')).rejects.toThrow('ECONNREFUSED');
});

test("the testing runtime serves the dashboard's files, and no others", async () => {
  const runtime = await createTestingRuntime([Shop], { databaseUrl: db.url, logLevel: 'silent' });
  try {
    const get = (path: string) => request(runtime.getAdminCallback()).get(path);
    await get('/').expect('Content-Security-Policy', /^default-src 'none'; script-src 'self' 'sha256-[^']+'; /);
    await get('/assets/preact.mjs').expect('Content-Type', /javascript/);
    for (const path of ['none.js', '..%2Fadmin.ts', '..%2F..%2F..%2Fjest.config.js'])
      await get(`/assets/${path}`).expect(404);
  } finally {
    await runtime.destroy();
  }
});
