import type { DatabaseError, PoolClient } from 'pg';
import type { Connection } from '../store/connection';
import { SqlState } from '../store/constants';
import type { DatabaseClient } from './clients';
import { refusalInTransaction } from './refusals';

/** A transaction of the application's, for as long as its function runs. */
export class OpenTransaction {
  /** The connection as the application gets it. It works only in this transaction, and cannot end or release it. */
  readonly connection: PoolClient;
  /** Counts statements, so that a watchdog can tell one that hangs from a series. */
  statements = 0;
  /** The latest error from Postgres, apart from its refusals in a transaction that has already failed. */
  sqlError?: DatabaseError;
  /** COMMIT has been sent. */
  committing = false;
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
    const refusal = refusalInTransaction(text ?? '', this.open);
    if (!refusal) {
      this.statements++;
      return Reflect.apply(this.raw.query, this.raw, args);
    }
    const callback = args.at(-1);
    return typeof callback === 'function' ? void queueMicrotask(() => callback(refusal)) : Promise.reject(refusal);
  }
}
