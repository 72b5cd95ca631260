import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { connect, createServer as createHttp2Server } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { json, text } from 'node:stream/consumers';
import { bodyParser } from '@koa/bodyparser';
import { DBOS, HandlerContext, KoaGlobalMiddleware, PostApi } from 'holdfast';
import Koa from 'koa';
import { Application } from '../../src/app/application';
import { loadSettings } from '../../src/app/config';
import type { ResponseRecord } from '../../src/http/server';
import { afterFile, useDatabase } from '../support';
import { Client } from './client';

@KoaGlobalMiddleware((ctx, next) => (ctx.set('X-Global', 'ran'), next()))
class Mounted {
  @PostApi('/double/:unit')
  static async double(_ctx: HandlerContext, n: number) {
    return { doubled: n * 2 };
  }
}

const db = useDatabase();
beforeAll(async () => {
  DBOS.setConfig({ databaseUrl: db.url, logLevel: 'silent' });
  await DBOS.launch();
});
afterAll(() => DBOS.shutdown());

async function portOf(
  server: Pick<Server, 'address'> & { listen(port: number, host: string): NodeJS.EventEmitter; close(): unknown },
) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterFile(() => server.close());
  return (server.address() as AddressInfo).port;
}

const serve = async (listener: RequestListener) =>
  Object.assign(new Client(), { port: await portOf(createServer(listener)) });

test("in a Koa app it answers its routes, and leaves the app's own untouched", async () => {
  const app = new Koa().use(bodyParser()).use(DBOS.getKoaMiddleware());
  const client = await serve(app.use((ctx) => (ctx.body = 'own')).callback());
  expect(await client.post('/double/m', { n: 2 })).toMatchObject({
    body: { doubled: 4 },
    headers: { 'x-global': 'ran' },
  });
  expect((await client.post('/double/m', { n: 'x' })).body).toMatchObject({ status: 400 });
  expect((await client.get('/openapi.json')).body.paths).toHaveProperty(['/double/{unit}']);
  const origin = 'https://any.test';
  expect((await client.send('OPTIONS', '/double/m', { origin, 'access-control-request-method': 'POST' })).status).toBe(
    204,
  );
  for (const path of ['/own', '/double/m']) {
    const { body, headers } = await client.get(path, { origin });
    expect([body, Object.keys(headers).filter((name) => /^(x-|access-control)/.test(name))]).toEqual(['own', []]);
  }
});

test('in a Node server it takes a body that was parsed already, as Express leaves it', async () => {
  const listener = DBOS.getHTTPHandlersCallback();
  const client = await serve(async (request, response) =>
    listener(Object.assign(request, { body: await json(request) }), response),
  );
  expect((await client.post('/double/m', { n: 3 })).body).toEqual({ doubled: 6 });
});

test('in an HTTP/2 server it reads a body of unannounced length', async () => {
  const session = connect(
    `http://127.0.0.1:${await portOf(createHttp2Server(DBOS.getHTTPHandlersCallback() as never))}`,
  );
  const stream = session.request({ ':method': 'POST', ':path': '/double/m', 'content-type': 'application/json' });
  expect(await text(stream.end('{"n":4}'))).toBe('{"doubled":8}');
  session.close();
});

test('response listeners hear of each answer by its route, until they are removed', async () => {
  const application = await Application.launch(loadSettings({ databaseUrl: db.url }), { classes: [Mounted] });
  const client = await serve(application.http.requestListener);
  const records: ResponseRecord[] = [];
  const remove = application.http.onResponse((record) => records.push(record));
  await client.post('/double/m', {});
  await client.get('/nowhere');
  remove();
  await client.get('/nowhere');
  await application.stop();
  expect(records).toEqual([
    { route: '/double/:unit', verb: 'POST', status: 400, durationMs: expect.any(Number) },
    { route: undefined, verb: 'GET', status: 404, durationMs: expect.any(Number) },
  ]);
});
