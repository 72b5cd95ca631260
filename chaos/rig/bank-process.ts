import { setTimeout as sleep } from 'node:timers/promises';
import { startProcess, type TestProcess } from '../../test/support/processes';
import { type BankSetup, LAUNCH_REFUSED, type Memory } from '../bank/terms';
import { ended, note, type Violations } from './command';

const LAUNCH_MS = 60_000;
const STOP_MS = 30_000;

/** One place in the bank's fleet, and the process that fills it at the moment. */
export class BankProcess {
  /** Set while it serves, or is frozen. */
  port?: number;
  private child!: TestProcess;
  private launches = 0;
  private readonly toldToEnd = new WeakSet<TestProcess>();

  constructor(
    readonly name: string,
    private readonly program: { main: string; cwd: string },
    private readonly setup: BankSetup,
    private readonly violations: Violations,
  ) {}

  /** The label of its latest launch. */
  get executorID(): string {
    return `${this.name}.${this.launches}`;
  }

  /** Starts it, and again while its launch is refused, as a supervisor would. */
  async start(): Promise<void> {
    const deadline = performance.now() + LAUNCH_MS;
    while (!(await this.launch(deadline))) {
      if (performance.now() > deadline) throw new Error(`${this.name} does not launch:\n${this.lastWords()}`);
      await sleep(250);
    }
  }

  async kill(): Promise<void> {
    await this.end('SIGKILL');
  }

  /** Stops it gracefully, which must work whatever state the database is in. */
  async stop(): Promise<void> {
    const exit = await Promise.race([this.end('SIGTERM'), sleep(STOP_MS)]);
    if (exit?.code === 0) return;
    const outcome = exit ? `ended with ${exit.signal ?? exit.code}` : `still ran after ${STOP_MS} ms`;
    this.violations.add('a process stops when asked', `${this.name} (pid ${this.child.pid}) ${outcome}`);
    await this.kill();
  }

  freeze(): void {
    this.child.pause();
  }

  thaw(): void {
    this.child.resume();
  }

  /** Sets its clock off by this much, now and after restarts. */
  skewClock(clockSkewMs: number): void {
    this.setup.clockSkewMs = clockSkewMs;
    this.child.send({ clockSkewMs });
  }

  async measureMemory(): Promise<Memory> {
    this.child.send('measure');
    return (await this.child.waitForMessage<{ memory: Memory }>((message) => message.memory)).memory;
  }

  private async launch(deadline: number): Promise<boolean> {
    ended.throwIfAborted();
    this.launches++;
    const { executorID } = this;
    const BANK = JSON.stringify({ ...this.setup, config: { ...this.setup.config, executorID } });
    const { main, cwd } = this.program;
    const child = (this.child = startProcess([process.execPath, '--expose-gc', main], { cwd, env: { BANK } }));
    note(`${executorID} is pid ${child.pid}`);
    void child.exited.then(({ code, signal }) => {
      if (this.child === child) this.port = undefined;
      if (this.toldToEnd.has(child) || code === LAUNCH_REFUSED || ended.aborted) return;
      this.violations.add(
        'no process dies by itself',
        `${executorID} ended with ${signal ?? code}: ${this.lastWords()}`,
      );
    });
    while (!child.exit && child.messages.length === 0 && performance.now() < deadline) await sleep(20);
    this.port = child.exit ? undefined : child.messages[0]?.port;
    return this.port !== undefined;
  }

  private end(signal: NodeJS.Signals) {
    this.toldToEnd.add(this.child);
    return this.child.kill(signal);
  }

  private lastWords(): string {
    return this.child.output.slice(-1000).trim();
  }
}
