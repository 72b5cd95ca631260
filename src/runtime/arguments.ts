import { inspect } from 'node:util';
import { findBadOption, type OptionRule } from '../decorators/config-checks';
import { DBOSDataValidationError, DBOSInvalidArgumentError } from '../errors';
import { isStorable } from './codec/tree';

/** Names are index keys and go into notifications, which both have a size limit. */
export const MOST_NAME_BYTES = 1000;

/** Whether a value can be an ID, topic or key. */
export function isName(value: unknown, mostBytes = MOST_NAME_BYTES): value is string {
  return typeof value === 'string' && value !== '' && isStorable(value) && Buffer.byteLength(value) <= mostBytes;
}

/** The rule for an option that is an ID, topic or key. */
export const NAME: OptionRule = [`a string of 1 to ${MOST_NAME_BYTES} bytes without NUL`, (value) => isName(value)];

/** Returns an ID, topic or key, or throws if it cannot be one. These often come from a request, so that is a 400. */
export function checkName(what: string, value: unknown): string {
  if (isName(value)) return value;
  throw new DBOSDataValidationError(`${what} must be ${NAME[0]}, not ${inspect(value, { maxStringLength: 60 })}.`);
}

/** Throws if `call` was given an unknown or bad option. */
export function checkOptions(call: string, options: object, rules: Readonly<Record<string, OptionRule>>): void {
  const problem =
    typeof options === 'object' && options !== null ? findBadOption(options, rules) : 'the options must be an object';
  if (!problem) return;
  for (const [name, value] of Object.entries(options ?? {})) {
    if (rules[name]?.[0] === NAME[0] && typeof value === 'string' && value !== '') checkName(`${call}: ${name}`, value);
  }
  throw new DBOSInvalidArgumentError(`${call}: ${problem}.`);
}

/** Turns what `call` throws into a rejection, and returns its promise itself, so that no second one goes unhandled. */
export function rejecting<T>(call: () => Promise<T>): Promise<T> {
  try {
    return call();
  } catch (error) {
    return Promise.reject(error);
  }
}
