import { type ChildProcess, spawn, type StdioOptions } from 'node:child_process';

const hasGroups = process.platform !== 'win32';
/** Longer than the default `shutdownGraceSeconds`. A program in an endless loop never sees the request to stop. */
const PATIENCE_SECONDS = 15;

/**
 * A Node program in a process group of its own. A terminal's Ctrl-C therefore reaches only this process, which stops
 * things in order, and stopping a wrapper such as TypeScript 7's `tsc` also stops the program behind it.
 */
export class Child {
  readonly process: ChildProcess;
  /** Resolves with how it ended, such as `code 1`. */
  readonly ended: Promise<string>;
  private isStopping = false;

  constructor(args: string[], stdio: StdioOptions) {
    this.process = spawn(process.execPath, args, { stdio, detached: hasGroups });
    const guard = hasGroups && this.process.pid !== undefined ? startGuard(this.process.pid) : undefined;
    this.ended = new Promise<string>((resolve) => {
      this.process.on('exit', (code, signal) => resolve(signal ?? `code ${code}`));
      this.process.on('error', (error) => resolve(error.message));
    }).finally(() => {
      this.signal();
      guard?.kill();
    });
  }

  /** Asks it to stop, kills it if it does not, and waits for its end. */
  async stop(): Promise<void> {
    this.signal();
    const deadline = setTimeout(() => this.process.kill('SIGKILL'), PATIENCE_SECONDS * 1000);
    await this.ended;
    clearTimeout(deadline);
  }

  private signal(): void {
    // A second signal would cut a graceful shutdown short.
    if (this.isStopping || this.process.pid === undefined) return;
    this.isStopping = true;
    try {
      process.kill(hasGroups ? -this.process.pid : this.process.pid, 'SIGTERM');
    } catch {
      // The group is empty already.
    }
  }
}

/** A shell that stops a group when its input closes, as it does if this process is killed or loses its terminal. */
function startGuard(group: number): ChildProcess {
  const script = `read line; kill -TERM "-$1"; waited=0
    while [ $((waited += 1)) -le ${PATIENCE_SECONDS} ]; do sleep 1; kill -0 "-$1" || exit; done
    kill -KILL "-$1"`;
  return spawn('/bin/sh', ['-c', script, 'holdfast-guard', `${group}`], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  }).on('error', () => undefined);
}
