// Checks the package as its users get it, in a temporary folder outside the checkout. It installs from the registry,
// which is why it is no part of `npm test`. With --full, it also installs from git, and tries every supported version.
const assert = require('node:assert/strict');
const {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { parseArgs } = require('node:util');
const {
  checkDev,
  checkImports,
  checkJestOnBuild,
  checkLint,
  checkServing,
  compile,
  copyAs,
} = require('./check-package/app');
const { part, run } = require('./check-package/commands');

const root = join(__dirname, '..');
const { full } = parseArgs({ options: { full: { type: 'boolean' } } }).values;
const scratch = mkdtempSync(join(tmpdir(), 'holdfast-package-'));
const INSTALL = ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund'];
const FORMATS = ['commonjs', 'module'];

/** Installs packages in a new, empty folder. */
function installIn(name, ...args) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{}');
  run([...INSTALL, ...args], folder);
  return folder;
}

function pack() {
  // `prepare` builds first, and may print before the JSON.
  const output = run(['npm', 'pack', '--json', '--pack-destination', scratch], root);
  const [{ filename, files }] = Object.values(JSON.parse(output.slice(output.search(/^[[{]$/m))));
  const wanted = /^(dist\/.*\.(js|d\.ts)|src\/admin\/dashboard\/.*|templates\/.*|package\.json|README\.md|LICENSE)$/;
  assert.deepEqual(
    files.map(({ path }) => path).filter((path) => !wanted.test(path)),
    [],
    'Needless files are packed.',
  );
  return join(scratch, filename);
}

/** Makes an application with the package at `source`, deletes that package, and installs the application. */
function createApp(name, source) {
  const first = installIn(`${name}-first`, source);
  // Here the package has nothing but its own dependencies, so its types must not need a development tool or a peer.
  for (const peer of ['typeorm', 'drizzle-orm', 'eslint']) assert.ok(!existsSync(join(first, 'node_modules', peer)));
  writeFileSync(join(first, 'use.ts'), "export * from 'holdfast';\n");
  run(
    ['node', join(root, 'node_modules/typescript/bin/tsc'), '--strict', '--noEmit', '--module', 'node16', 'use.ts'],
    first,
  );

  const app = join(scratch, `${name} app`);
  run([join(first, 'node_modules/.bin/holdfast'), 'init', app], first);
  rmSync(first, { recursive: true });
  run(INSTALL, app);
  return app;
}

/** Each Node is installed by itself, because all of them want to be `.bin/node`. */
function installNode(major) {
  const node = join(installIn(`node-${major}`, `node@${major}`), 'node_modules/node/bin/node');
  assert.match(run(['node', '--version'], scratch, node), new RegExp(`^v${major}\\.`));
  return node;
}

/** Makes this the `typescript` that a copy of the application finds, and gives its `tsc`. */
function useTypeScript(directory, installed) {
  const link = join(directory, 'node_modules', 'typescript');
  mkdirSync(join(directory, 'node_modules'), { recursive: true });
  rmSync(link, { force: true });
  symlinkSync(installed, link);
  return join(installed, 'bin', 'tsc');
}

async function checkScripts(app) {
  await part('npm run build, npm run migrate', () =>
    ['build', 'migrate'].map((name) => run(['npm', 'run', name], app)),
  );
  await part('holdfast start', () => checkServing(app, app, process.execPath));
  await part('npm test', () => run(['npm', 'test'], app));
}

async function checkMatrix(app) {
  const nodes = full ? {} : { [process.versions.node]: process.execPath };
  const compilers = { 6: join(app, 'node_modules', 'typescript') };
  if (full) {
    await part('install Node 20, 22 and 24, and TypeScript 5 and 7', () => {
      for (const major of [20, 22, 24]) nodes[major] = installNode(major);
      for (const major of [5, 7]) {
        compilers[major] = join(installIn(`typescript-${major}`, `typescript@${major}`), 'node_modules', 'typescript');
      }
    });
  }
  for (const [version, node] of Object.entries(nodes)) {
    await part(`Node ${version}: named imports`, () => checkImports(app, node));
    if (full) await part(`Node ${version}: npm test`, () => run(['npm', 'test'], app, node));
  }
  for (const format of FORMATS) {
    const copy = copyAs(format, app);
    for (const [major, installed] of Object.entries(compilers)) {
      const tsc = useTypeScript(copy, installed);
      const cell = `${format}, TypeScript ${major}`;
      await part(`${cell}: compiles without skipLibCheck`, () => compile(copy, tsc));
      for (const [version, node] of Object.entries(nodes)) {
        await part(`${cell}, Node ${version}: serves`, () => checkServing(app, copy, node));
      }
      if (full) await part(`${cell}: Jest`, () => checkJestOnBuild(app, copy, format));
      if (full) await part(`${cell}: holdfast dev`, () => checkDev(app, copy));
    }
  }
}

/** The files of the Holdfast that an application has installed. */
function installedFiles(app) {
  const folder = join(app, 'node_modules', 'holdfast');
  assert.equal(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).name, 'holdfast');
  return readdirSync(folder, { recursive: true }).toSorted();
}

async function main() {
  const tarball = await part('npm pack', pack);
  const tool = (name) => join(root, 'node_modules', '.bin', name);
  await part('publint', () => run([tool('publint'), 'run', tarball, '--strict'], scratch));
  await part('are the types wrong', () => run([tool('attw'), tarball, '--no-definitely-typed'], scratch));

  const app = await part('from the tarball: install, holdfast init, install', () => createApp('tarball', tarball));
  await checkScripts(app);
  await part('npm run lint', () => checkLint(app));
  await checkMatrix(app);
  if (!full) return;

  const commit = run(['git', 'rev-parse', 'HEAD'], root).trim();
  const url = `git+${pathToFileURL(root)}#${commit}`;
  const gitApp = await part('from git: install, holdfast init, install', () => createApp('git', url));
  assert.deepEqual(installedFiles(gitApp), installedFiles(app), 'The last commit packs other files than the checkout.');
  await checkScripts(gitApp);
}

main().then(
  () => rmSync(scratch, { recursive: true, force: true }),
  (error) => {
    console.error(`${error.message}\n\nThe files are kept in ${scratch}.`);
    process.exitCode = 1;
  },
);
