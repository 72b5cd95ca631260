import type { DatabaseError, PoolClient } from 'pg';
import { DBOSFailedSqlTransactionError } from '../../errors';
import type { Connection } from '../store/connection';
import { SqlState } from '../store/constants';
import type { DatabaseClient } from './clients';

const ENDS_TRANSACTION = /^\s*(commit|end|abort|rollback(?!(\s+(work|transaction))?\s+to\b))\b/i;

/** A transaction of the application's, for as long as its function runs. */
export class OpenTransaction {
  /** The connection as the application gets it. It works only in this transaction, and cannot end or release it. */
  readonly connection: PoolClient;
  /** Counts statements, so that a watchdog can tell one that hangs from a series. */
  statements = 0;
  /** The latest error from Postgres, apart from its refusals in a transaction that has already failed. */
  sqlError?: DatabaseError;
  private open = true;
  private boundClient?: unknown;

  constructor(
    readonly raw: Connection,
    private readonly library: DatabaseClient,
  ) {
    raw.onSqlError = (error) => {
      if (error.code !== SqlState.inFailedTransaction) this.sqlError = error;
    };
    this.connection = Object.assign(Object.create(raw) as PoolClient, {
      query: (...args: unknown[]) => this.query(args),
      release: () => {},
    });
  }

  /** The object of the configured database library. */
  get client(): unknown {
    return (this.boundClient ??= this.library.bind(this.connection));
  }

  /** Refuses further statements from the application. */
  seal(): void {
    this.open = false;
  }

  private query(args: unknown[]): unknown {
    const [first] = args;
    const text = typeof first === 'string' ? first : (first as { text?: string } | undefined)?.text;
    const problem = !this.open
      ? 'This client belongs to a transaction that has ended. Await every query inside the transaction function.'
      : ENDS_TRANSACTION.test(text ?? '')
        ? 'A transaction function must not end its transaction. Return to commit, or throw to roll back.'
        : undefined;
    if (problem === undefined) {
      this.statements++;
      return Reflect.apply(this.raw.query, this.raw, args);
    }
    const refusal = new DBOSFailedSqlTransactionError(problem);
    const callback = args.at(-1);
    return typeof callback === 'function' ? void queueMicrotask(() => callback(refusal)) : Promise.reject(refusal);
  }
}
