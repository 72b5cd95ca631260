// Installs the dependencies if any are missing, then compiles the named targets, or all. Needs only Node and npm.
const { spawnSync } = require('node:child_process');
const { existsSync, lstatSync, readdirSync, readFileSync, rmSync } = require('node:fs');
const { join } = require('node:path');

const root = join(__dirname, '..');
const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), 'utf8'));

function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

function isInstalled() {
  const { '': own, ...locked } = readJson('package-lock.json').packages;
  return Object.keys({ ...own.dependencies, ...own.devDependencies }).every((name) => {
    const manifest = join('node_modules', name, 'package.json');
    return existsSync(join(root, manifest)) && readJson(manifest).version === locked[`node_modules/${name}`].version;
  });
}

function exampleProjects() {
  if (!existsSync(join(root, 'examples'))) return [];
  return readdirSync(join(root, 'examples'))
    .map((name) => join('examples', name, 'tsconfig.json'))
    .filter((project) => existsSync(join(root, project)));
}

// Installing empties node_modules first, which must not happen to one that is shared through a link.
const isShared = lstatSync(join(root, 'node_modules'), { throwIfNoEntry: false })?.isSymbolicLink();
if (!isShared && !isInstalled()) {
  console.log('Installing dependencies...');
  const args = ['ci', '--include=dev', '--include=optional', '--ignore-scripts', '--no-audit', '--no-fund'];
  run('npm', args, { shell: process.platform === 'win32' });
}

const targets = {
  package: [],
  examples: exampleProjects(),
  fixtures: ['test/fixtures/tsconfig.json'],
  chaos: ['chaos/tsconfig.json'],
};
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(targets);
const tsc = join(root, 'node_modules', 'typescript', 'bin', 'tsc');
// With --build, a project whose sources have not changed costs next to nothing.
run(process.execPath, [tsc, '--build', 'tsconfig.json', ...wanted.flatMap((target) => targets[target])]);

// The compiler leaves the output of deleted sources behind, and it would be packed.
for (const file of readdirSync(join(root, 'dist'), { recursive: true })) {
  const source = file.replace(/\.(js|js\.map|d\.ts)$/, '.ts');
  if (source !== file && !existsSync(join(root, source))) rmSync(join(root, 'dist', file));
}

if (wanted.includes('examples')) {
  const shop = join(root, 'examples', 'shop');
  const { types } = require('../dist/src/http/openapi/types-file').loadTypes(shop);
  if (!types) run(process.execPath, [join(root, 'dist/src/cli/main.js'), 'openapi', '--types-only', '-d', shop]);
}
