import cors from '@koa/cors';
import {
  Authentication,
  GetApi,
  HandlerContext,
  KoaCors,
  KoaGlobalMiddleware,
  KoaMiddleware,
  PostApi,
  PutApi,
} from 'holdfast';
import type { Middleware } from 'koa';
import { useServer } from './server';

let trail: string[] = [];
const mark =
  (name: string): Middleware =>
  async (ctx, next) => {
    trail.push(ctx.request.body ? `${name}+body` : name);
    await next();
  };
const shared = mark('shared');

@KoaGlobalMiddleware(shared, async (ctx, next) => {
  if (ctx.path === '/from-global') return void (ctx.body = 'global answer');
  if (ctx.path === '/old') ctx.path = '/other';
  await next();
  ctx.set('X-Seen-Status', String(ctx.status));
})
class NoRoutes {}

@KoaGlobalMiddleware(shared)
@KoaMiddleware(mark('a'), mark('b'))
@Authentication(async () => void trail.push('auth'))
@KoaMiddleware(mark('c'))
class Guarded {
  @GetApi('/things')
  @PostApi('/things')
  @GetApi('/things/:id')
  static async things(_ctx: HandlerContext) {
    trail.push('handler');
  }
}

class Other {
  @PutApi('/things')
  @GetApi('/things/public')
  @GetApi('/other')
  static async other(_ctx: HandlerContext) {
    trail.push('other');
    return 'other';
  }
}

@KoaMiddleware(async (ctx, next) => {
  if (ctx.params.mode === 'refuse') ctx.throw(402, 'Pay first');
  if (ctx.params.mode === 'crash') throw new Error('secret');
  if (ctx.params.mode === 'replace') ctx.query = { n: '2' };
  if (ctx.params.mode === 'change') ctx.query.n = '3';
  await next();
  ctx.body = { wrapped: ctx.body };
})
class Wrapped {
  @GetApi('/wrapped/:mode')
  static async run(_ctx: HandlerContext, n: number) {
    return { n };
  }
}

@KoaCors(
  cors({ credentials: true, origin: (ctx) => (ctx.get('Origin') === 'https://partner.test' ? ctx.get('Origin') : '') }),
)
class Partners {
  @PostApi('/other')
  static async partner(_ctx: HandlerContext) {}
}

const api = useServer([NoRoutes, Guarded, Other, Wrapped, Partners]);
const preflight = (server: typeof api, verb: string, origin: string) =>
  server.send('OPTIONS', '/other', {
    origin,
    'access-control-request-method': verb,
    'access-control-request-headers': 'idempotency-key,prefer',
  });

beforeEach(() => (trail = []));

describe('middleware', () => {
  test('runs once each, in order: global, body parser, class, authentication, function', async () => {
    await api.post('/things', { some: 'body' });
    expect(trail).toEqual(['shared', 'a+body', 'b+body', 'c+body', 'auth', 'handler']);
  });

  test.each([
    ['PUT', '/things'],
    ['GET', '/things/public'],
  ])('of one class stays away from %s %s of another', async (verb, path) => {
    await api.send(verb, path);
    expect(trail).toEqual(['shared', 'other']);
  });

  test('that is global sees requests without a route, and may answer or redirect them', async () => {
    expect((await api.get('/nowhere')).headers['x-seen-status']).toBe('404');
    expect((await api.get('/from-global')).body).toBe('global answer');
    expect((await api.get('/old')).body).toBe('other');
  });

  test("sees the function's result as data, and its error as a response", async () => {
    expect((await api.get('/wrapped/pass?n=1')).body).toEqual({ wrapped: { n: 1 } });
    expect(await api.get('/wrapped/pass')).toMatchObject({
      headers: { 'x-seen-status': '400' },
      body: { wrapped: { status: 400 } },
    });
  });

  test('may replace or change the query', async () => {
    expect((await api.get('/wrapped/replace?n=1')).body).toEqual({ wrapped: { n: 2 } });
    expect((await api.get('/wrapped/change?n=1')).body).toEqual({ wrapped: { n: 3 } });
  });

  test('that throws gets the same error body as a function', async () => {
    expect((await api.get('/wrapped/refuse')).body).toEqual({ status: 402, message: 'Pay first' });
    expect((await api.get('/wrapped/crash')).body).toMatchObject({ status: 500, message: 'Internal Server Error' });
  });
});

describe('CORS', () => {
  const origin = 'https://any.test';

  test.each(['/other', '/nowhere', '/wrapped/crash'])(
    'by default lets any origin read %s, without credentials',
    async (path) => {
      const { headers } = await api.get(path, { origin });
      expect(headers['access-control-allow-origin']).toBe('*');
      expect(headers['access-control-allow-credentials']).toBeUndefined();
      expect(headers['access-control-expose-headers']).toContain('Workflow-Id');
    },
  );

  test('tells caches that a response to no origin is not for one', async () => {
    expect((await api.get('/other')).headers.vary).toBe('Origin');
  });

  test('allows the idempotency header, and runs no guard for a preflight', async () => {
    expect(await preflight(api, 'GET', origin)).toMatchObject({
      status: 204,
      headers: { 'access-control-allow-headers': 'idempotency-key,prefer' },
    });
    await api.send('OPTIONS', '/things', { origin, 'access-control-request-method': 'POST' });
    expect(trail).toEqual(['shared', 'shared']);
  });

  test("of a class decides for that class's verb on a shared path", async () => {
    const allowed = {
      'access-control-allow-origin': 'https://partner.test',
      'access-control-allow-credentials': 'true',
    };
    expect((await preflight(api, 'POST', 'https://partner.test')).headers).toMatchObject(allowed);
    expect((await api.post('/other', {}, { origin: 'https://partner.test' })).headers).toMatchObject(allowed);
    expect((await preflight(api, 'POST', origin)).headers['access-control-allow-origin']).toBeUndefined();
    expect((await api.post('/other', {}, { origin })).headers['access-control-allow-origin']).toBeUndefined();
  });

  describe.each([
    [{ allowed_origins: [origin] }, origin, 'true'],
    [{ allowed_origins: [origin], credentials: false }, origin, undefined],
    [{ allowed_origins: ['https://else.test'] }, undefined, undefined],
    [{ credentials: true }, origin, 'true'],
    [{ cors_middleware: false }, undefined, undefined],
  ])('with %j', (http, allowedOrigin, credentials) => {
    const configured = useServer([Other], { http });

    test(`allows the origin ${allowedOrigin} with credentials ${credentials}`, async () => {
      for (const { headers } of [
        await configured.get('/other', { origin }),
        await preflight(configured, 'GET', origin),
      ]) {
        expect([headers['access-control-allow-origin'], headers['access-control-allow-credentials']]).toEqual([
          allowedOrigin,
          credentials,
        ]);
      }
    });
  });
});
