import { epochMs } from '../constants';
import type { Statement } from '../database';
import { checkpoint } from './checkpoint';
import { consume, event, message, streamEntry } from './communication';
import { finish } from './finish';
import type { ColumnType, Write, WriteKind } from './kind';
import { release, subscribe } from './release';
import { admit, inCallOrder, start, startUnlessHeld } from './start';

/** In the order in which a statement applies them: those that end ownership come last. */
const KINDS: readonly WriteKind[] = [
  start,
  startUnlessHeld,
  admit,
  checkpoint,
  message,
  consume,
  event,
  streamEntry,
  subscribe,
  release,
  finish,
];

/** The number of the reply that is the database's time. */
export const TIME_ROW = -1;

/** A row of the statement's result. `n` is the index of a write, or `TIME_ROW`. */
export interface ReplyRow {
  n: number;
  reply: string | null;
}

/** The writes of one kind in a statement. */
interface Part {
  kind: WriteKind;
  fresh: boolean;
  isCohort: boolean;
  numbers: number[];
  rows: Record<string, unknown>[];
}

const statements = new Map<string, Statement>();

/** The one statement that applies these writes, and its values. Unless `hopeful`, no write counts as fresh. */
export function composeStatement(writes: Write[], hopeful: boolean): { statement: Statement; values: unknown[] } {
  const parts = partsOf(inCallOrder(writes), hopeful);
  // A lone write goes as plain values, which Postgres sets up faster than arrays.
  const lone = writes.length === 1;
  const values: unknown[] = [];
  for (const { kind, numbers, rows } of parts) {
    values.push(lone ? 0 : arrayLiteral(numbers));
    for (const name in kind.columns) {
      const type = kind.columns[name] as ColumnType;
      const first = rows[0]?.[name];
      const isShared = rows.every((row) => row[name] === first);
      values.push(isShared ? sendable(first, type) : null);
      if (!lone) values.push(isShared ? null : arrayLiteral(rows.map((row) => sendable(row[name], type))));
    }
  }
  const shape = parts.map(
    ({ kind, fresh, isCohort }) => `${KINDS.indexOf(kind)}${fresh ? 'f' : ''}${isCohort ? 'c' : ''}`,
  );
  const name = `${lone ? 'write' : 'writes'}_${shape.join('_')}`;
  let statement = statements.get(name);
  if (!statement) statements.set(name, (statement = { name, text: sqlFor(parts, lone) }));
  return { statement, values };
}

/** A statement holds only the kinds that are present, since Postgres sets up every part of it each time. */
function partsOf(writes: Write[], hopeful: boolean): Part[] {
  const parts = new Array<Part | undefined>(KINDS.length);
  writes.forEach(({ kind, row, fresh }, n) => {
    const part = (parts[KINDS.indexOf(kind)] ??= { kind, fresh: hopeful, isCohort: false, numbers: [], rows: [] });
    part.fresh &&= fresh;
    part.numbers.push(n);
    part.rows.push(row as Record<string, unknown>);
  });
  const present = parts.filter((part) => part !== undefined);
  for (const part of present) part.isCohort = formsCohort(part);
  return present;
}

function formsCohort({ kind, rows }: Part): boolean {
  const epoch = rows[0]?.epoch;
  return kind.sqlForCohort !== undefined && rows.length > 1 && rows.every((row) => row.epoch === epoch);
}

/** JSON is a Postgres array but for its brackets and its escapes of control characters. Those are left to the driver. */
function arrayLiteral(column: unknown[]): unknown {
  const json = JSON.stringify(column);
  return json.includes('\\') && /\\[^"\\]/.test(json) ? column : `{${json.slice(1, -1)}}`;
}

/** A deadline that never comes is null. */
function sendable(value: unknown, type: ColumnType): unknown {
  if (type === 'json' || type === 'jsonb') return JSON.stringify(value);
  return value === Infinity ? null : value;
}

function sqlFor(parts: Part[], lone: boolean): string {
  let number = 0;
  const parameter = (type: string): string => `$${++number}::${type}`;
  const ctes = parts.map((part) => (lone ? sqlForLone(part, parameter) : sqlForMany(part, parameter)));
  const replies = parts.map(({ kind }) => `select n, reply from ${kind.name}_replies`);
  replies.push(`select ${TIME_ROW}, ${epochMs('clock_timestamp()')}::bigint::text`);
  return `with ${ctes.join(',\n')}\n${replies.join(' union all ')}`;
}

/** Gives the SQL of the next parameter. */
type NextParameter = (type: string) => string;

function sqlForLone({ kind, fresh }: Part, parameter: NextParameter): string {
  const columns = Object.entries({ n: 'integer', ...kind.columns }).map(
    ([name, type]) => `${parameter(type)} as ${name}`,
  );
  return `${kind.name}_rows as (select ${columns.join(', ')}), ${kind.sql(`${kind.name}_rows`, fresh)}`;
}

/** Each column has two parameters: the value that all rows share, as they do for most columns, or else an array. */
function sqlForMany({ kind, fresh, isCohort }: Part, parameter: NextParameter): string {
  const numbers = parameter('integer[]');
  const shared: Record<string, string> = {};
  const arrays: Record<string, string> = {};
  for (const [name, type] of Object.entries(kind.columns)) {
    shared[name] = parameter(type);
    arrays[name] = parameter(`${type}[]`);
  }
  const names = Object.keys(kind.columns);
  const columns = names.map((name) => `coalesce(${shared[name]}, x.${name}) as ${name}`);
  const unnested = names.map((name) => `unnest(${arrays[name]}) as ${name}`);
  const rows = `${kind.name}_rows`;
  const applied =
    isCohort && kind.sqlForCohort
      ? kind.sqlForCohort(rows, fresh, {
          owned: `key = any (coalesce(${arrays.key}, array[${shared.key}])) and epoch = ${shared.epoch}`,
          size: `cardinality(${numbers})`,
        })
      : kind.sql(rows, fresh);
  return `${rows} as not materialized (
      select n, ${columns.join(', ')} from (select unnest(${numbers}) as n, ${unnested.join(', ')}) x),
    ${applied}`;
}
