import { inspect } from 'node:util';

/** A test for one option, with the words for what it accepts. */
export type OptionRule = readonly [expected: string, accepts: (value: unknown) => boolean];

const isNumber = (value: unknown): value is number => typeof value === 'number' && Number.isFinite(value);

/** Rules for the kinds of value that options take. */
export const is = {
  text: [
    'a string that is not empty, without NUL or half a surrogate pair',
    (value) => typeof value === 'string' && /^[^\0\p{Surrogate}]+$/u.test(value),
  ],
  flag: ['true or false', (value) => typeof value === 'boolean'],
  callback: ['a function', (value) => typeof value === 'function'],
  object: ['an object', (value) => typeof value === 'object' && value !== null && !Array.isArray(value)],
  positive: ['a number above 0', (value) => isNumber(value) && value > 0],
  atLeast: (least: number) => [`a number of at least ${least}`, (value) => isNumber(value) && value >= least],
  wholeFrom: (least: number) => [
    `a whole number from ${least} to 2147483647`,
    (value) => isNumber(value) && Number.isInteger(value) && value >= least && value < 2 ** 31,
  ],
  oneOf: (...choices: unknown[]) => [`one of ${choices.join(', ')}`, (value) => choices.includes(value)],
} satisfies Record<string, OptionRule | ((...args: never[]) => OptionRule)>;

/** Describes the first unknown or bad option, if there is one. Options that are undefined count as absent. */
export function findBadOption(options: object, rules: Readonly<Record<string, OptionRule>>): string | undefined {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) return `there is no option ${JSON.stringify(name)}; the options are ${Object.keys(rules).join(', ')}`;
    if (!rule[1](value)) return `${name} must be ${rule[0]}, not ${inspect(value, { depth: 0 })}`;
  }
  return undefined;
}
