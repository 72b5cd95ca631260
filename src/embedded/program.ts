import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { basename, join } from 'node:path';
import type { Account } from './account';

/** Where and as whom a Postgres program runs. */
export interface ProgramOptions {
  cwd: string;
  account: Account | undefined;
  /** A file descriptor for the output. Without one, the output becomes part of the error. */
  output?: number;
}

/** Runs one of the programs of the Postgres installation in `home`, and fails unless it succeeds. */
export async function runProgram(home: string, name: string, args: string[], options: ProgramOptions): Promise<void> {
  const file = join(home, 'bin', process.platform === 'win32' ? `${name}.exe` : name);
  const output = options.output ?? 'pipe';
  const child = spawn(file, args, {
    ...options.account,
    cwd: options.cwd,
    env: environment(),
    stdio: ['ignore', output, output],
    // In a session of its own, it does not get the terminal's Ctrl-C.
    detached: true,
    windowsHide: true,
  });
  let printed = '';
  child.stdout?.resume();
  child.stderr?.on('data', (chunk: Buffer) => (printed += chunk.toString()));
  const [code, signal] = (await once(child, 'close')) as [number | null, string | null];
  if (code !== 0) throw new Error(`${basename(file)} ended with ${signal ?? `code ${code}`}. ${printed}`.trim());
}

/** The application's secrets, PG* variables and locale, which may not be installed, stay out. */
function environment(): NodeJS.ProcessEnv {
  const needed = /^(PATH|LD_LIBRARY_PATH|NIX_LD.*|SYSTEMROOT|COMSPEC|TEMP)$/i;
  const inherited = Object.entries(process.env).filter(([name]) => needed.test(name));
  return { ...Object.fromEntries(inherited), LC_ALL: 'C', TZ: 'UTC' };
}
