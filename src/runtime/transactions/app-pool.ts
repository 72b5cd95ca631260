import { DBOSPoolTimeoutError, messageOf } from '../../errors';
import type { RuntimeSettings } from '../settings';
import { type Connection, ConnectionPool } from '../store/connection';
import { type Database, DURABLE_COMMITS, shutDown } from '../store/database';
import { activeBackends, applicationName, type Backend, endTransactionsOf } from '../store/workers';
import { Loop } from '../timing/loop';

const WATCHDOG_MS = 3000;

interface Use {
  backend: Backend;
  /** Counts the statements that have been sent. */
  statements(): number;
  /** The count at the watchdog's last round, if a statement was unanswered then. */
  seen?: number;
}

/** The connections of the application's transactions. */
export class AppPool {
  private readonly pool: ConnectionPool;
  private readonly inUse = new Map<Connection, Use>();
  private uses = 0;
  private readonly watchdog: Loop;
  private warnedAt = -Infinity;

  constructor(
    private readonly database: Database,
    private readonly settings: RuntimeSettings,
    private readonly workerID: string,
  ) {
    this.pool = new ConnectionPool(
      database.config,
      { max: settings.poolSize, connectionTimeoutMillis: settings.poolTimeoutSeconds * 1000 },
      database.behindPooler ? undefined : DURABLE_COMMITS,
    );
    this.watchdog = new Loop(
      () => this.cutSilentConnections(),
      (error) => settings.logger.error(error),
    );
    this.watchdog.start();
  }

  get size(): number {
    return this.settings.poolSize;
  }

  /** A `patient` caller, as a workflow is, waits out an outage or a full pool. Others give up after the pool's timeout. */
  async acquire(patient: boolean): Promise<Connection> {
    const timeoutMs = this.settings.poolTimeoutSeconds * 1000;
    let giveUpAt = performance.now() + timeoutMs;
    for (let attempt = 0; ; attempt++) {
      if (this.database.closed.aborted) throw shutDown();
      try {
        return await this.pool.acquire();
      } catch (cause) {
        if (performance.now() >= giveUpAt - 5) {
          const error = this.timedOut(cause);
          if (!patient) throw error;
          this.warn(error);
          giveUpAt += timeoutMs;
        }
      }
      await this.database.pauseBeforeRetry(attempt);
    }
  }

  /** Has the watchdog look after a connection. Returns the statements that its transaction must run after BEGIN. */
  watch(connection: Connection, statements: () => number): string[] {
    const { behindPooler } = this.database;
    const backend = behindPooler ? `${applicationName(this.workerID)}:${this.uses++}` : String(connection.processID);
    this.inUse.set(connection, { backend, statements });
    return behindPooler ? [`set local application_name = '${backend}'`] : [];
  }

  release(connection: Connection): void {
    const use = this.inUse.get(connection);
    this.inUse.delete(connection);
    connection.onSqlError = undefined;
    this.pool.release(connection);
    // The server may not know that the connection is gone, and would keep its transaction's locks.
    if (use && connection.broken) endTransactionsOf(this.database, this.workerID, use.backend).catch(() => {});
  }

  async close(): Promise<void> {
    const stopped = this.watchdog.stop();
    this.pool.close();
    await stopped;
  }

  /** A statement may take any time. But if its backend is idle or gone while it is unanswered, no answer will come. */
  private async cutSilentConnections(): Promise<number> {
    const hangs = ([connection, use]: [Connection, Use]): boolean =>
      this.inUse.get(connection) === use && !connection.readyForQuery && use.statements() === use.seen;
    const suspects = [...this.inUse].filter(hangs);
    if (suspects.length > 0) {
      const active = await activeBackends(
        this.database,
        suspects.map(([, use]) => use.backend),
      );
      for (const [connection, use] of suspects.filter(hangs)) if (!active.includes(use.backend)) connection.sever();
    }
    for (const [connection, use] of this.inUse) use.seen = connection.readyForQuery ? undefined : use.statements();
    return WATCHDOG_MS;
  }

  private timedOut(cause: unknown): DBOSPoolTimeoutError {
    const { poolSize, poolTimeoutSeconds } = this.settings;
    return new DBOSPoolTimeoutError(
      `No database connection could be had within ${poolTimeoutSeconds} s. ` +
        (this.inUse.size >= poolSize
          ? `All ${poolSize} are in use: shorten the transactions, or raise poolSize.`
          : `The last attempt failed: ${messageOf(cause)}.`),
    );
  }

  private warn(error: Error): void {
    if (performance.now() - this.warnedAt < 10_000) return;
    this.warnedAt = performance.now();
    this.settings.logger.warn(`${error.message} Workflows keep waiting.`);
  }
}
