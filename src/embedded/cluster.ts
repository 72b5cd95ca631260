import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { accountFor, handOver, type Account } from './account';
import { findBinaries } from './binaries';
import { freePort } from './ports';
import { hasProc, readIfPresent, runsWithArgument } from './processes';
import { runProgram } from './program';

const TIMEOUT_SECONDS = 120;
const DRAFT_PREFIX = 'draft-';
const MAX_LOG_BYTES = 10_000_000;

/** Choices for a cluster. */
export interface ClusterOptions {
  maxConnections?: number;
  /** The files need not outlive the machine's next crash, so creating them does not wait for the disk. */
  temporary?: boolean;
}

/** One Postgres data directory, with its password, port and log, and the server that may be running on it. */
export class Cluster {
  readonly dataDirectory: string;

  /** `directory` must exist. Callers see to it that only one process at a time starts or stops the server. */
  constructor(
    readonly directory: string,
    private readonly options: ClusterOptions = {},
  ) {
    this.dataDirectory = join(directory, 'postgres');
  }

  /** The address of a started server, with its password. */
  get url(): string {
    return `postgresql://postgres:${this.read('password')}@127.0.0.1:${this.read('port')}/postgres`;
  }

  /** The server's process ID, if it runs. */
  get pid(): number | undefined {
    const pid = Number(this.pidFile()[0]);
    return pid > 0 && runsWithArgument(pid, this.label()) ? pid : undefined;
  }

  /**
   * Creates the data directory and starts the server, as far as needed, and waits until it accepts connections. If its
   * last port is taken it moves to another, or with `keepPort` waits for that one.
   */
  async start({ keepPort = false } = {}): Promise<void> {
    // A server that was left behind may be in the middle of its start or its stop.
    await this.waitUntil('become ready', () => this.pid === undefined || this.pidFile()[7]?.trim() === 'ready');
    if (this.pid !== undefined) return;

    const account = accountFor(this.dataDirectory);
    const home = await findBinaries(account);
    fs.chmodSync(this.directory, account && !hasProc ? 0o711 : 0o700);
    if (!fs.existsSync(this.dataDirectory)) await this.create(home, account);
    // Copying a project changes the owner and the mode, and Postgres insists on both.
    handOver(this.dataDirectory, account);
    fs.chmodSync(this.dataDirectory, 0o700);

    await this.waitUntil('start', async (lastChance) => {
      const lastPort = Number(this.read('port') ?? 0);
      const failure = await this.launch(home, account, keepPort ? lastPort : await freePort(lastPort));
      if (failure === undefined) return true;
      // The children of a killed server take a moment to end, and a port can be taken between probe and use.
      if (lastChance || !/is still in use|already in use/.test(failure)) throw new Error(failure);
      await sleep(200);
      return false;
    });
  }

  /** Stops the server, if it runs. `QUIT` skips the shutdown checkpoint, as a crash does. */
  async stop(signal: 'INT' | 'QUIT' = 'INT'): Promise<void> {
    const { pid } = this;
    if (pid === undefined) return;
    try {
      if (process.platform !== 'win32') process.kill(pid, `SIG${signal}`);
      else await runProgram(await findBinaries(undefined), 'pg_ctl', ['kill', signal, `${pid}`], this.place(undefined));
    } catch (error) {
      if (this.pid !== undefined) throw error;
    }
    const label = this.label();
    await this.waitUntil('stop', () => !runsWithArgument(pid, label));
  }

  /** Works in a draft folder, so that an interrupted first start leaves no half-made data directory. */
  private async create(home: string, account: Account | undefined): Promise<void> {
    for (const name of fs.readdirSync(this.directory).filter((entry) => entry.startsWith(DRAFT_PREFIX))) {
      fs.rmSync(join(this.directory, name), { recursive: true, force: true, maxRetries: 10 });
    }
    const draft = fs.mkdtempSync(join(this.directory, DRAFT_PREFIX));
    const password = randomBytes(24).toString('hex');
    this.write('password', password);
    fs.writeFileSync(join(draft, 'password'), password);
    const data = join(draft, 'data');
    fs.mkdirSync(data);
    handOver(draft, account);
    const args = [
      ...['--pgdata', pathFromWithin(data), '--username=postgres'],
      ...['--auth=scram-sha-256', '--pwfile=../password', '--no-instructions'],
      ...['--encoding=UTF8', '--locale=C', '--locale-provider=builtin', '--builtin-locale=C.UTF-8'],
      ...(this.options.temporary ? ['--no-sync'] : []),
    ];
    await runProgram(home, 'initdb', args, { cwd: data, account });
    fs.renameSync(data, this.dataDirectory);
    fs.rmSync(draft, { recursive: true });
  }

  /** One try at starting the server. Gives what it logged if that failed. */
  private async launch(home: string, account: Account | undefined, port: number): Promise<string | undefined> {
    // Postgres would take any process that has since got the recorded ID for a running server.
    if (hasProc && this.pid === undefined) fs.rmSync(join(this.dataDirectory, 'postmaster.pid'), { force: true });
    this.write('port', String(port));
    const settings = [
      this.label(),
      `port=${port}`,
      'listen_addresses=127.0.0.1',
      'unix_socket_directories=',
      `max_connections=${this.options.maxConnections ?? 300}`,
      'fsync=on',
      'synchronous_commit=on',
    ];
    const args = ['start', '--silent', '--timeout', `${TIMEOUT_SECONDS}`, '-D', pathFromWithin(this.dataDirectory)];
    args.push('-o', settings.map((setting) => `-c ${setting}`).join(' '));

    const logFile = join(this.directory, 'postgres.log');
    if ((fs.statSync(logFile, { throwIfNoEntry: false })?.size ?? 0) > MAX_LOG_BYTES) fs.truncateSync(logFile);
    const output = fs.openSync(logFile, 'a', 0o600);
    const loggedBefore = fs.fstatSync(output).size;
    try {
      await runProgram(home, 'pg_ctl', args, { ...this.place(account), output });
      return undefined;
    } catch (error) {
      const logged = fs.readFileSync(logFile).subarray(loggedBefore).toString().trim();
      if (logged === '') throw error;
      return logged.slice(-2000);
    } finally {
      fs.closeSync(output);
    }
  }

  /** A setting on the server's command line that tells it from every other, also from that of a copied folder. */
  private label(): string {
    const { dev, ino } = fs.statSync(this.dataDirectory, { bigint: true });
    return `cluster_name=holdfast-${dev}-${ino}`;
  }

  private place(account: Account | undefined): { cwd: string; account: Account | undefined } {
    return { cwd: this.dataDirectory, account };
  }

  private pidFile(): string[] {
    return this.read(join('postgres', 'postmaster.pid'))?.split('\n') ?? [];
  }

  private read(name: string): string | undefined {
    return readIfPresent(join(this.directory, name))?.trim();
  }

  private write(name: string, text: string): void {
    fs.writeFileSync(join(this.directory, name), text, { mode: 0o600, flush: true });
  }

  private async waitUntil(goal: string, reached: (lastChance: boolean) => boolean | Promise<boolean>): Promise<void> {
    const deadline = performance.now() + TIMEOUT_SECONDS * 1000;
    for (;;) {
      const lastChance = performance.now() > deadline;
      if (await reached(lastChance)) return;
      if (lastChance) throw new Error(`Postgres did not ${goal} within ${TIMEOUT_SECONDS} s. See postgres.log.`);
      await sleep(10);
    }
  }
}

/**
 * How a program that runs in `directory` names it. Going through /proc needs no access to the folders above, which
 * an unprivileged server may lack, and works whatever the length and the characters of the real path.
 */
function pathFromWithin(directory: string): string {
  return hasProc ? '/proc/self/cwd' : directory;
}
