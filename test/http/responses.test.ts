import { Readable } from 'node:stream';
import {
  DBOSPoolTimeoutError,
  DBOSResponseError,
  DeleteApi,
  GetApi,
  HandlerContext,
  PostApi,
  Transaction,
  TransactionContext,
} from 'holdfast';
import type { Knex } from 'knex';
import { useServer } from './server';

const circular: Record<string, unknown> = {};
circular.self = circular;

const actions: Record<string, (ctx: HandlerContext) => unknown> = {
  object: () => ({ at: new Date(0), big: 2n ** 64n }),
  markup: () => '<script>alert(1)</script>',
  html: ({ koaContext }) => ((koaContext.type = 'html'), '<p>'),
  empty: () => '',
  zero: () => 0,
  false: () => false,
  bigint: () => 5n,
  undefined: () => undefined,
  null: () => null,
  buffer: () => Buffer.from('bytes'),
  stream: () => Readable.from(['a', 'b']),
  ownBody: ({ koaContext }) => ((koaContext.body = { own: true }), 'ignored'),
  created: ({ koaContext }) => ((koaContext.status = 201), { id: 1 }),
  statusOnly: ({ koaContext }) => void (koaContext.status = 202),
  redirect: ({ koaContext }) => koaContext.redirect('/elsewhere'),
  request: ({ request, workflowUUID }) => ({ ...JSON.parse(JSON.stringify(request)), workflowUUID }),

  teapot: () => Promise.reject(new DBOSResponseError('Line one\r\nX-Injected: ü€', 418)),
  koaThrow: ({ koaContext }) => koaContext.throw(429, 'Slow down', { headers: { 'Retry-After': '9' } }),
  upstream: () =>
    Promise.reject(Object.assign(new Error('Bad key sk-secret'), { status: 401, headers: { a: 'secret' } })),
  busy: () => Promise.reject(new DBOSPoolTimeoutError('secret')),
  unknownWorkflow: (ctx) => ctx.send('nobody', 1),
  error: () => Promise.reject(Object.assign(new Error('secret'), { table: 'secret' })),
  thrownText: () => Promise.reject('secret'),
  thrownNull: () => Promise.reject(null),
  oddStatus: () => Promise.reject(new DBOSResponseError('secret', 200)),
  circular: () => circular,
  halfDone: ({ koaContext }) => {
    koaContext.attachment('secret.csv');
    koaContext.set({ 'Content-Encoding': 'gzip', 'Cache-Control': 'max-age=99' });
    koaContext.body = 'secret';
    throw new Error('secret');
  },
  halfSent: ({ koaContext }) => {
    koaContext.status = 200;
    koaContext.res.write('half');
    throw new Error('too late');
  },
};

class Responses {
  @GetApi('/do/:action')
  @PostApi('/do/:action')
  static async run(ctx: HandlerContext, action: string) {
    return actions[action](ctx);
  }

  @GetApi('/sql')
  @Transaction()
  static async sql(ctx: TransactionContext<Knex>, text: string) {
    return (await ctx.client.raw('SELECT ?::text::int AS secret_column', [text])).rows;
  }
}

class Users {
  static calls: string[] = [];

  @GetApi('/users/*rest')
  static async rest(_ctx: HandlerContext, rest: string) {
    Users.calls.push(`rest ${rest}`);
  }

  @GetApi('/users/:id')
  static async one(_ctx: HandlerContext, id: string) {
    Users.calls.push(`one ${id}`);
  }

  @GetApi('/users/:id.json')
  static async json(_ctx: HandlerContext, id: string) {
    Users.calls.push(`json ${id}`);
  }

  @GetApi('/users/all')
  static async all(_ctx: HandlerContext) {
    Users.calls.push('all');
  }

  @GetApi('/:tenant/all')
  static async tenant(_ctx: HandlerContext, tenant: string) {
    Users.calls.push(`tenant ${tenant}`);
  }

  @GetApi('/café menu{/:page}')
  static async menu(_ctx: HandlerContext, page: number = 1) {
    Users.calls.push(`menu ${page}`);
  }

  @GetApi('/')
  static async root(_ctx: HandlerContext) {
    Users.calls.push('root');
  }

  @DeleteApi('/users/:id')
  static async remove(_ctx: HandlerContext) {}
}

const api = useServer([Responses, Users]);

describe('results', () => {
  test.each([
    ['object', 200, 'application/json', '{"at":"1970-01-01T00:00:00.000Z","big":"18446744073709551616"}'],
    ['markup', 200, 'text/plain', '<script>alert(1)</script>'],
    ['html', 200, 'text/html', '<p>'],
    ['empty', 200, 'text/plain', ''],
    ['zero', 200, 'application/json', '0'],
    ['false', 200, 'application/json', 'false'],
    ['bigint', 200, 'application/json', '"5"'],
    ['undefined', 204, undefined, ''],
    ['null', 204, undefined, ''],
    ['buffer', 200, 'application/octet-stream', 'bytes'],
    ['stream', 200, 'application/octet-stream', 'ab'],
    ['ownBody', 200, 'application/json', '{"own":true}'],
    ['created', 201, 'application/json', '{"id":1}'],
    ['statusOnly', 202, 'text/plain', 'Accepted'],
  ])('%s gives %d %s', async (action, status, type, text) => {
    const reply = await api.get(`/do/${action}`);
    expect([reply.status, reply.headers['content-type']?.split(';')[0], reply.text]).toEqual([status, type, text]);
  });

  test('a redirect is kept', async () => {
    expect(await api.get('/do/redirect')).toMatchObject({ status: 302, headers: { location: '/elsewhere' } });
  });

  test('HEAD gets the headers of GET', async () => {
    expect(await api.send('HEAD', '/do/buffer')).toMatchObject({
      status: 200,
      headers: { 'content-length': '5' },
      text: '',
    });
  });

  test('a handler sees the whole request', async () => {
    const { body } = await api.post('/do/request?a=1', { b: 2 }, { 'x-request-id': 'mine', authorization: 'token' });
    expect(body).toEqual({
      method: 'POST',
      url: '/do/request?a=1',
      querystring: 'a=1',
      query: { a: '1' },
      params: { action: 'request' },
      body: { b: 2 },
      rawBody: '{"b":2}',
      headers: expect.objectContaining({ authorization: 'token' }),
      rawHeaders: expect.arrayContaining(['authorization', 'token']),
      ip: '127.0.0.1',
      requestID: 'mine',
      workflowUUID: '',
    });
  });

  test('a request ID is echoed if it is usable, and made up otherwise', async () => {
    const idFor = async (id: string) => (await api.get('/nowhere', { 'x-request-id': id })).headers['x-request-id'];
    expect(await idFor('abc-1')).toBe('abc-1');
    for (const id of ['', 'x'.repeat(201), 'caf\xe9']) expect(await idFor(id)).toMatch(/^[\da-f-]{36}$/);
  });
});

describe('errors', () => {
  test("a response error's message is in the body only, whatever it holds", async () => {
    const { body, headers } = await api.get('/do/teapot');
    expect(body).toEqual({ status: 418, message: 'Line one\r\nX-Injected: ü€' });
    expect(headers['x-injected']).toBeUndefined();
  });

  test("Koa's errors keep their message and headers", async () => {
    const expected = { body: { status: 429, message: 'Slow down' }, headers: { 'retry-after': '9' } };
    expect(await api.get('/do/koaThrow')).toMatchObject(expected);
  });

  test('another error with a status keeps that alone', async () => {
    const reply = await api.get('/do/upstream');
    expect(reply.body).toEqual({ status: 401, message: 'Unauthorized' });
    expect(JSON.stringify(reply)).not.toContain('secret');
  });

  test.each([
    '/do/error',
    '/do/thrownText',
    '/do/thrownNull',
    '/do/oddStatus',
    '/do/circular',
    '/do/halfDone',
    '/sql?text=x',
  ])('%s is a 500 that reveals only the request ID, under which it is logged', async (path) => {
    const { status, body, headers } = await api.get(path);
    const requestID = headers['x-request-id'];
    expect([status, body]).toEqual([500, { status: 500, message: 'Internal Server Error', details: { requestID } }]);
    expect(JSON.stringify(headers)).not.toMatch(/secret|gzip|max-age/);
    expect(api.logs).toContainEqual(expect.objectContaining({ level: 'error', requestID }));
  });

  test('an error after the response has begun breaks the connection', async () => {
    await expect(api.get('/do/halfSent')).rejects.toThrow(/aborted|hang up/);
  });

  test('a lack of connections is a 503 that says when to retry', async () => {
    expect(await api.get('/do/busy')).toMatchObject({ status: 503, headers: { 'retry-after': '1' } });
  });

  test('an unknown workflow is a 404', async () => {
    expect((await api.get('/do/unknownWorkflow')).status).toBe(404);
  });

  test("a NUL that Postgres refuses is the client's fault", async () => {
    expect((await api.get('/sql?text=a%00')).body).toEqual({ status: 400, message: expect.stringContaining('U+0000') });
  });
});

describe('routing', () => {
  test.each([
    ['/users/all', 'all'],
    ['/USERS/All/', 'all'],
    ['/users/7', 'one 7'],
    ['/users/7.json', 'json 7'],
    ['/users/7/posts', 'rest 7/posts'],
    ['/acme/all', 'tenant acme'],
    ['/caf%C3%A9%20menu', 'menu 1'],
    ['/caf%c3%a9%20menu/2', 'menu 2'],
    ['/', 'root'],
  ])('%s runs only the most specific route', async (path, call) => {
    Users.calls = [];
    await api.get(path);
    expect(Users.calls).toEqual([call]);
  });

  test('an unknown path is a 404 and an unknown verb a 405, both in JSON', async () => {
    expect((await api.get('/nowhere')).body).toEqual({ status: 404, message: 'No route matches this path.' });
    const headers = { allow: 'DELETE, GET, HEAD, OPTIONS' };
    expect(await api.post('/users/7', {})).toMatchObject({ status: 405, body: { status: 405 }, headers });
    expect(await api.send('OPTIONS', '/users/7')).toMatchObject({ status: 204, headers });
  });

  test('a broken escape in a placeholder is a 400', async () => {
    expect((await api.get('/users/%E0%A4')).body).toEqual({ status: 400, message: expect.stringContaining('%25') });
  });
});
