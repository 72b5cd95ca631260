import { types } from 'node:util';
import { parseDate } from './dates';

/** What is known at run time about a declared type. Interfaces, unions and `unknown` all compile to `any`. */
export type TypeKind = 'string' | 'number' | 'bigint' | 'boolean' | 'date' | 'array' | 'object' | 'any';

/** How values become one type. */
export interface Conversion {
  /** Completes "must be ...". */
  expected: string;
  /** Gives undefined for a value that is not wholly of the type. */
  convert(value: unknown): unknown;
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
// Reading digits into a bigint takes more than linear time, so their number is bounded.
const INTEGER = /^[+-]?\d{1,1000}$/;
const BOOLEANS = new Map<unknown, boolean>([
  ...[true, 1, '1', 't', 'true'].map((value) => [value, true] as const),
  ...[false, 0, '0', 'f', 'false'].map((value) => [value, false] as const),
]);

function toNumber(value: unknown): number | undefined {
  if (typeof value === 'number') return Number.isFinite(value) ? value : undefined;
  const text = typeof value === 'bigint' ? String(value) : value;
  if (typeof text !== 'string' || !DECIMAL.test(text)) return undefined;
  const number = Number(text);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number;
  if (!Number.isFinite(number)) return undefined;
  // Rounding a long ID would silently name another row.
  return INTEGER.test(text) && BigInt(text) !== BigInt(number) ? undefined : number;
}

function toBigInt(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : undefined;
  return typeof value === 'string' && INTEGER.test(value) ? BigInt(value) : undefined;
}

function toDate(value: unknown): Date | undefined {
  if (typeof value === 'string') return parseDate(value);
  return types.isDate(value) && !Number.isNaN(value.getTime()) ? value : undefined;
}

const conversions: Record<TypeKind, Conversion> = {
  string: { expected: 'a string', convert: (value) => (typeof value === 'string' ? value : undefined) },
  number: { expected: 'a number', convert: toNumber },
  bigint: { expected: 'an integer (in JSON, a string of digits if it is beyond 2^53)', convert: toBigInt },
  boolean: {
    expected: 'true or false',
    convert: (value) => BOOLEANS.get(typeof value === 'string' ? value.toLowerCase() : value),
  },
  date: { expected: 'a date that exists, in ISO 8601 (2030-01-31T09:30:00Z) or RFC 2822 form', convert: toDate },
  array: { expected: 'an array', convert: (value) => (Array.isArray(value) ? value : undefined) },
  object: {
    expected: 'an object',
    convert: (value) => (typeof value === 'object' && !Array.isArray(value) ? value : undefined),
  },
  any: { expected: 'a value', convert: (value) => value },
};

/** The conversion to a type. `maxLength` limits a string. */
export function conversionTo(kind: TypeKind, maxLength?: number): Conversion {
  if (maxLength === undefined) return conversions[kind];
  // Postgres counts code points, of which each takes one or two UTF-16 units.
  const fits = (text: string): boolean =>
    text.length <= maxLength || (text.length <= 2 * maxLength && [...text].length <= maxLength);
  return {
    expected: `a string of at most ${maxLength} character${maxLength === 1 ? '' : 's'}`,
    convert: (value) => (typeof value === 'string' && fits(value) ? value : undefined),
  };
}

const kindsByName = new Map<string, TypeKind>([
  ['String', 'string'],
  ['Number', 'number'],
  ['BigInt', 'bigint'],
  ['Boolean', 'boolean'],
  ['Date', 'date'],
  ['Array', 'array'],
  ['Object', 'any'],
  ['Function', 'any'],
  ['Symbol', 'any'],
]);

/** The kind of a constructor that the compiler emitted. It goes by name, as each Jest sandbox has its own built-ins. */
export function kindOf(designType: unknown): TypeKind {
  if (typeof designType !== 'function') return 'any';
  if (designType === Date) return 'date';
  return kindsByName.get(designType.name) ?? (designType.prototype instanceof Array ? 'array' : 'object');
}
