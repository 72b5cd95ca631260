import { once } from 'node:events';
import { existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { Cluster } from '../../src/embedded/cluster';
import {
  afterFile,
  cliPath,
  fixturePath,
  freePort,
  killAllProcesses,
  projectRoot,
  startProcess,
  tempDirectory,
  until,
  useDatabase,
  type ProcessOptions,
  type TestProcess,
} from '../support';

const db = useDatabase();
afterEach(killAllProcesses);

const loadApp = `require(${JSON.stringify(fixturePath('cli/app'))});`;
const indexPath = JSON.stringify(join(projectRoot, 'dist/src/index.js'));
const LOOPBACK = 'runtimeConfig:\n  host: 127.0.0.1\n';
const createNotes = `exports.up = (knex) => knex.raw("CREATE TABLE notes AS SELECT 'first' AS text");
  exports.down = () => {};`;

const appWith = (files: Record<string, string> = {}) =>
  tempDirectory({ 'dist/operations.js': loadApp, 'dbos-config.yaml': LOOPBACK, ...files });

function start(cwd: string, args: string[] = [], env: ProcessOptions['env'] = {}) {
  return startProcess([process.execPath, cliPath, 'start', ...args], {
    cwd,
    env: { DATABASE_URL: db.url, PORT: '0', ...env },
  });
}

async function serve(...parameters: Parameters<typeof start>) {
  const child = start(...parameters);
  const [, url] = await child.waitForOutput(/is listening on (\S+)\n/);
  return { child, url, get: async (path: string) => (await fetch(url + path)).text() };
}

describe('loading', () => {
  test('serves dist/operations.js on the port in PORT, and leaves a configured database unmigrated', async () => {
    const port = await freePort();
    const { url, get } = await serve(appWith({ 'migrations/1.js': createNotes }), [], { PORT: `${port}` });
    expect([url, await get('/greeting')]).toEqual([`http://127.0.0.1:${port}`, 'hello']);
    expect(await db.query(`SELECT to_regclass('notes') AS found`)).toEqual([{ found: null }]);
  });

  test('takes the folder, file, port, level and version from its options, and loads ESM', async () => {
    const app = tempDirectory({
      'other.yaml': `${LOOPBACK}  port: 1\n  entrypoints: ['my app #1/main.mjs']\napplication: {greeting: ahoy}`,
      'my app #1/main.mjs': `await import(${JSON.stringify(fixturePath('cli/app'))});`,
    });
    const port = await freePort();
    const args = ['-d', app, '-c', 'other.yaml', '-p', `${port}`, '-l', 'debug', '--app-version', 'v7'];
    const { child, url, get } = await serve(projectRoot, args);
    expect([new URL(url).port, await get('/greeting')]).toEqual([`${port}`, 'ahoy']);
    await child.waitForOutput('a detail');
    const response = fetch(`${url}/slow`, { method: 'POST', headers: { 'Idempotency-Key': 'versioned' } });
    await child.waitForMessage('in the step');
    child.send('go on');
    await response;
    expect(
      await db.query(`SELECT application_version FROM holdfast.workflow_status WHERE workflow_id = 'versioned'`),
    ).toEqual([{ application_version: 'v7' }]);
  });

  test("applies an entry point's DBOS.setConfig, under its own options", async () => {
    const configure = `require(${indexPath}).DBOS.setConfig({
      runtimeConfig: { port: 1 }, application: { greeting: 'from code' } });`;
    const { get } = await serve(appWith({ 'dist/operations.js': loadApp + configure }), ['-p', '0']);
    expect(await get('/greeting')).toBe('from code');
  });
});

describe('the admin port', () => {
  /** Holds the port after one that is free. */
  async function holdNextPort() {
    const port = await freePort();
    const holder = createServer().listen(port + 1, '127.0.0.1');
    afterFile(() => holder.close());
    return once(holder, 'listening').then(
      () => ({ port, release: () => once(holder.close(), 'close') }),
      () => undefined,
    );
  }

  test("follows the application's, moves if that one is taken, and fails if it was asked for", async () => {
    const { port, release } = await until(holdNextPort);
    const dashboardOf = async (child: TestProcess) => (await child.waitForOutput(/dashboard is at (\S+)\n/))[1];
    const asked = start(appWith(), ['--admin-port', `${port + 1}`]);
    expect((await asked.exited).code).toBe(1);
    expect(asked.stderr).toMatch(/admin\.port: .*already in use/);

    const moved = start(appWith(), ['-p', `${port}`]);
    expect((await fetch(`${await dashboardOf(moved)}/healthz`)).status).toBe(200);
    expect(moved.output).toContain('Set admin.port');
    await Promise.all([moved.kill('SIGTERM'), release()]);

    expect(await dashboardOf(start(appWith(), ['-p', `${port}`]))).toBe(`http://127.0.0.1:${port + 1}`);
  });
});

describe('a mistake in the set-up is printed plainly, with exit code 1', () => {
  const launchingModule = {
    'dist/package.json': '{"type": "module"}',
    'dist/operations.js': `import { DBOS } from ${indexPath}; await DBOS.launch();`,
  };

  test.each([
    ['an app that is not built', { 'dbos-config.yaml': 'runtimeConfig: {entrypoints: a.js}' }, [], 'Build the app'],
    ['a misspelt key', { 'dbos-config.yaml': 'poolsize: 3' }, [], 'Did you mean poolSize?'],
    ['an entry point that launches', launchingModule, [], 'calls DBOS.launch()'],
    ['a missing file', {}, ['-c', 'none.yaml'], 'none.yaml: it does not exist'],
    ['a missing folder', {}, ['-d', 'nowhere'], 'nowhere'],
    ['a bad port', {}, ['-p', '70000'], 'from 0 to 65535'],
    ['a bad level', {}, ['-l', 'loud'], 'debug, info, warn, error, silent'],
  ])('%s', async (_, files, args, message) => {
    const child = start(appWith(files), args);
    expect((await child.exited).code).toBe(1);
    expect(child.stderr).toContain(message);
    expect(child.stderr).not.toMatch(/^\s+at /m);
  });

  test('a port that is taken', async () => {
    const holder = createServer().listen(0, '127.0.0.1');
    await once(holder, 'listening');
    afterFile(() => holder.close());
    const child = start(appWith(), ['-p', `${(holder.address() as AddressInfo).port}`]);
    expect((await child.exited).code).toBe(1);
    expect(child.stderr).toContain('already in use');
  });

  test('an entry point that throws, with the place', async () => {
    const child = start(appWith({ 'dist/operations.js': '\nthrow new Error("oops")' }));
    expect((await child.exited).code).toBe(1);
    expect(child.stderr).toMatch(/Cannot load .*oops[^]*operations\.js:2/);
  });
});

describe('stopping', () => {
  async function serveSlowRequest() {
    const { child, url } = await serve(appWith(), ['--app-version', `${Math.random()}`]);
    const answer = fetch(`${url}/slow`, { method: 'POST' }).then(
      (response) => response.text(),
      () => 'cut off',
    );
    await child.waitForMessage('in the step');
    return { child, answer };
  }

  test.each(['SIGINT', 'SIGTERM'] as const)('%s lets a running request finish', async (signal) => {
    const { child, answer } = await serveSlowRequest();
    child.signal(signal);
    await child.waitForOutput('Stopping');
    child.send('go on');
    expect([await answer, await child.exited]).toEqual(['finished', { code: 0, signal: null }]);
  });

  test('another signal ends it at once', async () => {
    const { child, answer } = await serveSlowRequest();
    await until(() => (child.signal('SIGINT'), child.exit));
    expect([await answer, child.exit?.code]).toEqual(['cut off', 130]);
  });
});

describe('on the embedded database', () => {
  const embedded = { DATABASE_URL: undefined };
  const app = appWith({ 'migrations/1.js': createNotes });
  const cluster = new Cluster(join(app, '.holdfast'));
  afterFile(() => cluster.stop('QUIT'));

  test('processes that start together apply the Knex migrations once, and Ctrl-C stops the server last', async () => {
    const [first, second] = await Promise.all([serve(app, [], embedded), serve(app, [], embedded)]);
    expect((first.child.output + second.child.output).match(/Applied the migration/g)).toHaveLength(1);
    await first.child.kill('SIGTERM');
    expect(await second.get('/notes')).toBe('["first"]');
    second.child.signalGroup('SIGINT');
    expect(await second.child.exited).toEqual({ code: 0, signal: null });
    expect(cluster.pid).toBeUndefined();
  });

  test('a failing migration is named, and no server is left running', async () => {
    writeFileSync(join(app, 'migrations/2.js'), createNotes);
    const child = start(app, [], embedded);
    expect((await child.exited).code).toBe(1);
    expect(child.output).toMatch(/2\.js[^]*migrations failed: .*already exists/);
    expect(cluster.pid).toBeUndefined();
  });

  test('the commands in database.migrate run instead, with DATABASE_URL and the local programs', async () => {
    symlinkSync(join(projectRoot, 'node_modules'), join(app, 'node_modules'));
    writeFileSync(join(app, 'migrations/2.js'), createNotes.replace('CREATE TABLE notes AS', 'INSERT INTO notes'));
    const command = 'knex migrate:latest --client pg --connection "$DATABASE_URL" --migrations-directory migrations';
    writeFileSync(
      join(app, 'dbos-config.yaml'),
      `${LOOPBACK}database:\n  migrate:\n    - ${command}\n    - touch done`,
    );
    const { child, get } = await serve(app, [], { ...embedded, PATH: process.env.PATH?.replace(/[^:]*\.bin:/g, '') });
    expect([await get('/notes'), existsSync(join(app, 'done'))]).toEqual(['["first","first"]', true]);
    await child.kill('SIGTERM');
  });
});
