import { READ_ROWS } from '../../runtime/store/procedures';

/** The part of PLV8's global object that routines use. */
export interface Plv8 {
  /** Gives rows, or their number for a statement that returns none. A failure is rolled back, and thrown. */
  execute(sql: string, params?: unknown[]): Record<string, unknown>[] | number;
  /** Rolls back what `body` did if it throws. */
  subtransaction(body: () => void): void;
}

/** pg's parsers, by the OID of their type. */
export type Parsers = ReadonlyMap<number, (text: string) => unknown>;

/** Lower OIDs are built in, and none of those is a domain. */
export const FIRST_ASSIGNED_OID = 10_000;

const FIELD = /[(,](?:"([^"]*(?:""[^"]*)*)"|([^,)]*))/gy;
const baseTypes = new Map<number, number>();

/** Runs a statement that returns rows, and gives them as pg would. */
export function readRows(plv8: Plv8, parsers: Parsers, sql: string): Record<string, unknown>[] {
  const reply = scalar(plv8, `select ${READ_ROWS}($1) as value`, sql);
  const [records, names, binary] = JSON.parse(reply) as [string[], string[], string];
  if (records.length === 0) return [];
  const parse = typesIn(binary).map((oid) => parsers.get(baseTypeOf(plv8, oid)) ?? String);
  return records.map((record) => {
    const fields = Array.from(record.matchAll(FIELD), ([, quoted, bare]) =>
      quoted === undefined ? bare || null : quoted.replace(/(["\\])\1/g, '$1'),
    );
    const valueAt = (index: number, text = fields[index] ?? null): unknown =>
      text === null ? null : parse[index]?.(text);
    return Object.fromEntries(names.map((name, index) => [name, valueAt(index)]));
  });
}

/** A binary record is a count, and then for each column a type, a length (-1 for null) and that many bytes. */
function typesIn(hex: string): number[] {
  const wordAt = (offset: number): number => parseInt(hex.slice(offset, offset + 8), 16);
  const types: number[] = [];
  for (let offset = 8; offset < hex.length; offset += 16 + 2 * Math.max(0, wordAt(offset + 8) | 0)) {
    types.push(wordAt(offset));
  }
  return types;
}

/** To a client, Postgres describes a domain as the type beneath it. */
function baseTypeOf(plv8: Plv8, oid: number): number {
  if (oid < FIRST_ASSIGNED_OID) return oid;
  if (!baseTypes.has(oid)) {
    const sql = 'select typbasetype::text as value from pg_catalog.pg_type where oid = $1';
    const base = Number(scalar(plv8, sql, String(oid)));
    baseTypes.set(oid, base === 0 ? oid : baseTypeOf(plv8, base));
  }
  return baseTypes.get(oid) as number;
}

function scalar(plv8: Plv8, sql: string, parameter: string): string {
  return (plv8.execute(sql, [parameter]) as { value: string }[])[0]?.value as string;
}
