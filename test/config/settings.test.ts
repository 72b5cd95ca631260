import { hostname } from 'node:os';
import { join } from 'node:path';
import { loadSettings, type DBOSConfig } from '../../src/app/config';
import { tempDirectory } from '../support';

const originalEnvironment = { ...process.env };
afterEach(() => (process.env = { ...originalEnvironment }));

function load(yaml: string | Buffer, given: object = {}) {
  return loadSettings(given as DBOSConfig, join(tempDirectory({ 'dbos-config.yaml': yaml }), 'dbos-config.yaml'));
}

describe('defaults and precedence', () => {
  test('without a file every default is filled in', () => {
    expect(loadSettings({})).toEqual({
      name: 'holdfast',
      directory: process.cwd(),
      runtime: {
        transactionPooler: false,
        databaseClient: 'knex',
        poolSize: 10,
        poolTimeoutSeconds: 30,
        runMigrations: true,
        useListenNotify: true,
        executorID: `${hostname()}:${process.pid}`,
        leaseSeconds: 30,
        shutdownGraceSeconds: 10,
        unloadAfterSeconds: 3,
        maxActiveWorkflows: 1000,
        maxPayloadBytes: 16_777_216,
        application: {},
      },
      logging: { level: 'info', addContextMetadata: true },
      database: { source: { kind: 'embedded', requested: false }, migrate: [], rollback: [] },
      entrypoints: [join(process.cwd(), 'dist/operations.js')],
      port: 3000,
      admin: { host: '127.0.0.1' },
      http: { cors: true, maxBodyBytes: 1_048_576, maxBodyDepth: 64, maxConcurrentRequests: 2000 },
      openapi: { serve: true, docs: true, version: '3.0.3' },
      schedulerPollingIntervalMs: 30_000,
      warnings: [],
    });
  });

  test('a file that is named must exist, and may be empty', () => {
    expect(() => loadSettings({}, 'missing.yaml')).toThrow(/missing\.yaml: it does not exist/);
    expect(load('# nothing yet\n').port).toBe(3000);
  });

  test('code overrides the file key by key, also through a synonym', () => {
    const settings = load(
      'poolSize: 3\nleaseSeconds: 7\ntelemetry: {logs: {logLevel: warn}}\napplication: {mail: {from: a, to: b}, x: 1}',
      {
        systemDatabasePoolSize: 4,
        leaseSeconds: undefined,
        logLevel: 'debug',
        application: { mail: { to: 'c' }, x: null },
      },
    );
    expect(settings.runtime).toMatchObject({ poolSize: 4, leaseSeconds: 7 });
    expect(settings.runtime.application).toEqual({ mail: { from: 'a', to: 'c' }, x: null });
    expect(settings.logging.level).toBe('debug');
  });

  test('the port comes from code, else PORT, else the file', () => {
    const file = 'runtimeConfig: {port: 4000}';
    expect(load(file).port).toBe(4000);
    process.env.PORT = '5000';
    expect(load(file).port).toBe(5000);
    expect(load(file, { runtimeConfig: { port: 0 } }).port).toBe(0);
    process.env.PORT = '80x';
    expect(() => load(file)).toThrow('PORT must be a whole number from 0 to 65535, not "80x"');
  });

  test('the database is databaseUrl, else the section, else DATABASE_URL', () => {
    process.env.DATABASE_URL = 'postgres://env/db';
    const section = 'name: my-shop\ndatabase: {hostname: db.test, password: "p@ss/#", local_suffix: true}';
    const url = (settings: ReturnType<typeof load>) => (settings.database.source as { url: string }).url;
    expect(url(load(section, { systemDatabaseUrl: 'postgres://code/db' }))).toBe('postgres://code/db');
    expect(url(load(section))).toBe('postgresql://postgres:p%40ss%2F%23@db.test:5432/my_shop_local');
    expect(url(load('database: {migrate: [make]}'))).toBe('postgres://env/db');
    expect(() => load('database: {username: shop}')).toThrow('database.hostname is missing');
  });

  test('objects given in code are passed on as they are', () => {
    const serializer = { name: () => 'json', stringify: JSON.stringify, parse: JSON.parse };
    const settings = loadSettings({ logger: console, serializer, listenQueues: ['a', { name: 'b' }] });
    expect(settings.logging.logger).toBe(console);
    expect(settings.runtime.serializer).toBe(serializer);
    expect(settings.runtime.listenQueues).toEqual(['a', 'b']);
  });
});

describe('the file', () => {
  test("takes a DBOS application's keys, and warns of those that do nothing", () => {
    const settings = load(`
      name: shop
      language: node
      version: 1
      enablePatching: true
      database:
        hostname: localhost
        sys_db_name: shop_sys
        app_db_client: pg-node
        migrate: [npx knex migrate:latest]
        rollback: npx knex migrate:rollback
      runtimeConfig: { entrypoints: [build/a.js], admin_port: 9001 }
      http: { cors_middleware: false, credentials: true, allowed_origins: ['https://a.test'] }
      telemetry:
        logs: { silent: true, addContextMetadata: false }
        OTLPExporter: { tracesEndpoint: 'http://localhost:4318' }
      env: { HOLDFAST_TEST_COPIED: 007 }
    `);
    expect(settings).toMatchObject({
      name: 'shop',
      runtime: { databaseClient: 'pg-node', applicationVersion: undefined },
      database: { migrate: ['npx knex migrate:latest'], rollback: ['npx knex migrate:rollback'] },
      entrypoints: [join(settings.directory, 'build/a.js')],
      admin: { port: 9001 },
      http: { cors: false, credentials: true, allowedOrigins: ['https://a.test'] },
      logging: { level: 'silent', addContextMetadata: false },
      warnings: [expect.stringContaining('sys_db_name'), expect.stringContaining('OTLPExporter')],
    });
    expect(process.env.HOLDFAST_TEST_COPIED).toBe('007');
  });

  test('keeps text that looks like a number, and reads units', () => {
    const { runtime, admin, http, openapi } = load(
      'applicationVersion: 1.10\nadmin: {token: 0123}\nretention: 30d\nhttp: {maxBodyBytes: 1.5 MB}\nopenapi: {version: 3.1}',
    );
    expect([runtime.applicationVersion, admin.token, openapi.version]).toEqual(['1.10', '0123', '3.1']);
    expect([runtime.retentionSeconds, http.maxBodyBytes]).toEqual([2_592_000, 1_572_864]);
  });

  const text = 'name: café\r\nruntimeConfig:\r\n  port: 4000\r\n';
  test.each([
    ['a byte-order mark', Buffer.from(`\uFEFF${text}`)],
    ['UTF-16LE', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
    ['UTF-16 without a mark', Buffer.from(text, 'utf16le')],
    ['CR line ends', Buffer.from(text.replaceAll('\n', ''))],
  ])('may have %s', (_, bytes) => {
    expect(load(bytes)).toMatchObject({ name: 'café', port: 4000 });
  });

  test('in a legacy code page is refused rather than misread', () => {
    expect(() => load(Buffer.from(text, 'latin1'))).toThrow('line 1 is not UTF-8');
  });

  test('with broken syntax names the line but does not quote it', () => {
    const attempt = () => load('name: a\ndatabase:\n  password: hunter2: x\n');
    expect(attempt).toThrow(/dbos-config\.yaml:\n {2}line 3/);
    expect(attempt).not.toThrow('hunter2');
  });
});

describe('placeholders', () => {
  test("convert to the key's type and fall back when unset or empty", () => {
    Object.assign(process.env, { SIZE: '25', FLAG: 'False', EMPTY: '' });
    const { runtime } = load(
      'poolSize: ${SIZE}\nrunMigrations: ${FLAG}\nleaseSeconds: ${EMPTY:-2.5}\nexecutorID: a-${NOT_SET:-b:c}-$${SIZE}',
    );
    expect(runtime).toMatchObject({
      poolSize: 25,
      runMigrations: false,
      leaseSeconds: 2.5,
      executorID: 'a-b:c-${SIZE}',
    });
  });

  test('cannot change the structure, and are not expanded twice', () => {
    process.env.NAME = 'x\npoolSize: 1 # ${HOME} $&';
    expect(load('name: ${NAME}')).toMatchObject({ name: process.env.NAME, runtime: { poolSize: 10 } });
  });

  test('under application give numbers only when unquoted and exact', () => {
    Object.assign(process.env, { N: '5', ZIP: '01234', FLAG: 'true' });
    const { runtime } = load('application:\n  n: ${N}\n  text: "${N}"\n  zip: ${ZIP}\n  list:\n    - ${FLAG}\n    - 2');
    expect(runtime.application).toEqual({ n: 5, text: '5', zip: '01234', list: [true, 2] });
  });

  test('that are unset leave the default, with a warning', () => {
    const { runtime, warnings } = load('\npoolSize: ${NOT_SET}');
    expect(runtime.poolSize).toBe(10);
    expect(warnings).toEqual([expect.stringMatching(/line 2: .* NOT_SET is not set/)]);
  });
});

describe('mistakes', () => {
  test.each([
    ['databse: {}', 'databse is not a setting. Did you mean database?'],
    ['database_url: x', 'Did you mean databaseUrl?'],
    ['http: {allowedOrigins: []}', 'http.allowedOrigins is not a setting. Did you mean allowed_origins?'],
    ['entrypoints: [a.js]', 'Did you mean runtimeConfig.entrypoints?'],
    ['admin: {constructor: 1}', 'The settings here are enabled, port, host, token, allowedHosts, probePort.'],
    ['database: {app_db_client: prisma}', 'must be one of knex, pg-node, typeorm, drizzle, not "prisma"'],
    ['language: python', 'language must be one of node'],
    ['poolSize: 0', 'poolSize must be a whole number from 1'],
    ['leaseSeconds: 30s', 'leaseSeconds must be a number of seconds'],
    ['runMigrations: maybe', 'must be true or false, not "maybe"'],
    ['retention: 30', 'with its unit'],
    ['retention: 6m', 'with its unit'],
    ['maxPayloadBytes: 1.000', 'a number of bytes'],
    ['logger: pino', 'given in code'],
    ['database: postgres://u:secret@h/db', 'database must be a section of keys and values, not this text.'],
    ['poolSize: 1\nsystemDatabasePoolSize: 2', 'are the same setting, but differ'],
    ['name: a\nname: b', 'line 2: Map keys must be unique'],
    ['name: ${A:?needed}', 'line 1: write ${NAME} or ${NAME:-default}'],
    ['name:\u00A0a', 'line 1 has a no-break space'],
    ['- a', 'The configuration must be a section'],
  ])('%j is refused', (yaml, message) => {
    expect(() => load(yaml)).toThrow(message);
  });

  test('are all listed at once, for code as for the file', () => {
    expect(() => loadSettings({ poolSize: -1, leaseSecond: 1 } as DBOSConfig)).toThrow(
      /poolSize must be .*\n.*Did you mean leaseSeconds/,
    );
  });
});
