/** The SQL types that the columns of a write may have. */
export type ColumnType = 'text' | 'integer' | 'bigint' | 'float8' | 'boolean' | 'uuid' | 'json' | 'jsonb';

/**
 * One kind of write in a group commit. `sql` gets the name of a relation with the kind's rows, numbered by `n`, and
 * gives the CTEs that apply them. The last CTE, `<name>_replies`, lists `(n, reply)` for the rows that have something
 * to tell; a null reply is a refusal. Repeating a write must change nothing, because a lost reply repeats it.
 */
export interface WriteKind<Row extends object = object> {
  readonly name: string;
  readonly columns: Readonly<Record<string, ColumnType>>;
  /** If all rows are `fresh`, the SQL may fail with a unique violation where it would have to look for a conflict. */
  sql(rows: string, fresh: boolean): string;
  /** A cheaper form of `sql` for many rows of one epoch, whose fences one scan of an index can check. */
  sqlForCohort?(rows: string, fresh: boolean, cohort: Cohort): string;
  /** Only carries the row's type. */
  readonly row?: Row;
}

/** Rows that carry the same epoch, as those of workflows in their first run do. */
export interface Cohort {
  /** SQL that is true for the rows of `runs` whose fence is among theirs. */
  readonly owned: string;
  /** SQL for their number. */
  readonly size: string;
}

/** A row for a group commit. */
export interface Write {
  readonly kind: WriteKind;
  readonly row: object;
  /** Roughly the length of its payloads. */
  readonly size: number;
  /** Its key is not expected to exist. This is a hint: a wrong one costs a second statement. */
  readonly fresh: boolean;
}

/** Pairs a row with its kind. */
export function write<Row extends object>(
  kind: WriteKind<Row>,
  row: Row,
  payload?: string | null,
  fresh = false,
): Write {
  return { kind, row, size: 200 + (payload?.length ?? 0), fresh };
}

/** The proof of ownership that a write carries. */
export interface Fence {
  key: string;
  epoch: number;
}

/** The columns of a `Fence`. */
export const FENCE = { key: 'bigint', epoch: 'integer' } as const;

/** SQL that is true while the epoch is current. The lock keeps it so until the statement has committed. */
export function owns(key: string, epoch: string): string {
  return `exists (select from holdfast.runs r where r.key = ${key} and r.epoch = ${epoch} for key share)`;
}

/** The CTE `<name>_owned`, the rows that meet the condition, and `<name>_fenced`, which tells that of each row. */
export function ownedRows(name: string, rows: string, condition = owns('x.key', 'x.epoch')): string {
  return `${name}_fenced as materialized (select *, ${condition} as owned from ${rows} x),
    ${name}_owned as not materialized (select * from ${name}_fenced where owned)`;
}

/**
 * Like `ownedRows`, for writes that end ownership. It takes the rows of `runs` for itself, in the order of their keys,
 * and adds their `columns`.
 */
export function lockedRows(name: string, rows: string, columns?: string): string {
  return `${name}_fenced as materialized (
      select *, found is true as owned from (select * from ${rows} order by key) x
      left join lateral (
        select true as found ${columns ? `, ${columns}` : ''} from holdfast.runs r
        where r.key = x.key and r.epoch = x.epoch for update) locked on true),
    ${name}_owned as not materialized (select * from ${name}_fenced where owned)`;
}

/** The CTE `<name>_replies` for a kind that tells only of refusals. */
export function refusals(name: string): string {
  return `${name}_replies as (select n, null::text as reply from ${name}_fenced where not owned)`;
}
