import { isError, messageOf } from '../errors';
import { redact, secretsOf } from './redaction';

/** An error as plain data. */
export interface ErrorEntry {
  type: string;
  message: string;
  stack?: string;
  [field: string]: unknown;
}

const MAX_DEPTH = 5;

/**
 * Describes an error and its causes, without the masked arguments that they quote. Fields that hold objects are left
 * out: an HTTP client's error, for one, carries its whole request with the credentials.
 */
export function describeError(error: Error, outerSecrets: readonly string[] = [], depth = 0): ErrorEntry {
  const secrets = [...outerSecrets, ...secretsOf(error)];
  const describe = (value: unknown): unknown => {
    if (isError(value)) return depth < MAX_DEPTH ? describeError(value, secrets, depth + 1) : undefined;
    if (typeof value === 'string') return redact(value, secrets);
    return typeof value === 'object' || typeof value === 'function' ? undefined : value;
  };
  const { errors } = error as Partial<AggregateError>;
  return {
    ...Object.fromEntries(Object.entries(error).map(([name, value]) => [name, describe(value)])),
    type: error.name,
    message: redact(messageOf(error), secrets),
    stack: typeof error.stack === 'string' ? redact(error.stack, secrets) : undefined,
    cause: describe(error.cause),
    errors: Array.isArray(errors) ? errors.map(describe) : undefined,
  };
}
