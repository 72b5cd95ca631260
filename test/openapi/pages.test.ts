import { createServer } from 'node:http';
import {
  createTestingRuntime,
  type DBOSConfig,
  GetApi,
  type HandlerContext,
  OpenApiSecurityScheme,
  type SecurityScheme,
  type TestingRuntime,
} from 'holdfast';
import request from 'supertest';
import { useDatabase } from '../support';

class Greeter {
  @GetApi('/hello')
  static async hello(_ctx: HandlerContext) {
    return 'hello';
  }
}

const db = useDatabase();
let runtime: TestingRuntime | undefined;
afterEach(() => runtime?.destroy());

async function launch(config: DBOSConfig = {}, classes: Parameters<typeof createTestingRuntime>[0] = [Greeter]) {
  runtime = await createTestingRuntime(classes, { databaseUrl: db.url, ...config });
  return runtime.getHandlersCallback();
}

test.each([
  [{}, [200, 200, 200]],
  [{ docs: false }, [200, 404, 404]],
  [{ serve: false }, [404, 404, 404]],
  [{ serve: false, docs: true }, [404, 200, 200]],
])('with %j the document, the page and its copy of the document answer %j', async (openapi, statuses) => {
  const app = await launch({ openapi });
  const paths = ['/openapi.json', '/docs', '/docs/openapi.json'];
  expect(await Promise.all(paths.map(async (path) => (await request(app).get(path)).status))).toEqual(statuses);
});

test('the version is a setting', async () => {
  const { body } = await request(await launch({ openapi: { version: '3.1' } })).get('/openapi.json');
  expect(body).toMatchObject({ openapi: '3.1.0', paths: { '/hello': { get: { operationId: 'hello' } } } });
});

test("a route of the application's own wins over a page", async () => {
  class Manual {
    @GetApi('/docs')
    static async docs(_ctx: HandlerContext) {
      return 'ours';
    }
  }
  expect((await request(await launch({}, [Manual])).get('/docs')).text).toBe('ours');
});

test("the application's name stays text in the page", async () => {
  const { text } = await request(await launch({ name: '</title><b>' })).get('/docs');
  expect(text).toContain('<title>&#60;/title&#62;&#60;b&#62;</title>');
});

test('under a prefix, the document names it as its server', async () => {
  const app = await launch();
  // What Express does for `app.use('/api', ...)`.
  const outer = createServer((req, res) =>
    app(Object.assign(req, { originalUrl: req.url, url: req.url!.slice(4) }), res),
  );
  expect((await request(outer).get('/api/openapi.json')).body.servers).toEqual([{ url: '/api' }]);
  expect((await request(app).get('/openapi.json')).body.servers).toBeUndefined();
});

test.each([
  [undefined, 'type must be one of http, apiKey, openIdConnect, oauth2, not undefined'],
  [{ type: 'http' }, 'scheme is missing'],
  [{ type: 'http', scheme: 'basic', bearerFormat: 'JWT' }, "bearerFormat goes only with the scheme 'bearer'"],
  [{ type: 'apiKey', name: 'key', in: 'body' }, "in must be one of header, query, cookie, not 'body'"],
  [{ type: 'oauth2', flows: { device: {} } }, 'there is no option "device"'],
  [{ type: 'oauth2', flows: { password: { scopes: {} } } }, 'tokenUrl is missing'],
])('the security scheme %j fails the launch', async (scheme, problem) => {
  @OpenApiSecurityScheme(scheme as SecurityScheme)
  class Locked {}
  await expect(launch({}, [Locked])).rejects.toThrow(`Locked: in @OpenApiSecurityScheme, ${problem}`);
});
