import type { DatabaseError, PoolClient } from 'pg';
import type { Connection } from '../store/connection';
import { SqlState } from '../store/constants';
import type { DatabaseClient } from './clients';
import { beginAndQuery } from './opening';
import { pipeline, type TextRow, type TextStatement } from './pipeline';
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
    /** BEGIN and what must follow it. They go out with the first statement. */
    private readonly begin: string[],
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

  /** What must be sent before the next statement: nothing, once the transaction has begun. */
  takeBegin(): string[] {
    return this.begin.splice(0);
  }

  /** Runs one of the engine's statements, and gives its last row. With `commit` the transaction ends in the same trip. */
  run(statement: TextStatement, commit = false): Promise<TextRow> {
    this.statements++;
    const statements = [...this.takeBegin().map((text) => ({ text })), statement];
    return pipeline(this.raw, commit ? [...statements, { text: 'commit' }] : statements);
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
      if (this.begin.length > 0) return beginAndQuery(this.raw, this.takeBegin(), args);
      return Reflect.apply(this.raw.query, this.raw, args);
    }
    const callback = args.at(-1);
    return typeof callback === 'function' ? void queueMicrotask(() => callback(refusal)) : Promise.reject(refusal);
  }
}
