import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterFile } from './cleanup';

/** The folder with package.json. */
export const projectRoot = join(__dirname, '..', '..');

/** The built `holdfast` command. */
export const cliPath = join(projectRoot, 'dist', 'src', 'cli', 'main.js');

/** The built form of a fixture: 'engine/worker' stands for test/fixtures/engine/worker.ts. */
export function fixturePath(name: string): string {
  return join(projectRoot, '.build', 'test', 'fixtures', `${name.replace(/\.[jt]s$/, '')}.js`);
}

/** A new folder with these files in it, by relative path. It is deleted after the test file. */
export function tempDirectory(files: Record<string, string | Buffer> = {}): string {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'holdfast-test-')));
  afterFile(() => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}
