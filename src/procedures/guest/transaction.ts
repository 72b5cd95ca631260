import type { DatabaseError } from 'pg';
import type { QueryResult } from '../../runtime/contexts/operation-contexts';
import { SqlState } from '../../runtime/store/constants';
import { refusalInProcedure, refusalInTransaction } from '../../runtime/transactions/refusals';
import { literalOf, sqlError, withLiterals } from './parameters';
import { nextEvent } from './promise';
import { type Parsers, type Plv8, readRows } from './rows';

const WRITE = /^\s*(insert|update|delete|merge)\b/i;
/** Raised, before anything has run, for a statement that returns no rows. */
const NOT_A_QUERY = '42P11';
/** PLV8's names for the fields of an error, by pg's. */
const ERROR_FIELDS = {
  detail: 'detail',
  hint: 'hint',
  schema: 'schema_name',
  table: 'table_name',
  column: 'column_name',
  dataType: 'datatype_name',
  constraint: 'constraint_name',
};

type Plv8Error = Error & Record<string, string | null | undefined>;

/** The statements of one call. PLV8 goes on after one has failed; this does not, as a client's transaction would not. */
export class GuestTransaction {
  sqlError?: DatabaseError;
  open = true;

  constructor(
    private readonly plv8: Plv8,
    private readonly parsers: Parsers,
  ) {}

  async query(sql: string, params: unknown[] = []): Promise<QueryResult<unknown>> {
    const refusal = refusalInProcedure(sql, params) ?? (this.open ? undefined : refusalInTransaction(sql, false));
    if (refusal) throw refusal;
    const literals = Array.from(params, literalOf);
    try {
      return this.run(sql, literals);
    } finally {
      await nextEvent();
    }
  }

  private run(sql: string, literals: string[]): QueryResult<unknown> {
    if (this.sqlError) {
      const message = 'current transaction is aborted, commands ignored until end of transaction block';
      throw sqlError(SqlState.inFailedTransaction, message);
    }
    try {
      return this.execute(withLiterals(sql, literals), !WRITE.test(sql) || /returning/i.test(sql));
    } catch (error) {
      const converted = asDatabaseError(error);
      if (converted) this.sqlError = converted;
      throw converted ?? error;
    }
  }

  private execute(sql: string, mayReturnRows: boolean): QueryResult<unknown> {
    if (mayReturnRows) {
      try {
        const rows = readRows(this.plv8, this.parsers, sql);
        return { rowCount: rows.length, rows };
      } catch (error) {
        if ((error as Plv8Error).sqlerrcode !== NOT_A_QUERY) throw error;
      }
    }
    const count = this.plv8.execute(sql);
    return { rowCount: typeof count === 'number' ? count : 0, rows: [] };
  }
}

/** Undefined for what does not fail a transaction, such as the error of a type parser. */
function asDatabaseError(thrown: unknown): DatabaseError | undefined {
  // PLV8 throws a bare text for a statement that no routine may run, such as a COMMIT after another statement.
  if (typeof thrown === 'string') return sqlError('0A000', `a stored procedure cannot run this statement: ${thrown}`);
  const error = thrown as Plv8Error;
  if (error.severity) return thrown as DatabaseError;
  if (!error.sqlerrcode) return undefined;
  const fields = Object.entries(ERROR_FIELDS).map(([name, source]) => [name, error[source] ?? undefined]);
  return sqlError(error.sqlerrcode, error.message, Object.fromEntries(fields) as object);
}
