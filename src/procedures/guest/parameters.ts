import { DatabaseError } from 'pg';

// PLV8's own parameters wrap integers that overflow, and treat JSON, arrays and dates unlike pg. So a value is turned into
// the text that pg would send, and written in as a literal whose type Postgres infers, as it does for a parameter.

const WORD = '[A-Za-z_\\u0080-\\uffff]';
const ESCAPED_PART = `'(?:[^'\\\\]|\\\\[^]|'')*'`;
const TOKEN = new RegExp(
  [
    '\\$(\\d+)',
    '/\\*',
    '--[^\\r\\n]*',
    `[eE]${ESCAPED_PART}(?:\\s*[\\r\\n]\\s*${ESCAPED_PART})*`,
    `'[^']*'`,
    '"[^"]*"',
    `(\\$(?:${WORD}(?:${WORD}|\\d)*)?\\$)[^]*?\\2`,
    `${WORD}(?:${WORD}|[\\d$])*`,
  ].join('|'),
  'g',
);

/** An error like those that pg makes of what Postgres sends. */
export function sqlError(code: string, message: string, fields: object = {}): DatabaseError {
  return Object.assign(new DatabaseError(message, 0, 'error'), { severity: 'ERROR', code }, fields);
}

/** The SQL literal for a parameter. */
export function literalOf(value: unknown): string {
  const text = textOf(value);
  if (text === null) return 'null';
  // With all punctuation escaped, no value can end a string or comment, wherever it is put.
  const escape = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `E'${text.replace(/[^A-Za-z0-9\u0080-\uffff]/g, escape)}'`;
}

/** Replaces `$1`, `$2`, … outside strings, quoted names and comments. */
export function withLiterals(sql: string, literals: string[]): string {
  if (literals.length === 0) return sql;
  const used = new Set<number>();
  let [written, from] = ['', 0];
  const tokens = new RegExp(TOKEN);
  for (let token = tokens.exec(sql); token; token = tokens.exec(sql)) {
    if (token[0] === '/*') tokens.lastIndex = endOfComment(sql, tokens.lastIndex);
    const number = Number(token[1] ?? 0);
    if (number === 0) continue;
    used.add(number);
    written += `${sql.slice(from, token.index)}(${literals[number - 1]})`;
    from = tokens.lastIndex;
  }
  const wanted = [...used].reduce((most, number) => Math.max(most, number), 0);
  for (let number = 1; number < wanted; number++) {
    if (!used.has(number)) throw sqlError('42P18', `could not determine data type of parameter $${number}`);
  }
  if (wanted === literals.length) return written + sql.slice(from);
  throw sqlError(
    '08P01',
    `bind message supplies ${literals.length} parameters, but prepared statement "" requires ${wanted}`,
  );
}

/** Block comments nest. */
function endOfComment(sql: string, from: number): number {
  const marks = Object.assign(/\/\*|\*\//g, { lastIndex: from });
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(sql);
    if (!mark) return sql.length;
    depth += mark[0] === '/*' ? 1 : -1;
  }
  return marks.lastIndex;
}

function textOf(value: unknown): string | null {
  if (value === null || value === undefined) return null;
  if (typeof value !== 'object') return String(value);
  if (ArrayBuffer.isView(value)) {
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')}`;
  }
  if (value instanceof Date) return localTime(value);
  if (Array.isArray(value)) return `{${Array.from(value, elementOf).join()}}`;
  const { toPostgres } = value as { toPostgres?: unknown };
  return typeof toPostgres === 'function' ? textOf(toPostgres.call(value, textOf)) : JSON.stringify(value);
}

function elementOf(value: unknown): string | null {
  const text = textOf(value);
  if (text === null) return 'NULL';
  return Array.isArray(value) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** A column without a time zone keeps the local time and drops the offset. */
function localTime(date: Date): string {
  const pad = (number: number, width = 2): string => String(number).padStart(width, '0');
  const [year, behind] = [date.getFullYear(), date.getTimezoneOffset()];
  const day = [pad(year < 1 ? 1 - year : year, 4), pad(date.getMonth() + 1), pad(date.getDate())].join('-');
  const time = [date.getHours(), date.getMinutes(), date.getSeconds()].map((part) => pad(part)).join(':');
  const offset = `${behind > 0 ? '-' : '+'}${pad(Math.floor(Math.abs(behind) / 60))}:${pad(Math.abs(behind) % 60)}`;
  return `${day}T${time}.${pad(date.getMilliseconds(), 3)}${offset}${year < 1 ? ' BC' : ''}`;
}
