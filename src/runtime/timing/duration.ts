import { inspect } from 'node:util';
import ms from 'ms';
import { DBOSInvalidArgumentError } from '../../errors';

/** A number in the unit that the call names, or text with its own unit, such as `'90s'` or `'24h'`. */
export type Duration = number | string;

/** About a thousand years: for ever in practice, yet a time that Postgres can hold. */
export const LONGEST_MS = 3e13;

/** Converts a duration to milliseconds. `unitMs` is the length of the unit of a plain number. */
export function toMilliseconds(duration: Duration, unitMs: number, what: string): number {
  const hasUnit = typeof duration === 'string' && /[a-z]$/i.test(duration);
  const length =
    typeof duration === 'number' ? duration * unitMs : hasUnit ? ms(duration as ms.StringValue) : undefined;
  if (length === undefined || Number.isNaN(length)) {
    throw new DBOSInvalidArgumentError(
      `${what} must be a number or text with a unit, such as '90s' or '24h', not ${inspect(duration)}.`,
    );
  }
  return Math.min(Math.max(0, Math.ceil(length)), LONGEST_MS);
}
