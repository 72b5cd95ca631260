import { DatabaseError } from 'pg';
import type { TransactionConfig } from '../../decorators/configs';
import type { RegisteredFunction } from '../../decorators/registered-function';
import { DBOSFailedSqlTransactionError, DBOSInitializationError } from '../../errors';
import type { Connection } from '../store/connection';
import { isConflict, isShortage, SqlState } from '../store/constants';
import type { Database } from '../store/database';
import { backoff } from '../timing/clock';
import type { AppPool } from './app-pool';
import type { DatabaseClient } from './clients';
import { OpenTransaction } from './open-transaction';
import type { TextRow, TextStatement } from './pipeline';
import { swallowedError } from './refusals';
import type { Routine } from './routine';
import { type Contention, Throttle } from './throttle';

/** How one try at a transaction ended. */
export type Verdict<T> =
  | { is: 'committed'; value: T }
  /** It was rolled back, and trying again would end the same way. */
  | { is: 'failed'; error: unknown }
  /** It was rolled back through no fault of its own: a conflict or an outage. */
  | { is: 'interrupted'; reason?: Error }
  /** The connection broke during COMMIT. */
  | { is: 'unknown' };

/** What a transaction's body gives: its value, and SQL to run just before COMMIT, in the same message. */
export interface Finished<T> {
  value: T;
  lastSql?: string;
}

/** The application's side of the database: its transactions, and its queries outside workflows. */
export class AppDatabase {
  /** The procedures that run in the database. */
  readonly routines = new Map<RegisteredFunction, Routine>();
  private readonly throttles = new Map<RegisteredFunction, Throttle>();

  constructor(
    private readonly database: Database,
    private readonly pool: AppPool,
    private readonly library: DatabaseClient,
  ) {}

  /** Tries a transaction once. The verdict rests on what Postgres said, whatever the body made of its errors. */
  attempt<T>(
    config: TransactionConfig,
    patient: boolean,
    body: (transaction: OpenTransaction) => Promise<Finished<T>>,
  ): Promise<Verdict<T>> {
    return this.judged(config, patient, async (transaction) => {
      const connection = transaction.raw;
      const { value, lastSql = 'select' } = await body(transaction);
      transaction.seal();
      const begin = transaction.takeBegin();
      // A statement that the body did not await may have ended the transaction, or not yet have begun it.
      if (!connection.readyForQuery) await connection.query('').catch(() => {});
      if (begin.length === 0 && connection.getTransactionStatus() === 'I') throw endedByBody();
      transaction.committing = !connection.broken;
      transaction.statements++;
      // A failed transaction refuses the first statement, where COMMIT alone would quietly roll back.
      await connection.query([...begin, lastSql, 'commit'].join('; '));
      return value;
    });
  }

  /** Tries a transaction of one statement in one round trip. `read` may throw only if that statement kept no writes. */
  attemptAtOnce<T>(
    config: TransactionConfig,
    patient: boolean,
    statement: TextStatement,
    read: (row: TextRow, transaction: OpenTransaction) => Promise<T>,
  ): Promise<Verdict<T>> {
    return this.judged(config, patient, async (transaction) => {
      transaction.committing = true;
      const row = await transaction.run(statement, true);
      transaction.committing = false;
      return read(row, transaction);
    });
  }

  /** Makes one try of a function, when its other tries leave room for it. */
  async inTurn<T>(fn: RegisteredFunction, tryOnce: () => Promise<Verdict<T>>): Promise<Verdict<T>> {
    let throttle = this.throttles.get(fn);
    // One more than the pool has room for, so that the pool still notices and reports that it is full.
    if (!throttle) this.throttles.set(fn, (throttle = new Throttle(this.pool.size + 1)));
    await throttle.enter();
    let verdict: Verdict<T> | undefined;
    try {
      return (verdict = await tryOnce());
    } finally {
      throttle.leave(contentionOf(verdict));
    }
  }

  /** Runs a read-only transaction that no workflow records. */
  read<T>(config: TransactionConfig, body: (transaction: OpenTransaction) => Promise<T>): Promise<T> {
    return this.repeatRead(() =>
      this.attempt({ ...config, readOnly: true }, false, async (open) => ({ value: await body(open) })),
    );
  }

  /** Tries something that writes nothing again after each conflict or outage. */
  async repeatRead<T>(tryOnce: () => Promise<Verdict<T>>): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      const verdict = await tryOnce();
      if (verdict.is === 'committed') return verdict.value;
      if (verdict.is === 'failed') throw verdict.error;
      await this.pauseBeforeRetry(attempt);
    }
  }

  /** Runs one statement outside any transaction, once. */
  async query<Row>(sql: string, params: unknown[]): Promise<Row[]> {
    const connection = await this.pool.acquire(false);
    // Behind a pooler, only a transaction's backend can be found.
    if (!this.database.behindPooler) this.pool.watch(connection, () => 0);
    try {
      return ([await connection.query(sql, params)].flat().at(-1)?.rows ?? []) as Row[];
    } finally {
      if (!isIdle(connection)) await connection.query('rollback').catch(() => connection.sever());
      this.pool.release(connection);
    }
  }

  /** Jittered, so that transactions which conflicted do not meet again. */
  pauseBeforeRetry(attempt: number): Promise<void> {
    return this.database.clock.pause(backoff(attempt, 2, 1000), this.database.closed);
  }

  /** Creates or drops the tables of the ORM's entities. */
  async changeSchema(change: 'createSchema' | 'dropSchema'): Promise<void> {
    if (!this.library[change]) {
      throw new DBOSInitializationError(
        'createUserSchema and dropUserSchema need the typeorm client. Use migrations with others.',
      );
    }
    await this.library[change]();
  }

  async close(): Promise<void> {
    await Promise.all([this.pool.close(), this.library.close?.()]);
  }

  private async judged<T>(
    config: TransactionConfig,
    patient: boolean,
    run: (transaction: OpenTransaction) => Promise<T>,
  ): Promise<Verdict<T>> {
    const connection = await this.pool.acquire(patient);
    const begin = [beginSql(config), ...this.pool.watch(connection, (): number => transaction.statements)];
    const transaction = new OpenTransaction(connection, this.library, begin);
    try {
      return { is: 'committed', value: await run(transaction) };
    } catch (error) {
      transaction.seal();
      transaction.statements++;
      if (!isIdle(connection)) await connection.query('rollback').catch(() => connection.sever());
      return judge(error, transaction, config, patient);
    } finally {
      this.pool.release(connection);
    }
  }
}

function beginSql({ isolationLevel = 'SERIALIZABLE', readOnly }: TransactionConfig): string {
  return `begin isolation level ${isolationLevel}${readOnly ? ' read only' : ''}`;
}

function isIdle(connection: Connection): boolean {
  return connection.readyForQuery && connection.getTransactionStatus() === 'I';
}

function judge(
  error: unknown,
  { raw, sqlError, committing }: OpenTransaction,
  config: TransactionConfig,
  patient: boolean,
): Verdict<never> {
  const code = sqlError?.code;
  // These end the connection too, but the body brought them on and would again.
  if (code === SqlState.idleInTransactionTimeout || code === SqlState.transactionTimeout)
    return { is: 'failed', error: sqlError };
  // A server that refuses writes has become a standby: the next connection may reach the new primary.
  if (code === SqlState.readOnlyTransaction && !config.readOnly) raw.sever();
  // On a connection that still works, a code that speaks of connections or files is about the statement, as with dblink.
  if (raw.broken) return { is: committing ? 'unknown' : 'interrupted' };
  if (isConflict(code) || (patient && isShortage(code))) return { is: 'interrupted', reason: sqlError };
  const swallowed = committing && error instanceof DatabaseError && error.code === SqlState.inFailedTransaction;
  return { is: 'failed', error: swallowed ? swallowedError(sqlError) : error };
}

function contentionOf(verdict: Verdict<unknown> | undefined): Contention {
  const code =
    verdict?.is === 'interrupted' && verdict.reason instanceof DatabaseError ? verdict.reason.code : undefined;
  return code === SqlState.deadlock ? 'deadlock' : isConflict(code) ? 'conflict' : 'none';
}

function endedByBody(): Error {
  return new DBOSFailedSqlTransactionError(
    'The transaction function ended its transaction itself, so its writes cannot be made to happen exactly once. ' +
      'Return to commit, or throw to roll back.',
  );
}
