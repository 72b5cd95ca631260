import { DBOSFailedSqlTransactionError, DBOSInvalidArgumentError, messageOf } from '../../errors';

const ENDS_TRANSACTION = /^(commit|end|abort|prepare\s+transaction|rollback(?!(\s+(work|transaction))?\s+to\b))\b/i;
const NESTS_TRANSACTION = /^(begin|start|savepoint|release|rollback)\b/i;
const LEADING_BLANKS = /^(\s|;|--.*|\/\*[^]*?\*\/)*/;

/** Why a transaction function may not send a statement, if so. */
export function refusalInTransaction(sql: string, open: boolean): Error | undefined {
  if (!open) {
    return new DBOSFailedSqlTransactionError(
      'This client belongs to a transaction that has ended. Await every query inside the transaction function.',
    );
  }
  if (!ENDS_TRANSACTION.test(sql.replace(LEADING_BLANKS, ''))) return undefined;
  return new DBOSFailedSqlTransactionError(
    'A transaction function must not end its transaction. Return to commit, or throw to roll back.',
  );
}

/** Why a stored procedure may not send a statement. What Postgres refuses inside a routine is refused locally too. */
export function refusalInProcedure(sql: unknown, params: unknown): Error | undefined {
  if (typeof sql !== 'string' || !Array.isArray(params)) {
    return new DBOSInvalidArgumentError('query takes SQL text and a list of values: query(sql, [first, second]).');
  }
  const refusal = refusalInTransaction(sql, true);
  if (refusal || !NESTS_TRANSACTION.test(sql.replace(LEADING_BLANKS, ''))) return refusal;
  return new DBOSFailedSqlTransactionError(
    'A stored procedure cannot begin a transaction or use savepoints. Use ON CONFLICT, or make it a @Transaction.',
  );
}

/** The error for a function that caught the failure of a statement and returned. */
export function swallowedError(cause: unknown): Error {
  return new DBOSFailedSqlTransactionError(
    `The transaction function returned although one of its statements had failed (${messageOf(cause)}), so nothing was ` +
      'committed. Let the error propagate, or run that statement in a savepoint.',
    { cause },
  );
}
