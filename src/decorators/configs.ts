/** Options of a workflow. */
export interface WorkflowConfig {
  /** The name under which it is stored. Default: the method's or function's name. */
  name?: string;
  /** How often it is resumed after its process died. Default 50. */
  maxRecoveryAttempts?: number;
  /** Checks the list of arguments before the workflow starts, and returns the list to use. */
  inputSchema?: { parse(input: unknown): unknown };
}

/** Options of a step. */
export interface StepConfig {
  /** The name under which it is stored. Default: the method's or function's name. */
  name?: string;
  /** Whether failures are retried. Default: true for `@Step`, false for `@DBOS.step`, `registerStep` and `runStep`. */
  retriesAllowed?: boolean;
  /** Seconds before the first retry. Default 1. */
  intervalSeconds?: number;
  /** Attempts in all, the first included. Default 3. */
  maxAttempts?: number;
  /** The factor by which the interval grows, up to one hour. Default 2. */
  backoffRate?: number;
  /** Decides whether an error is worth another attempt. */
  shouldRetry?: (error: unknown) => boolean | Promise<boolean>;
  /** The time that one attempt may take. */
  timeoutMS?: number;
}

/** Postgres's isolation levels. */
export const IsolationLevel = {
  ReadUncommitted: 'READ UNCOMMITTED',
  ReadCommitted: 'READ COMMITTED',
  RepeatableRead: 'REPEATABLE READ',
  Serializable: 'SERIALIZABLE',
} as const;
/** One of Postgres's isolation levels. */
export type IsolationLevel = (typeof IsolationLevel)[keyof typeof IsolationLevel];

/** Options of a transaction. */
export interface TransactionConfig {
  /** The name under which it is stored. Default: the method's name. */
  name?: string;
  /** Default `SERIALIZABLE`. */
  isolationLevel?: IsolationLevel;
  /** Makes Postgres refuse writes. */
  readOnly?: boolean;
}

/** Options of a stored procedure. */
export interface StoredProcedureConfig extends TransactionConfig {
  /** Runs the body in this process even where it is deployed to the database. */
  executeLocally?: boolean;
}

/** What a durable function is, with its options. */
export type Operation =
  | { kind: 'workflow'; config: WorkflowConfig }
  | { kind: 'step'; config: StepConfig }
  | { kind: 'transaction'; config: TransactionConfig }
  | { kind: 'procedure'; config: StoredProcedureConfig };
