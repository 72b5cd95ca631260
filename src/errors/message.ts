import { inspect, types } from 'node:util';

/** Tells errors from other values, also those of another realm, as Node's own are under Jest. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

/** The message of anything that can be thrown. */
export function messageOf(thrown: unknown): string {
  if (!isError(thrown)) return typeof thrown === 'string' ? thrown : inspect(thrown, { depth: 1 });
  // A refused connection to a host with several addresses is an AggregateError without a message.
  const inner = (thrown as Partial<AggregateError>).errors;
  return thrown.message === '' && Array.isArray(inner) ? inner.map(messageOf).join('; ') : String(thrown.message);
}
