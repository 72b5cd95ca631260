import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cluster } from '../../src/embedded/cluster';
import { afterFile, cliPath, projectRoot, startProcess, tempDirectory, type TestProcess, until } from '../support';

const TSCONFIG = JSON.stringify({
  extends: join(projectRoot, 'tsconfig.base.json'),
  compilerOptions: { rootDir: 'src', outDir: 'dist', types: [] },
  include: ['src'],
});
const config = (word: string) => `runtimeConfig: { host: 127.0.0.1 }\napplication: { word: ${word} }\n`;
const source = (field: string, value = "ctx.getConfig('word', '')") => `
  import { GetApi, HandlerContext } from 'holdfast';
  export class Words {
    @GetApi('/word')
    static async word(ctx: HandlerContext): Promise<{ ${field}: string }> { return { ${field}: ${value} }; }
  }`;

function appWith(files: Record<string, string>, packages = ['typescript', 'holdfast']) {
  const app = tempDirectory({ 'tsconfig.json': TSCONFIG, ...files });
  mkdirSync(join(app, 'node_modules'));
  for (const name of packages) {
    const target = name === 'holdfast' ? projectRoot : join(projectRoot, 'node_modules', name);
    symlinkSync(target, join(app, 'node_modules', name));
  }
  return app;
}

const startDev = (cwd: string) =>
  startProcess([process.execPath, cliPath, 'dev', '--port', '0', '--admin-port', '0'], { cwd });

/** The live processes, each with its parent. */
const processes = () =>
  execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => line && !line.includes('Z'))
    .map((line) => line.trim().split(/\s+/, 2).map(Number));

function childrenOf({ pid }: TestProcess) {
  const children = processes().flatMap(([child, parent]) => (parent === pid ? [child] : []));
  return { count: children.length, alive: () => processes().filter(([other]) => children.includes(other)) };
}

test('follows changes through errors on one running database, and Ctrl-C leaves no process', async () => {
  const app = appWith({ 'src/operations.ts': source('first'), 'dbos-config.yaml': config('one') });
  const write = (file: string, text: string) => writeFileSync(join(app, file), text);
  const cluster = new Cluster(join(app, '.holdfast'));
  afterFile(() => cluster.stop('QUIT'));
  const dev = startDev(app);
  const urlOfStart = async (count: number) =>
    (await dev.waitForOutput(new RegExp(`(?:[^]*?is listening on (\\S+)\\n){${count}}`)))[1];
  const get = async (url: string) => (await fetch(url)).text();

  const first = await urlOfStart(1);
  const postgres = cluster.pid;
  expect(postgres).toBeDefined();
  expect(await get(`${first}/openapi.json`)).toContain('"first"');

  write('src/operations.ts', source('first', '42'));
  await dev.waitForOutput(/src\/operations.ts.*error TS2322[^]*Found 1 error\. Waiting/);
  expect(await get(`${first}/word`)).toBe('{"first":"one"}');

  write('dbos-config.yaml', 'poolSize: many');
  write('src/operations.ts', source('second'));
  await dev.waitForOutput(/poolSize[^]*The application ended with code 1/);
  expect(cluster.pid).toBe(postgres);

  write('dbos-config.yaml', config('two'));
  const second = await urlOfStart(2);
  expect(await get(`${second}/word`)).toBe('{"second":"two"}');
  expect(await get(`${second}/openapi.json`)).toContain('"second"');
  expect(cluster.pid).toBe(postgres);

  const children = childrenOf(dev);
  expect(children.count).toBeGreaterThan(1);
  dev.signalGroup('SIGINT');
  expect(await dev.exited).toEqual({ code: 0, signal: null });
  expect(cluster.pid).toBeUndefined();
  await until(() => children.alive().length === 0, 'the end of its processes');
});

test('its processes end when it is killed', async () => {
  const dev = startDev(appWith({ 'src/operations.ts': 'syntax error' }));
  await dev.waitForOutput('Compiling');
  const children = childrenOf(dev);
  expect(children.count).toBeGreaterThan(0);
  await dev.kill('SIGKILL');
  await until(() => children.alive().length === 0, 'the end of its processes');
});

test.each([
  ['TypeScript', [], 'npm install --save-dev typescript'],
  ['its tsconfig.json', ['--project', 'other.json'], 'There is no other.json'],
])('says what to do without %s', async (_what, args, advice) => {
  const dev = startProcess([process.execPath, cliPath, 'dev', ...args], {
    cwd: appWith({}, []),
    env: { NODE_PATH: '' },
  });
  expect((await dev.exited).code).toBe(1);
  expect(dev.stderr).toContain(advice);
});
