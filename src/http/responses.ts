import { Stream } from 'node:stream';
import type { Context } from 'koa';

const TEXT_TYPE = 'text/plain; charset=utf-8';
/** How long a client that is still sending gets to notice an early answer. */
const LINGER_MS = 5000;

/** Makes a function's result the response, unless the function set a body itself. */
export function answerResult({ response, res }: Context, result: unknown): void {
  if (result === undefined || result === null || response.body !== undefined || res.headersSent) return;
  // Koa would serve a string that starts with "<" as HTML, and so run a user's text as a page.
  if (typeof result === 'string' && !res.hasHeader('Content-Type')) res.setHeader('Content-Type', TEXT_TYPE);
  response.body = result;
}

/** Turns a body that is data into JSON. This waits until the end, so that middleware sees the data and not its text. */
export function serializeBody({ response, res }: Context): void {
  const body: unknown = response.body;
  if (body === undefined || body === null || typeof body === 'string' || isBytes(body) || res.headersSent) return;
  response.body = toJSON(body);
}

/**
 * Sends an answer to a client that is still sending its body, and discards the rest of that. Closing the connection at
 * once would reset it, and the client would see a broken pipe in place of the answer.
 */
export function answerEarly(ctx: Context): void {
  const { req, res } = ctx;
  req.unpipe();
  req.resume();
  if (req.complete || typeof ctx.body !== 'string' || ctx.headerSent || !ctx.writable) return;
  ctx.respond = false;
  res.write(ctx.body);
  const deadline = setTimeout(() => res.end(() => req.destroy()), LINGER_MS).unref();
  req.once('end', () => res.end());
  res.once('close', () => clearTimeout(deadline));
}

function isBytes(body: NonNullable<unknown>): boolean {
  if (body.constructor === Object || Array.isArray(body)) return false;
  if (Buffer.isBuffer(body) || body instanceof Stream || typeof (body as Partial<Stream>).pipe === 'function')
    return true;
  return body instanceof Blob || body instanceof ReadableStream || body instanceof Response;
}

/** JSON in which a bigint is a string of digits, which no client rounds. */
export function toJSON(value: unknown): string {
  try {
    return JSON.stringify(value) ?? 'null';
  } catch {
    // A replacer makes every value slower, so it is the second try.
    return JSON.stringify(value, (_key, inner: unknown) => (typeof inner === 'bigint' ? String(inner) : inner));
  }
}
