import type { Knex } from 'knex';
import type { StepAttempt } from '../execution/step-attempt';
import type { OpenTransaction } from '../transactions/open-transaction';
import { refusalInProcedure } from '../transactions/refusals';
import { DBOSContext } from './base';

/** What a transaction gets. `Client` is the type of the configured database client. */
export class TransactionContext<Client = Knex> extends DBOSContext {
  /** Runs statements in the transaction. It stops working when the function returns. */
  get client(): Client {
    return (this.ownScope.transaction as OpenTransaction).client as Client;
  }
}

/** What a statement in a stored procedure gives. */
export interface QueryResult<Row> {
  rowCount: number;
  rows: Row[];
}

/** What a stored procedure gets. */
export class StoredProcedureContext extends DBOSContext {
  /** Runs one statement, with `$1` placeholders, in the procedure's transaction. */
  async query<Row = Record<string, unknown>>(sql: string, params: unknown[] = []): Promise<QueryResult<Row>> {
    const refusal = refusalInProcedure(sql, params);
    if (refusal) throw refusal;
    const { connection } = this.ownScope.transaction as OpenTransaction;
    // Several statements in one text give a list of results, which a routine could not.
    const { rows = [], rowCount } = await connection.query(sql, params);
    return { rowCount: rowCount ?? rows.length, rows: rows as Row[] };
  }
}

/** What a step gets. */
export class StepContext extends DBOSContext {
  get retriesAllowed(): boolean {
    return this.attempt.retriesAllowed;
  }

  get maxAttempts(): number {
    return this.attempt.maxAttempts;
  }

  /** From 1. */
  get currentAttempt(): number {
    return this.attempt.currentAttempt;
  }

  /** The step's position in its workflow. With `workflowUUID` it makes an idempotency key for an outside service. */
  get stepID(): number {
    return this.attempt.stepID;
  }

  /** Aborts when the attempt times out, the workflow is cancelled, or this process gives it up. */
  get timeoutSignal(): AbortSignal {
    return this.attempt.timeoutSignal;
  }

  /** @internal */
  private get attempt(): StepAttempt {
    return this.ownScope.step as StepAttempt;
  }
}
