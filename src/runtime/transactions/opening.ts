import { type Connection as Wire, DatabaseError, Query, type QueryConfig, type Submittable } from 'pg';
import type { Connection } from '../store/connection';
import { writeStatement } from './pipeline';

type Callback = (error: Error | null, result?: unknown) => void;

const ONE_STATEMENT = /^\s*(select|insert|update|delete|with)\b[^;$]*$/i;

/** The parts of the driver's query that its types leave out. */
interface DriverQuery extends Submittable {
  callback?: Callback;
  requiresPreparation(): boolean;
  prepare(wire: Wire): void;
  handleCommandComplete(message: unknown, wire: Wire): void;
  handleError(error: Error, wire: Wire): void;
}

/**
 * A query that takes BEGIN along. No Sync comes between them, so Postgres skips the query if BEGIN fails, where it would
 * otherwise commit it on its own.
 */
class OpeningQuery extends (Query as unknown as new (...args: unknown[]) => DriverQuery) {
  private answered = 0;

  constructor(
    private readonly connection: Connection,
    private readonly begin: readonly string[],
    args: unknown[],
  ) {
    super(...args);
  }

  override requiresPreparation(): boolean {
    return true;
  }

  override prepare(wire: Wire): void {
    for (const text of this.begin) writeStatement(wire, { text });
    super.prepare(wire);
  }

  override handleCommandComplete(message: unknown, wire: Wire): void {
    if (this.answered++ >= this.begin.length) super.handleCommandComplete(message, wire);
  }

  override handleError(error: Error, wire: Wire): void {
    if (error instanceof DatabaseError && this.answered < this.begin.length) this.connection.sever();
    super.handleError(error, wire);
  }
}

/**
 * Begins a transaction and runs its first query, as `connection.query(...args)` would, in one round trip where the
 * query allows that. If BEGIN fails, the connection is cut, so that no later query runs outside the transaction.
 */
export function beginAndQuery(connection: Connection, begin: readonly string[], args: unknown[]): unknown {
  if (!canFollowBegin(args)) {
    connection.query(begin.join('; '), (error: Error | null) => error && connection.sever());
    return Reflect.apply(connection.query, connection, args);
  }
  const query = new OpeningQuery(connection, begin, args);
  if (query.callback) return void connection.query(query);
  return new Promise((resolve, reject) => {
    query.callback = (error, result) => (error ? reject(error) : resolve(result));
    connection.query(query);
  }).catch((error: unknown) => {
    // As in the driver: the stack should lead to the caller, not to the socket.
    if (error instanceof Error) Error.captureStackTrace(error);
    throw error;
  });
}

/** Without values, a text may hold several statements. A named or paged query has a dialogue of its own. */
function canFollowBegin([first, second]: unknown[]): boolean {
  const config = (typeof first === 'string' ? { text: first } : { ...(first as object) }) as QueryConfig;
  const { text, values, ...rest } = config;
  const isPlain = ([key, value]: [string, unknown]): boolean =>
    value === undefined || key === 'rowMode' || key === 'types';
  const given = (typeof second === 'function' ? values : (second ?? values)) ?? [];
  if (!text || !Array.isArray(given) || !Object.entries(rest).every(isPlain)) return false;
  return given.length > 0 || ONE_STATEMENT.test(text);
}
