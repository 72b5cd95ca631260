import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import { DBOSInitializationError } from '../../errors';
import { Child } from './child';

/** What the compiler is doing. */
export interface CompilerEvents {
  onCompiling(): void;
  onCompiled(errorCount: number): void;
}

/**
 * Runs the application's own `tsc --watch`, and shows its errors. TypeScript 7 has no API for this, so its output
 * has to tell when a build begins and ends.
 */
export function watchSources(tsconfig: string, events: CompilerEvents): Child {
  if (!existsSync(tsconfig)) {
    throw new DBOSInitializationError(
      `There is no ${tsconfig}. Name the file that builds the application with --project.`,
    );
  }
  const format = ['--preserveWatchOutput', '--locale', 'en', '--pretty', `${process.stdout.isTTY === true}`];
  const tsc = new Child(
    [findTsc(tsconfig), '--watch', '--project', tsconfig, ...format],
    ['ignore', 'pipe', 'inherit'],
  );
  createInterface(tsc.process.stdout as Readable).on('line', (line) => {
    const status = /^\[?\d+:\d+:\d+(?:\s[AP]M)?(?:\]| -) (.*)/.exec(stripVTControlCharacters(line))?.[1] ?? '';
    const errorCount = /^Found (\d+) errors?\b/.exec(status)?.[1];
    if (errorCount !== undefined) events.onCompiled(Number(errorCount));
    else if (/^(Starting compilation|File change detected)/.test(status)) events.onCompiling();
    else if (line !== '') console.log(line);
  });
  return tsc;
}

function findTsc(tsconfig: string): string {
  try {
    const manifest = createRequire(resolve(tsconfig)).resolve('typescript/package.json');
    const { bin } = JSON.parse(readFileSync(manifest, 'utf8')) as { bin: { tsc: string } };
    return join(dirname(manifest), bin.tsc);
  } catch {
    throw new DBOSInitializationError(
      'The application has no TypeScript to compile with. Run "npm install", or "npm install --save-dev typescript".',
    );
  }
}
