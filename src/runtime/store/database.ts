import { setMaxListeners } from 'node:events';
import { type ClientConfig, DatabaseError, type QueryConfig } from 'pg';
import { DBOSExecutorNotInitializedError, messageOf } from '../../errors';
import type { Logger } from '../../telemetry/logger';
import { backoff, Clock } from '../timing/clock';
import { ConnectionPool, engineTypes, withConnection } from './connection';
import { epochMs, isConflict, isOutage, SqlState } from './constants';

/** One of the engine's frequent statements. It is prepared once per connection, and must be safe to repeat. */
export interface Statement {
  name: string;
  text: string;
}

/** A server may be configured not to wait for the disk; the engine's promises need it to. */
export const DURABLE_COMMITS = `select set_config('synchronous_commit', 'on', false) where current_setting('synchronous_commit') = 'off'`;

// Plans are made once, often while a table is still empty. These settings keep them right for a table of any size.
// The timeouts bound the harm of a peer that stops reading its reply, and so keeps its locks.
const ENGINE_SESSION = `${DURABLE_COMMITS}; set default_transaction_isolation = 'read committed';
  set plan_cache_mode = force_generic_plan; set enable_seqscan = off; set enable_bitmapscan = off; set jit = off;
  set lock_timeout = '2s'; set tcp_user_timeout = '15s'`;
const REPORT_SESSION = `${DURABLE_COMMITS}; set default_transaction_isolation = 'read committed'; set jit = off`;

/** How long a reply may take before the connection counts as silently dropped. */
const ENGINE_REPLY_MS = 10_000;
const REPORT_REPLY_MS = 120_000;

/** The engine's connections, apart from the application's. Statements wait out an outage and are then repeated. */
export class Database {
  private readonly closing = new AbortController();
  private readonly enginePool: ConnectionPool;
  private readonly reportPool: ConnectionPool;
  private unreachable = false;

  private constructor(
    readonly config: ClientConfig,
    /** Nothing may depend on a session: no prepared statements, settings, locks or LISTEN. */
    readonly behindPooler: boolean,
    readonly clock: Clock,
    private readonly logger: Logger,
  ) {
    setMaxListeners(0, this.closing.signal);
    const own = { ...config, types: engineTypes };
    this.enginePool = new ConnectionPool(own, { max: 5 }, behindPooler ? undefined : ENGINE_SESSION);
    this.reportPool = new ConnectionPool(own, { max: 3 }, behindPooler ? undefined : REPORT_SESSION);
  }

  /** Fails at once if the database cannot be reached. */
  static open(config: ClientConfig, transactionPooler: boolean, logger: Logger): Promise<Database> {
    return withConnection(config, async (client) => {
      const clock = new Clock();
      const askedAt = clock.now();
      const { rows } = await client.query(`select pg_backend_pid() as pid, ${epochMs('clock_timestamp()')} as now`);
      const { pid, now } = rows[0] as { pid: number; now: number };
      clock.adjust(askedAt, now);
      return new Database(config, transactionPooler || pid !== client.processID, clock, logger);
    });
  }

  /** False from a failed attempt until the next statement succeeds. */
  get reachable(): boolean {
    return !this.unreachable;
  }

  /** Aborts when the database is closed. */
  get closed(): AbortSignal {
    return this.closing.signal;
  }

  /** Runs a frequent statement. `passLockTimeouts` hands a lock timeout to the caller rather than trying again. */
  run<Row>({ name, text }: Statement, values: unknown[], passLockTimeouts = false): Promise<Row[]> {
    const query = { name: this.behindPooler ? undefined : name, text, values };
    return this.persist(this.enginePool, query, ENGINE_REPLY_MS, passLockTimeouts);
  }

  /** Like `run`, but gives undefined rather than wait long for a lock. */
  runUnlessBlocked<Row>(statement: Statement, values: unknown[]): Promise<Row[] | undefined> {
    return this.run<Row>(statement, values, true).catch((error: unknown) => {
      if (error instanceof DatabaseError && error.code === SqlState.lockNotAvailable) return undefined;
      throw error;
    });
  }

  /** Runs a statement that is planned for its values and may be slow, on connections that the engine does not need. */
  query<Row>(text: string, values: unknown[] = []): Promise<Row[]> {
    return this.persist(this.reportPool, { text, values }, REPORT_REPLY_MS, false);
  }

  /** Waits before attempt number `attempt` of something that failed for a passing reason. */
  async pauseBeforeRetry(attempt: number): Promise<void> {
    await this.clock.pause(backoff(attempt, 10, 1000), this.closed);
    if (this.closed.aborted) throw shutDown();
  }

  /** Statements that are still waiting fail. */
  close(): void {
    this.closing.abort();
    this.enginePool.close();
    this.reportPool.close();
  }

  private async persist<Row>(
    pool: ConnectionPool,
    query: QueryConfig,
    replyMs: number,
    passLockTimeouts: boolean,
  ): Promise<Row[]> {
    for (let attempt = 0; ; attempt++) {
      if (this.closed.aborted) throw shutDown();
      const connection = await pool.acquire().catch((error: unknown) => this.noteOutage(error));
      if (connection) {
        // Each further attempt gets longer, so that a statement that is merely slow still gets through.
        const timer = setTimeout(() => connection.sever(), Math.min(replyMs * (attempt + 1), 6 * replyMs));
        try {
          const { rows } = await connection.query(query);
          if (this.unreachable) this.logger.info('The database is back; work continues.');
          this.unreachable = false;
          return rows as Row[];
        } catch (error) {
          const code = error instanceof DatabaseError ? error.code : undefined;
          // A server that refuses writes has become a standby: the next connection may reach the new primary.
          if (connection.broken || isOutage(code) || code === SqlState.readOnlyTransaction) {
            connection.sever();
            this.noteOutage(error);
          } else if (!isContention(code) || (passLockTimeouts && code === SqlState.lockNotAvailable)) {
            throw error;
          }
        } finally {
          clearTimeout(timer);
          pool.release(connection);
        }
      }
      await this.pauseBeforeRetry(attempt);
    }
  }

  private noteOutage(error: unknown): undefined {
    if (!this.unreachable && !this.closed.aborted) {
      this.logger.warn(`The database is unavailable (${messageOf(error)}); work pauses until it is back.`);
    }
    this.unreachable = true;
    return undefined;
  }
}

function isContention(code: string | undefined): boolean {
  return isConflict(code) || code === SqlState.lockNotAvailable || code === SqlState.queryCanceled;
}

/** The error for calls that a shutdown cut short or that came after it. */
export function shutDown(): DBOSExecutorNotInitializedError {
  return new DBOSExecutorNotInitializedError(
    'Holdfast has shut down in this process. Workflows that had started go on in another process or at the next launch.',
  );
}
