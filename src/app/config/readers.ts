import { inspect } from 'node:util';
import { closest, distance } from 'fastest-levenshtein';
import ms from 'ms';

/** Checks the setting at `path` and converts text to its type. What is wrong goes to `problems`. */
export type Reader<T> = (value: unknown, path: string, problems: string[]) => T | undefined;

/** What a reader gives. */
export type Read<R> = R extends Reader<infer T> ? T : never;

/** A reader from a conversion that gives undefined for what it refuses. */
export function reader<T>(expected: string, convert: (value: unknown) => T | undefined): Reader<T> {
  return (value, path, problems) => {
    const converted = convert(value);
    if (converted === undefined) problems.push(`${path} must be ${expected}, not ${describe(value)}.`);
    return converted;
  };
}

/** Only a short word or number is quoted: anything else may be a misplaced secret, such as a URL. */
function describe(value: unknown): string {
  if (typeof value === 'string') return /^[^:@=]{0,30}$/.test(value) ? JSON.stringify(value) : 'this text';
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'function') return 'a function';
  return isSection(value) ? 'a section' : inspect(value);
}

/** Whether the value holds named settings. */
export function isSection(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

const word = (value: unknown): string =>
  ['string', 'number', 'boolean'].includes(typeof value) ? String(value).trim().toLowerCase() : '';

const toNumber = (value: unknown): number =>
  /^\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/.test(word(value)) ? Number(word(value)) : NaN;

const anyText = reader('text', (value) => (typeof value === 'string' ? value : undefined));

/** Text, as it is. A number given in code stands for its digits. */
export const text: Reader<string> = (value, path, problems) =>
  anyText(Number.isFinite(value) ? String(value) : value, path, problems);

/** The truth value of a boolean or of one of its usual spellings. */
export function toFlag(value: unknown): boolean | undefined {
  if (/^(true|yes|on|1)$/.test(word(value))) return true;
  return /^(false|no|off|0)$/.test(word(value)) ? false : undefined;
}

/** A boolean. */
export const flag = reader('true or false', toFlag);

/** A whole number in a range. */
export function integer(min: number, max = 2 ** 31 - 1): Reader<number> {
  return reader(`a whole number from ${min} to ${max}`, (value) => {
    const number = toNumber(value);
    return Number.isInteger(number) && number >= min && number <= max ? number : undefined;
  });
}

/** The longest wait that fits a timer. */
const MAX_SECONDS = 2_000_000;

/** A number of seconds, which may have a fraction. */
export function seconds(min: number): Reader<number> {
  return reader(`a number of seconds from ${min} to ${MAX_SECONDS}`, (value) => {
    const number = toNumber(value);
    return number >= min && number <= MAX_SECONDS ? number : undefined;
  });
}

/** A size, as bytes. */
export const bytes = reader('a number of bytes or a size such as 512KB or 16MB', (value) => {
  const [, amount, unit] = /^(\d+|\d+\.\d+(?= ?[kmg]))(?: ?(?:([kmg])i?)?b)?$/.exec(word(value)) ?? [];
  const size = Math.round(Number(amount) * 1024 ** (unit ? 'kmg'.indexOf(unit) + 1 : 0));
  return size >= 1 ? size : undefined;
});

/** A time span, as seconds. A bare number or `m` is refused: taking months for minutes would delete history. */
export const timeSpan = reader('a time span with its unit, such as 30d, 12h or 90min', (value) => {
  const span = /\d ?(?!m$)[a-z]+$/.test(word(value)) ? ms(word(value) as ms.StringValue) : 0;
  return span > 0 ? span / 1000 : undefined;
});

/** One of some words, in any case. `aliases` are other spellings of them. */
export function oneOf<const T extends string>(choices: T[], aliases: Record<string, NoInfer<T>> = {}): Reader<T> {
  const spellings = new Map([...choices.map((choice) => [choice, choice] as const), ...Object.entries(aliases)]);
  return reader(`one of ${choices.join(', ')}`, (value) => spellings.get(word(value)));
}

/** An object that has these methods. */
export function withMethods<T>(...methods: (keyof T & string)[]): Reader<T> {
  return reader(`an object with the methods ${methods.join(', ')} (given in code)`, (value) =>
    isSection(value) && methods.every((method) => typeof value[method] === 'function') ? (value as T) : undefined,
  );
}

/** A list. A single item stands for a list of one. */
export function listOf<T>(item: Reader<T>): Reader<T[]> {
  return (value, path, problems) =>
    [value].flat().flatMap((each, index) => item(each, `${path}[${index}]`, problems) ?? []);
}

/** A section with any keys. */
export const anySection = reader('a section of keys and values', (value) => (isSection(value) ? value : undefined));

/** A section with known keys. An empty value counts as not given. */
export function section<R extends Record<string, Reader<unknown>>>(
  readers: R,
): Reader<{ [K in keyof R]?: Read<R[K]> }> {
  const known = new Map(Object.entries(readers));
  const read: Reader<Record<string, unknown>> = (value, path, problems) => {
    const result: Record<string, unknown> = {};
    for (const [key, given] of Object.entries(anySection(value, path || 'The configuration', problems) ?? {})) {
      const keyPath = path ? `${path}.${key}` : key;
      const readKey = known.get(key);
      if (!readKey) problems.push(`${keyPath} is not a setting. ${suggest(key, read)}`);
      else if (given !== undefined && given !== null && given !== '') result[key] = readKey(given, keyPath, problems);
    }
    return result;
  };
  keysOfSection.set(read, known);
  return read as Reader<{ [K in keyof R]?: Read<R[K]> }>;
}

const keysOfSection = new WeakMap<Reader<unknown>, Map<string, Reader<unknown>>>();

/** Names the nearest key, looking into sub-sections too, since a lost indentation moves a key up. */
function suggest(key: string, within: Reader<unknown>): string {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, '');
  const pathsBelow = (read: Reader<unknown>): string[][] =>
    [...(keysOfSection.get(read) ?? [])].flatMap(([name, inner]) => [
      [name],
      ...pathsBelow(inner).map((path) => [name, ...path]),
    ]);
  const paths = pathsBelow(within).sort((a, b) => a.length - b.length);
  const names = paths.map((path) => plain(path.at(-1) ?? ''));
  const nearest = closest(plain(key), names);
  const matches = paths.filter((_, index) => names[index] === nearest).map((path) => path.join('.'));
  const isClose = distance(plain(key), nearest) <= Math.max(2, key.length / 3);
  if (isClose) return `Did you mean ${matches.join(' or ')}?`;
  return `The settings here are ${paths.flatMap((path) => (path.length === 1 ? path : [])).join(', ')}.`;
}
