import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { packageName } from '../../src/cli/init/app-files';
import { cliPath, projectRoot, startProcess, tempDirectory } from '../support';

async function init(cwd: string, args: string[] = [], env = {}) {
  const child = startProcess([process.execPath, cliPath, 'init', ...args], { cwd, env });
  return { code: (await child.exited).code, stdout: child.stdout, stderr: child.stderr };
}

test('writes an application that depends on a copy of this very package, and whose tests pass', async () => {
  const name = "-Café d'été $HOME";
  const parent = tempDirectory({ [`${name}/notes.txt`]: 'mine' });
  const app = join(parent, name);
  const { code, stdout } = await init(parent, ['--', name]);
  expect(code).toBe(0);
  const [cd] = /cd .*/.exec(stdout)!;
  expect(execFileSync('sh', ['-c', `${cd} && cat notes.txt`], { cwd: parent, encoding: 'utf8' })).toBe('mine');
  expect(readFileSync(join(app, '.gitignore'), 'utf8')).toContain('.holdfast/');

  const manifest = JSON.parse(readFileSync(join(app, 'package.json'), 'utf8'));
  expect(manifest).toMatchObject({
    name: 'cafe-d-ete-home',
    dependencies: { holdfast: expect.stringMatching(/^file:/) },
  });

  // What `npm install` would do, with this checkout's packages in place of the registry's.
  const installed = join(app, 'node_modules', 'holdfast');
  mkdirSync(installed, { recursive: true });
  const tarball = manifest.dependencies.holdfast.slice('file:'.length);
  execFileSync('tar', ['-xzf', tarball, '--strip-components=1', '-C', installed], { cwd: app });
  symlinkSync(join(projectRoot, 'node_modules'), join(parent, 'node_modules'));
  expect(readFileSync(join(installed, 'dist/src/index.js'))).toEqual(
    readFileSync(join(projectRoot, 'dist/src/index.js')),
  );

  const tests = startProcess([process.execPath, join(projectRoot, 'node_modules/jest/bin/jest.js'), '-i'], {
    cwd: app,
  });
  expect(await tests.exited).toEqual({ code: 0, signal: null });
  expect(tests.stderr).toContain('2 passed, 2 total');
});

test.each([
  ['My Shop.v2', 'my-shop-v2'],
  ['_.hidden', 'hidden'],
  ['店', 'app'],
  ['', 'app'],
  ['holdfast', 'holdfast-app'],
  ['x'.repeat(64), 'x'.repeat(63)],
])('the folder "%s" gives a valid package name', (folder, name) => {
  expect(packageName(folder)).toBe(name);
});

test('names all that is in the way, and writes nothing', async () => {
  const directory = tempDirectory({ 'package.json': 'mine', src: 'a file' });
  symlinkSync('elsewhere', join(directory, 'tsconfig.json'));
  const { code, stderr } = await init(directory);
  expect(code).toBe(1);
  expect(/^Nothing was written: .* already has (.*)\. Name/.exec(stderr)![1].split(', ').sort()).toEqual([
    'package.json',
    'src',
    'tsconfig.json',
  ]);
  expect(readdirSync(directory)).toEqual(['package.json', 'src', 'tsconfig.json']);
  expect(readFileSync(join(directory, 'package.json'), 'utf8')).toBe('mine');
});

test('refuses a path that leads through a file', async () => {
  const directory = tempDirectory({ file: '' });
  const { code, stderr } = await init(directory, ['file/app']);
  expect([code, stderr]).toEqual([1, expect.stringContaining(`${join(directory, 'file')} is not a directory`)]);
});

test('says that it needs npm, and leaves nothing', async () => {
  const directory = tempDirectory();
  const { code, stderr } = await init(directory, ['app'], { PATH: directory });
  expect([code, stderr]).toEqual([1, expect.stringContaining('needs npm')]);
  expect(existsSync(join(directory, 'app'))).toBe(false);
});
