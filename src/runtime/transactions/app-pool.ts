import { DBOSPoolTimeoutError, messageOf } from '../../errors';
import type { RuntimeSettings } from '../settings';
import { type Connection, ConnectionPool } from '../store/connection';
import { type Database, DURABLE_COMMITS, shutDown } from '../store/database';
import { activeBackends, applicationName, endTransactionsOf } from '../store/workers';
import { Loop } from '../timing/loop';

const WATCHDOG_MS = 3000;

/** The connections of the application's transactions. */
export class AppPool {
  private readonly pool: ConnectionPool;
  /** For each connection in use: how to count its statements, and the count at the watchdog's last round. */
  private readonly inUse = new Map<Connection, { statements(): number; seen?: number }>();
  private readonly watchdog: Loop;
  private warnedAt = -Infinity;

  constructor(
    private readonly database: Database,
    private readonly settings: RuntimeSettings,
    private readonly workerID: string,
  ) {
    this.pool = new ConnectionPool(
      { ...database.config, application_name: applicationName(workerID) },
      { max: settings.poolSize, connectionTimeoutMillis: settings.poolTimeoutSeconds * 1000 },
      database.behindPooler ? undefined : DURABLE_COMMITS,
    );
    this.watchdog = new Loop(
      () => this.cutSilentConnections(),
      (error) => settings.logger.error(error),
    );
    // A pooler hides which backend a connection has.
    if (!database.behindPooler) this.watchdog.start();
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

  /** Has the watchdog look after a connection. `statements` counts what has been sent on it. */
  watch(connection: Connection, statements: () => number): void {
    this.inUse.set(connection, { statements });
  }

  release(connection: Connection): void {
    this.inUse.delete(connection);
    connection.onSqlError = undefined;
    this.pool.release(connection);
    if (!connection.broken || this.database.behindPooler) return;
    // The server may not know that the connection is gone, and would keep its transaction's locks.
    endTransactionsOf(this.database, this.workerID, connection.processID).catch(() => {});
  }

  async close(): Promise<void> {
    const stopped = this.watchdog.stop();
    this.pool.close();
    await stopped;
  }

  /** A statement may take any time. But if its backend is idle or gone while it is unanswered, no answer will come. */
  private async cutSilentConnections(): Promise<number> {
    const hangs = (connection: Connection): boolean => {
      const use = this.inUse.get(connection);
      return use !== undefined && !connection.readyForQuery && use.statements() === use.seen;
    };
    const suspects = [...this.inUse.keys()].filter(hangs);
    if (suspects.length > 0) {
      const active = await activeBackends(
        this.database,
        suspects.map((connection) => connection.processID),
      );
      for (const connection of suspects)
        if (hangs(connection) && !active.includes(connection.processID)) connection.sever();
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
