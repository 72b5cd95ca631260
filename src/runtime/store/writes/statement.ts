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
      const column = columnOf(rows, name, kind.columns[name] as ColumnType);
      values.push(column && (lone ? plainValue(column[0]) : arrayLiteral(column)));
    }
  }
  const shape = parts.map(({ kind, fresh }) => `${KINDS.indexOf(kind)}${fresh ? 'f' : ''}`).join('_');
  const name = `${lone ? 'write' : 'writes'}_${shape}`;
  let statement = statements.get(name);
  if (!statement) statements.set(name, (statement = { name, text: sqlFor(parts, lone) }));
  return { statement, values };
}

/** A statement holds only the kinds that are present, since Postgres sets up every part of it each time. */
function partsOf(writes: Write[], hopeful: boolean): Part[] {
  const parts = new Array<Part | undefined>(KINDS.length);
  writes.forEach(({ kind, row, fresh }, n) => {
    const part = (parts[KINDS.indexOf(kind)] ??= { kind, fresh: hopeful, numbers: [], rows: [] });
    part.fresh &&= fresh;
    part.numbers.push(n);
    part.rows.push(row as Record<string, unknown>);
  });
  return parts.filter((part) => part !== undefined);
}

/** Null if no row has a value, as is so for most columns. */
function columnOf(rows: Record<string, unknown>[], name: string, type: ColumnType): unknown[] | null {
  if (rows.every((row) => row[name] === undefined)) return null;
  const isJson = type === 'json' || type === 'jsonb';
  return rows.map((row) => (isJson ? JSON.stringify(row[name]) : row[name]));
}

/** JSON is a Postgres array but for its brackets and its escapes of control characters. Those are left to the driver. */
function arrayLiteral(column: unknown[]): unknown {
  const json = JSON.stringify(column);
  return /\\[^"\\]/.test(json) ? column : `{${json.slice(1, -1)}}`;
}

/** As in JSON, a deadline that never comes is null. */
function plainValue(value: unknown): unknown {
  return value === Infinity ? null : value;
}

function sqlFor(parts: Part[], lone: boolean): string {
  let number = 0;
  const select = ([name, type]: [string, string]): string =>
    lone ? `$${++number}::${type} as ${name}` : `unnest($${++number}::${type}[]) as ${name}`;
  const ctes = parts.map(({ kind, fresh }) => {
    const columns = Object.entries({ n: 'integer', ...kind.columns }).map(select);
    return `${kind.name}_rows as (select ${columns.join(', ')}), ${kind.sql(`${kind.name}_rows`, fresh)}`;
  });
  const replies = parts.map(({ kind }) => `select n, reply from ${kind.name}_replies`);
  replies.push(`select ${TIME_ROW}, ${epochMs('clock_timestamp()')}::bigint::text`);
  return `with ${ctes.join(',\n')}\n${replies.join(' union all ')}`;
}
