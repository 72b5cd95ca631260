import { spawn, type ChildProcess, type Serializable } from 'node:child_process';
import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { fixturePath, projectRoot } from './paths';
import { until } from './until';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests read messages without declaring their shape
type Message = any;

/** How to start a child process. */
export interface ProcessOptions {
  /** Added to this process's environment; `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  /** The project's root by default. */
  cwd?: string;
  /** Arguments for a fixture. */
  args?: string[];
}

/** How a process ended. */
export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
}

const started: TestProcess[] = [];

/**
 * Starts a real process, in a process group of its own that is killed after the test file. What it printed during a
 * failed test is shown.
 *
 *     startProcess('engine/worker', { env: { DATABASE_URL: db.url } }); // test/fixtures/engine/worker.ts
 *     startProcess([process.execPath, cliPath, 'start'], { cwd });      // any command
 *
 * Fixtures import 'holdfast' from dist, so run `npm run build:all` before `npx jest`. They can talk to the test with
 * `process.send` and `process.on('message')`.
 */
export function startProcess(fixtureOrArgv: string | string[], options: ProcessOptions = {}): TestProcess {
  const argv = typeof fixtureOrArgv === 'string' ? [process.execPath, builtFixture(fixtureOrArgv)] : fixtureOrArgv;
  const child = new TestProcess([...argv, ...(options.args ?? [])], options);
  started.push(child);
  return child;
}

/** A child process under a test's control. */
export class TestProcess {
  /** All that it has printed, on both streams. */
  output = '';
  stdout = '';
  stderr = '';
  /** All IPC messages that it has sent. */
  readonly messages: Message[] = [];
  /** Set once it has ended. */
  exit?: Exit;
  /** Resolves when it has ended and its output is complete. */
  readonly exited: Promise<Exit>;
  private readonly child: ChildProcess;
  private readonly taken = new Set<number>();
  private shown = 0;

  constructor(
    private readonly argv: string[],
    options: ProcessOptions,
  ) {
    this.child = spawn(argv[0], argv.slice(1), {
      cwd: options.cwd ?? projectRoot,
      env: { ...process.env, ...options.env },
      stdio: ['ignore', 'pipe', 'pipe', ...(argv[0] === process.execPath ? ['ipc' as const] : [])],
      detached: true,
    });
    for (const stream of ['stdout', 'stderr'] as const) {
      this.child[stream]?.setEncoding('utf8').on('data', (text: string) => {
        this[stream] += text;
        this.output += text;
      });
    }
    // Parsing again makes the objects belong to Jest's realm, which toStrictEqual needs.
    this.child.on('message', (message) => this.messages.push(JSON.parse(JSON.stringify(message))));
    this.child.on('error', (error) => (this.output += `${error.message}\n`));
    this.exited = new Promise((resolve) =>
      this.child.on('close', (code, signal) => resolve((this.exit = { code, signal }))),
    );
  }

  get pid(): number {
    if (this.child.pid === undefined) throw new Error(`Could not start ${this.argv.join(' ')}`);
    return this.child.pid;
  }

  /** Waits until the output, from its beginning, has this text or matches this pattern. Gives the match. */
  waitForOutput(pattern: string | RegExp): Promise<string[]> {
    const find = () =>
      typeof pattern === 'string' ? this.output.includes(pattern) && [pattern] : this.output.match(pattern);
    return this.waitFor(find, `the output ${pattern}`);
  }

  /** Waits for the first message that matches (or equals a given string) and that no earlier call has returned. */
  async waitForMessage<M = Message>(wanted: string | ((message: M) => unknown) = () => true): Promise<M> {
    const matches = typeof wanted === 'string' ? (message: M) => message === wanted : wanted;
    const take = () => {
      const index = this.messages.findIndex((message, at) => !this.taken.has(at) && matches(message));
      return index >= 0 && this.taken.add(index) && [this.messages[index]];
    };
    return (await this.waitFor(take, `the message ${wanted}`))[0];
  }

  /** Sends an IPC message, which must be JSON. */
  send(message: Serializable): void {
    this.child.send(message);
  }

  /** Sends a signal and does not wait. */
  signal(signal: NodeJS.Signals): void {
    this.child.kill(signal);
  }

  /** Signals its whole process group, as Ctrl-C in a terminal does. */
  signalGroup(signal: NodeJS.Signals): void {
    try {
      if (!this.exit) process.kill(-this.pid, signal);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
  }

  /** Sends a signal and waits for the process to end. */
  kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<Exit> {
    this.signal(signal);
    return this.exited;
  }

  /** Freezes it with SIGSTOP. */
  pause(): void {
    this.signal('SIGSTOP');
  }

  /** Wakes it with SIGCONT. */
  resume(): void {
    this.signal('SIGCONT');
  }

  /** What it has printed since the last call, under a heading. */
  takeUnreadOutput(): string {
    const unread = this.output.slice(this.shown);
    this.shown = this.output.length;
    return unread && `--- ${this.argv.slice(1).join(' ')} (pid ${this.child.pid})\n${unread.slice(-8000)}\n`;
  }

  private waitFor<T>(find: () => T, what: string) {
    return until(() => {
      const found = find();
      if (found || !this.exit) return found;
      throw new Error(`The process ended (${this.exit.signal ?? this.exit.code}) before ${what}:\n${this.output}`);
    }, what);
  }
}

/** What all processes have printed since the last call. */
export function takeUnreadOutput(): string {
  return started.map((child) => child.takeUnreadOutput()).join('');
}

/** Kills the processes that this test file has started. It happens after each file; call it to be earlier. */
export async function killAllProcesses(): Promise<void> {
  for (const child of started) child.signalGroup('SIGKILL');
  await Promise.all(started.map((child) => child.exited));
}

function builtFixture(name: string): string {
  const file = isAbsolute(name) ? name : fixturePath(name);
  if (existsSync(file)) return file;
  throw new Error(`There is no ${file}. Is there a ${join('test/fixtures', name)}, and has "npm run build:all" run?`);
}
