import type { IncomingHttpHeaders } from 'node:http';
import { DBOSResponseError } from '../errors';

const USABLE_KEY = /^[ -~]{1,255}$/;
/** A client that could choose such an ID could stand in for a scheduled run or a message that is yet to come. */
const ENGINE_ID = /^(sched|kafka)-/;
const RESPOND_ASYNC = /(?:^|,)\s*respond-async\s*(?:$|[,;])/i;

/** The workflow ID that the client chose, if any. */
export function idempotencyKeyOf(headers: IncomingHttpHeaders): string | undefined {
  const [standard, legacy] = [headers['idempotency-key'], headers['dbos-idempotency-key']];
  const key = standard || legacy;
  if (!key) return undefined;
  if (legacy && legacy !== key) refuse('Idempotency-Key and dbos-idempotency-key differ. Send one of them.');
  if (typeof key !== 'string' || !USABLE_KEY.test(key)) {
    refuse('The Idempotency-Key must be at most 255 printable ASCII characters. Use a UUID.');
  }
  if (ENGINE_ID.test(key)) refuse('An Idempotency-Key that starts with "sched-" or "kafka-" is reserved. Use a UUID.');
  return key;
}

/** Whether the client asked not to wait for the result (RFC 7240). */
export function prefersAsync({ prefer }: IncomingHttpHeaders): boolean {
  return prefer !== undefined && RESPOND_ASYNC.test(String(prefer));
}

function refuse(message: string): never {
  throw new DBOSResponseError(message, 400);
}
