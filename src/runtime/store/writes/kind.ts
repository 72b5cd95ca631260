/**
 * One kind of write in a group commit. `sql` gets the name of a relation with the kind's rows and gives the CTEs that
 * apply them. The last CTE is named `<name>_done` and lists `(n, reply)` for each row that was allowed.
 * Repeating a write must change nothing, because a lost reply repeats it.
 */
export interface WriteKind<Row extends object = object> {
  readonly name: string;
  /** The SQL column definitions of a row. */
  readonly columns: string;
  sql(rows: string): string;
  /** Only carries the row's type. */
  readonly row?: Row;
}

/** A row for a group commit. */
export interface Write {
  readonly kind: WriteKind;
  readonly row: object;
  /** Roughly the length of its payloads. */
  readonly size: number;
}

/** Pairs a row with its kind. */
export function write<Row extends object>(kind: WriteKind<Row>, row: Row, payload?: string | null): Write {
  return { kind, row, size: 200 + (payload?.length ?? 0) };
}

/** The proof of ownership that a write carries. */
export interface Fence {
  key: string;
  epoch: number;
}

/** SQL that is true while the epoch is current. The lock keeps it so until the statement has committed. */
export function owns(key: string, epoch: string): string {
  return `exists (select from holdfast.runs r where r.key = ${key} and r.epoch = ${epoch} for key share)`;
}

/** The CTE `<name>_owned`: the rows whose `key` and `epoch` are current. */
export function ownedRows(name: string, rows: string): string {
  return `${name}_owned as materialized (select * from ${rows} x where ${owns('x.key', 'x.epoch')})`;
}

/** The CTE `<name>_done` for a kind whose only reply is that the row was allowed. */
export function allowed(name: string): string {
  return `${name}_done as (select n, '' as reply from ${name}_owned)`;
}
