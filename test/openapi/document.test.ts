import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fixturePath, projectRoot, tempDirectory } from '../support';
import { departures, type Document, runOpenApi, runTool, serve, validate, violations } from './tools';

const project = join(projectRoot, 'test', 'fixtures', 'openapi', 'tsconfig.json');
const config = JSON.stringify({
  name: 'awkward',
  runtimeConfig: { host: '127.0.0.1', entrypoints: [fixturePath('openapi/operations')] },
});

const documents: Record<string, Document> = {};
let directory: string;
let warnings: string;
let url: string;

beforeAll(async () => {
  directory = tempDirectory({ 'dbos-config.yaml': config, 'package.json': '{"version":"2.1.0"}' });
  const [untyped, generated] = await Promise.all([
    serve(tempDirectory({ 'dbos-config.yaml': config })),
    runOpenApi(directory, '--project', project),
    runOpenApi(directory, '--project', project, '--openapi-version', '3.1', '--out', 'new.json'),
  ]);
  documents.untyped = await untyped.document();
  warnings = generated.output;
  documents['3.0.3'] = JSON.parse(readFileSync(join(directory, 'openapi.json'), 'utf8'));
  documents['3.1'] = JSON.parse(readFileSync(join(directory, 'new.json'), 'utf8'));
  ({ url } = await serve(directory));
});

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const operation = (method: string, path: string, version = '3.1') => documents[version].paths[path][method];
const statuses = (method: string, path: string) => Object.keys(operation(method, path).responses).join(' ');
const result = (path: string) => operation('get', path).responses[200].content['application/json'].schema;
const schemas = (version = '3.1') => documents[version].components.schemas;

describe.each(['3.0.3', '3.1', 'untyped'])('the %s document', (version) => {
  test('passes an independent validator', async () => {
    expect(await validate(documents[version])).toEqual({ code: 0, output: expect.stringContaining('"valid": true') });
  });

  const folder = { name: 'a', parent: null, children: [] };
  const comment = { text: 'Good', stars: 5, replies: [{ text: 'Yes', stars: null, at: '2030-01-01T00:00:00Z' }] };
  const key = { 'Idempotency-Key': `key-${version}` };
  const requests: [status: number, request: string, options?: { path?: string; body?: unknown; headers?: object }][] = [
    ...'everything folders colours inferred stored count text big today report fetched index billing/account files'
      .split(' ')
      .map((path): [number, string] => [path === 'fetched' ? 203 : 200, `GET /${path}`]),
    [200, 'GET /maybe?kind=text'],
    [200, 'GET /maybe?kind=number'],
    [204, 'GET /maybe?kind=null'],
    [200, 'GET /download?stream=true'],
    [200, 'GET /download?stream=false'],
    [204, 'DELETE /nothing'],
    [201, 'POST /created'],
    [302, 'GET /moved'],
    [402, 'GET /paywall'],
    [200, 'GET /search?q=a&tags=x&since=2030-01-01T00:00:00Z&colour=red'],
    [400, 'GET /search?q=toolong'],
    [200, 'PUT /items/9007199254740993?dry=true', { path: '/items/{id}', body: { folder } }],
    [200, 'POST /sum', { body: { colour: 'red', terms: [1, 2] } }],
    [200, 'POST /comments', { body: comment, headers: key }],
    [422, 'POST /comments', { body: { ...comment, text: 'Bad' }, headers: key }],
    [409, 'POST /sum', { body: { colour: 'red' }, headers: key }],
    [202, 'POST /comments', { body: comment, headers: { Prefer: 'respond-async' } }],
    [413, 'POST /comments', { body: { ...comment, text: 'x'.repeat(1_100_000) } }],
    [415, 'POST /comments', { body: comment, headers: { 'Content-Type': 'application/xml' } }],
    [200, 'GET /vault', { headers: { Authorization: 'Bearer admin' } }],
    [401, 'GET /vault', { headers: { Authorization: 'Bearer forged' } }],
    [403, 'GET /vault', { headers: { Authorization: 'Bearer guest' } }],
  ];

  test.each(requests.map(([status, request, options = {}]) => ({ status, request, ...options })))(
    'covers the $status of $request',
    async ({ status, request, path, body, headers }) => {
      const [method, target] = request.split(' ');
      const described = operation(method.toLowerCase(), path ?? target.split('?')[0], version);
      const response = await fetch(url + target, {
        method,
        redirect: 'manual',
        headers: { 'Content-Type': 'application/json', ...headers },
        body: JSON.stringify(body),
      });
      expect(response.status).toBe(status);
      const ranges: Record<number, string> =
        version === 'untyped' ? { 201: 'default', 302: 'default', 402: '4XX' } : { 302: '3XX' };
      const fallback = status === 203 ? 'default' : ranges[status];
      expect(await departures(documents[version], described, response, fallback)).toEqual([]);
      if (body && status < 300) {
        expect(violations(documents[version], described.requestBody.content['application/json'].schema, body)).toEqual(
          [],
        );
      }
    },
  );
});

test('the server serves the document that the command wrote', async () => {
  expect(await (await fetch(`${url}/openapi.json`)).json()).toEqual(documents['3.0.3']);
  expect(documents['3.0.3']).toMatchObject({ openapi: '3.0.3', info: { title: 'awkward', version: '2.1.0' } });
  expect(documents['3.1'].openapi).toBe('3.1.0');
});

describe('types', () => {
  const string = { type: 'string' };
  const number = { type: 'number' };

  test.each(
    Object.entries({
      at: { type: 'string', format: 'date-time' },
      until: { type: ['string', 'null'], format: 'date-time' },
      count: { type: 'string', format: 'bigint', pattern: '^-?[0-9]+$' },
      size: ref('Size'),
      answer: { anyOf: [ref('Answer'), { type: 'null' }] },
      mixed: { anyOf: [{ ...string, const: 'auto' }, { ...number, const: 3 }, { type: 'boolean' }] },
      pair: { type: 'array', prefixItems: [string, number], minItems: 2, maxItems: 2 },
      row: { type: 'array', prefixItems: [string], items: number, minItems: 1 },
      gaps: { type: 'array', items: { type: ['number', 'null'] } },
      stock: { type: 'object', additionalProperties: number },
      both: { type: 'object', properties: { a: string, b: number }, required: ['a', 'b'] },
      draft: { type: 'object', properties: { name: { ...string, description: 'What people call it.' } } },
      user: string,
      code: string,
      receipt: ref('Receipt'),
      anything: {},
      callback: undefined,
      default: { ...string, deprecated: true },
    }),
  )('the property %s is described as it is sent', (name, schema) => {
    expect(schemas().Everything.properties[name]).toEqual(schema);
  });

  test('only what is always sent is required', () => {
    const { properties, required } = schemas().Everything;
    expect(Object.keys(properties).filter((name) => !required.includes(name))).toEqual(['size', 'anything']);
  });

  test('enums, classes and types that a schema library infers become components', () => {
    expect(schemas()).toMatchObject({
      Colour: { ...string, enum: ['green', 'red'] },
      Size: { ...number, enum: [1, 10] },
      Money: string,
      Receipt: { properties: { total: number, note: { type: ['string', 'null'] } } },
    });
    expect(schemas().Customer.properties).toEqual({ name: string });
  });

  test('generic and recursive types refer to components', () => {
    expect([result('/folders'), result('/colours')]).toEqual([ref('PageOfFolder'), ref('PageOfColourList')]);
    expect(schemas().Folder.properties.children).toEqual({ type: 'array', items: ref('Folder') });
    expect(schemas().Json.anyOf).toContainEqual({ type: 'object', additionalProperties: ref('Json') });
  });

  test('a return type is inferred where none is declared', () => {
    expect(result('/inferred').properties).toMatchObject({ ok: { type: 'boolean' }, tags: { items: string } });
  });

  test('3.0.3 gets its own forms of null, constants, bounds and tuples', () => {
    const { Everything, CommentBody } = schemas('3.0.3');
    expect(Everything.properties).toMatchObject({
      until: { type: 'string', nullable: true },
      limits: { properties: { daily: { enum: [5] } } },
      pair: { items: { anyOf: [string, number] }, minItems: 2, maxItems: 2 },
    });
    expect(CommentBody.properties.stars).toEqual({ ...number, nullable: true, minimum: 0, exclusiveMinimum: true });
    const parentFits = (parent: unknown) =>
      violations(documents['3.0.3'], ref('Folder'), { name: 'a', parent, children: [] }).length === 0;
    expect([null, 'text', {}].map(parentFits)).toEqual([true, false, false]);
  });

  test.each(['3.0.3', '3.1'])('openapi-typescript reads a nullable reference of %s as such', async (version) => {
    const { output } = await runTool(
      'openapi-typescript',
      [version === '3.1' ? 'new.json' : 'openapi.json'],
      directory,
    );
    expect(output).toMatch(/parent: components\["schemas"\]\["Folder"\] \| \(?null( \| null)?\)?;/);
  });

  test('one that cannot be described is named with its file and line, and allows any value', () => {
    expect(warnings.split('\n').filter((line) => line.startsWith('warning'))).toEqual([
      expect.stringContaining('undescribable.ts:4: cannot describe Map<string, number>'),
      expect.stringContaining('undescribable.ts:6: cannot describe RangeError'),
      expect.stringContaining('undescribable.ts:7: cannot describe Uint8Array'),
      expect.stringContaining('undescribable.ts:11: cannot describe Growing'),
      expect.stringContaining('Undescribable.filtered, argument _filter: it is an object'),
    ]);
    expect(schemas().Index.properties).toEqual({ byName: {}, size: number, failure: {}, bits: {} });
  });

  test('doc comments become summaries and descriptions', () => {
    expect(operation('get', '/everything')).toMatchObject({
      summary: 'Shows one of everything.',
      description: 'It is for <b>tests</b>.\n\nA second paragraph.',
      responses: { 200: { description: 'The whole lot.' } },
    });
    expect(operation('get', '/inferred').deprecated).toBe(true);
    expect(schemas().Folder.description).toBe('A folder and all that is in it.');
    expect(documents['3.1'].tags).toContainEqual({ name: 'Shapes', description: expect.stringContaining('hard to') });
  });
});

describe('names', () => {
  test('classes, methods and types of one name stay apart, however their decorators are imported', () => {
    expect(result('/billing/account')).toEqual(ref('BillingAccountsAccount'));
    expect(result('/shipping/account')).toEqual(ref('ShippingAccountsAccount'));
    expect(schemas().ShippingAccountsAccount.required).toEqual(['carrier']);
    expect(operation('get', '/billing/account').operationId).toBe('show_getBillingAccount');
  });

  test('operation IDs are unique, and paths and schemas are sorted', () => {
    const { paths } = documents['3.1'];
    const ids = Object.values<object>(paths).flatMap((item) => Object.values(item).map((one) => one.operationId));
    expect(ids).toEqual([...new Set(ids)]);
    expect(ids).toContain('everything');
    for (const names of [Object.keys(paths), Object.keys(schemas())]) expect(names).toEqual(names.toSorted());
  });
});

describe('requests', () => {
  test('parameters have their outside names, sources, limits and types', () => {
    expect(operation('get', '/search').parameters).toEqual([
      {
        name: 'q',
        in: 'query',
        required: true,
        description: 'What to look for.',
        schema: { type: 'string', maxLength: 5 },
      },
      { name: 'tags', in: 'query', required: true, schema: { type: 'array', items: { type: 'string' }, minItems: 1 } },
      { name: 'since', in: 'query', required: false, schema: { type: 'string', format: 'date-time' } },
      { name: 'colour', in: 'query', required: false, schema: ref('Colour') },
      { name: 'limit', in: 'query', required: false, schema: { type: 'number' } },
      { name: 'X-Tenant', in: 'header', required: false, schema: { type: 'string' } },
    ]);
  });

  test('all verbs of a path share its placeholders, whatever each calls them', () => {
    expect(Object.keys(documents['3.1'].paths['/items/{id}'])).toEqual(['put', 'patch', 'delete']);
    expect(operation('delete', '/items/{id}').parameters).toMatchObject([{ name: 'id', in: 'path', required: true }]);
  });

  test('an optional part of a path gives two paths', () => {
    expect(operation('get', '/files').parameters).toBeUndefined();
    expect(operation('get', '/files/{name}').parameters).toMatchObject([{ name: 'name', in: 'path', required: true }]);
  });

  test('body arguments are the fields of one object, also in the ambient style', () => {
    expect(operation('post', '/sum').requestBody.content['application/json'].schema).toEqual({
      type: 'object',
      properties: { colour: ref('Colour'), terms: { type: 'array', items: { type: 'number' } } },
      required: ['colour'],
    });
  });

  test('an @ArgSchema is described without generated types, also if it is recursive and holds a date', () => {
    expect(schemas('untyped').CommentBody.properties).toMatchObject({
      text: { minLength: 1 },
      at: { format: 'date-time' },
      replies: { items: ref('CommentBody') },
    });
  });

  test('only durable routes take the idempotency and Prefer headers', () => {
    expect(operation('post', '/comments').parameters).toMatchObject([{ name: 'Idempotency-Key' }, { name: 'Prefer' }]);
    expect(operation('post', '/created').parameters).toBeUndefined();
  });
});

test('a route lists only the statuses that it can have', () => {
  expect(statuses('get', '/text')).toBe('200 500 503 4XX 5XX');
  expect(statuses('delete', '/nothing')).toBe('204 400 413 415 500 503 4XX 5XX');
  expect(statuses('post', '/comments')).toBe('200 202 400 409 413 415 422 500 503 4XX 5XX');
  expect(statuses('get', '/vault')).toBe('200 401 403 500 503 4XX 5XX');
});

test('security schemes are attached only where a role is required', () => {
  const { securitySchemes } = documents['3.1'].components;
  expect(Object.values<Document>(securitySchemes).map(({ type }) => type)).toEqual([
    'http',
    'apiKey',
    'openIdConnect',
    'oauth2',
  ]);
  expect(securitySchemes.VaultAuth2).toEqual({ type: 'apiKey', in: 'cookie', name: 'session' });
  expect(operation('get', '/vault').security).toEqual(Object.keys(securitySchemes).map((name) => ({ [name]: [] })));
  expect(operation('get', '/lobby').security).toBeUndefined();
});

test('the validator refuses a document in the wrong version', async () => {
  expect((await validate({ ...documents['3.1'], openapi: '3.0.3' })).output).toContain('"valid": false');
});
