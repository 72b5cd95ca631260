// What is checked in an installed application.
const assert = require('node:assert/strict');
const { cpSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { run, whileRunning } = require('./commands');

const HOLDFAST = 'node_modules/.bin/holdfast';
const LISTENING = /is listening on (\S+)\n/;
const ANY_PORTS = ['--port', '0', '--admin-port', '0'];

function edit(file, change) {
  const before = readFileSync(file, 'utf8');
  assert.notEqual(change(before), before, `Nothing to change in ${file}.`);
  writeFileSync(file, change(before));
}

/** Copies an application into a folder of its own, as CommonJS or ESM. The copy shares the installed packages. */
function copyAs(format, app) {
  const copy = join(app, format);
  for (const path of ['src', 'migrations', 'package.json', 'tsconfig.json', 'dbos-config.yaml']) {
    cpSync(join(app, path), join(copy, path), { recursive: true });
  }
  writeFileSync(
    join(copy, 'src', 'plugin.ts'),
    "import plugin from 'holdfast/eslint';\nexport type P = typeof plugin;\n",
  );
  if (format === 'module') {
    edit(join(copy, 'package.json'), (text) => text.replace('"commonjs"', '"module"'));
    const migration = join(copy, 'migrations', '001_create_greetings');
    renameSync(`${migration}.js`, `${migration}.cjs`);
  }
  return copy;
}

/** Builds with this compiler, which also checks the declarations of Holdfast and of all that they refer to. */
function compile(directory, tsc) {
  rmSync(join(directory, 'dist'), { recursive: true, force: true });
  run(['node', tsc, '--skipLibCheck', 'false'], directory);
}

/** Each name that `require` gives can be imported by name, and is the same value. */
function checkImports(app, node) {
  const script = `
    import assert from 'node:assert/strict';
    import { createRequire } from 'node:module';
    import * as imported from 'holdfast';
    import plugin from 'holdfast/eslint';
    const required = createRequire(import.meta.url)('holdfast');
    assert.ok(required.DBOS && plugin.configs.recommended);
    assert.deepEqual(Object.keys(required).filter((name) => imported[name] !== required[name]), []);`;
  run(['node', '--input-type=module', '--eval', script], app, node);
}

async function greet(url, name) {
  const response = await fetch(`${url}/greetings/${name}`, { method: 'POST' });
  assert.equal(response.status, 200);
  return response.json();
}

/** The built application serves a workflow, its API page and the dashboard, and takes its database with it. */
async function checkServing(app, directory, node) {
  await whileRunning([join(app, HOLDFAST), 'start', ...ANY_PORTS], directory, node, async (waitFor) => {
    const [, url] = await waitFor(LISTENING);
    const { count } = await greet(url, 'world');
    assert.deepEqual(await greet(url, 'world'), { name: 'world', count: count + 1 });
    const [, dashboard] = await waitFor(/dashboard.* (http\S+)\n/i);
    for (const page of [`${url}/docs`, dashboard]) await checkPage(page);
  });
  assertDatabaseStopped(directory);
}

/** A page and the files that it names are served, so none is missing from the package. */
async function checkPage(url) {
  const page = await fetch(url);
  const files = [...(await page.text()).matchAll(/"([^":]+\.(?:m?js|css))"/g)].map(
    ([, path]) => new URL(path, page.url),
  );
  assert.ok(files.length > 0, `${url} names no script.`);
  for (const file of files) assert.equal((await fetch(file)).status, 200, `${file} is not served.`);
}

/** `holdfast dev` builds, shows an error, and serves the repair, with the compiler that the application has. */
async function checkDev(app, directory) {
  const source = join(directory, 'src', 'operations.ts');
  const original = readFileSync(source, 'utf8');
  await whileRunning([join(app, HOLDFAST), 'dev', ...ANY_PORTS], directory, process.execPath, async (waitFor) => {
    await waitFor(LISTENING);
    writeFileSync(source, `${original}export const wrong: number = 'text';\n`);
    await waitFor(/error TS2322[^]*Waiting for a change/);
    writeFileSync(source, original.replace('return greeting;', 'return { ...greeting, name: name.toUpperCase() };'));
    const [, url] = await waitFor(LISTENING);
    assert.equal((await greet(url, 'world')).name, 'WORLD');
    assert.match(await (await fetch(`${url}/openapi.json`)).text(), /"Greeting"/);
  });
  assertDatabaseStopped(directory);
  writeFileSync(source, original);
}

/** Jest tests the built application. Unlike ts-jest, this works with every TypeScript and as ESM. */
function checkJestOnBuild(app, directory, format) {
  const load = (names, path) =>
    format === 'module' ? `import ${names} from '${path}';` : `const ${names} = require('${path}');`;
  const test = `${load('{ createTestingRuntime }', 'holdfast')} ${load('{ Greetings }', './operations.js')}
    test('greets', async () => {
      const runtime = await createTestingRuntime([Greetings]);
      const greeting = await runtime.invokeWorkflow(Greetings).greet('world').finally(() => runtime.destroy());
      expect(greeting).toEqual({ name: 'world', count: 1 });
    }, 60_000);`;
  writeFileSync(join(directory, 'dist', 'built.test.js'), test);
  const jest = [join(app, 'node_modules/jest/bin/jest.js'), '--config', '{"roots":["dist"],"transform":{}}'];
  run(['node', ...(format === 'module' ? ['--experimental-vm-modules'] : []), ...jest], directory);
}

/** The application's own ESLint accepts it, and refuses a workflow that reads the clock. */
function checkLint(app) {
  run(['npm', 'run', 'lint'], app);
  const bad = join(app, 'src', 'bad.ts');
  writeFileSync(bad, "import { DBOS } from 'holdfast';\nDBOS.registerWorkflow(async () => Date.now(), { name: 'w' });");
  assert.throws(() => run(['npm', 'run', 'lint'], app), /holdfast\/deterministic-workflows/);
  rmSync(bad);
}

function assertDatabaseStopped(directory) {
  const data = join(directory, '.holdfast', 'postgres');
  assert.ok(existsSync(join(data, 'PG_VERSION')) && !existsSync(join(data, 'postmaster.pid')), 'Postgres still runs.');
}

module.exports = { checkDev, checkImports, checkJestOnBuild, checkLint, checkServing, compile, copyAs };
