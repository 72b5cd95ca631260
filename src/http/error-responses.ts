import { STATUS_CODES } from 'node:http';
import {
  DBOSAwaitedWorkflowCancelledError,
  DBOSConflictingWorkflowError,
  DBOSDataValidationError,
  DBOSExecutorNotInitializedError,
  DBOSInvalidArgumentError,
  DBOSNonExistentWorkflowError,
  DBOSNotAuthorizedError,
  DBOSPoolTimeoutError,
  DBOSQueueDeduplicatedError,
  DBOSResponseError,
  isError,
} from '../errors';
import type { Exchange } from './exchange';

/** The body of every error response. */
interface ErrorBody {
  status: number;
  message: string;
  details?: object;
}

/** Postgres's codes for text that it cannot store. */
const BAD_TEXT_CODES: unknown[] = ['22021', '22P05'];
/** Headers that describe a body which the error has replaced. */
const BODY_HEADERS = ['Content-Encoding', 'Content-Disposition', 'Content-Range', 'Transfer-Encoding', 'ETag'];
const CACHE_HEADERS = ['Last-Modified', 'Cache-Control', 'Expires'];

/** Answers with an error that was thrown. The client sees a message only if it was meant for clients. */
export function answerThrown(exchange: Exchange, error: unknown): void {
  const body = describe(error, exchange);
  if (body.status >= 500) {
    exchange.failure = { error };
    exchange.logger[body.status === 503 ? 'warn' : 'error'](`${exchange.label} failed`, { error });
  }
  if (isHttpError(error) && !exchange.ctx.headerSent) exchange.ctx.set(error.headers ?? {});
  answerError(exchange, body);
}

/** Writes an error response. All of them go through here. */
export function answerError({ ctx, requestID }: Exchange, body: ErrorBody): void {
  // Part of another response is on its way. Only a broken connection tells the client that it is not whole.
  if (ctx.headerSent) return void (ctx.res.writableEnded || ctx.res.destroy());
  for (const header of [...BODY_HEADERS, ...CACHE_HEADERS]) ctx.remove(header);
  if (body.status === 503 && !ctx.res.hasHeader('Retry-After')) ctx.set('Retry-After', '1');
  ctx.respond = true;
  ctx.status = body.status;
  ctx.type = 'json';
  ctx.body = body.status >= 500 ? { ...body, details: { requestID } } : body;
}

function describe(error: unknown, exchange: Exchange): ErrorBody {
  if (!isError(error)) return standard(500);
  const { message } = error;
  if (error instanceof DBOSDataValidationError) return { status: 400, message, details: { problems: error.problems } };
  if (error instanceof DBOSNonExistentWorkflowError) return { status: 404, message };
  if (error instanceof DBOSAwaitedWorkflowCancelledError) return { status: 409, message };
  // The messages of these two name other people's work.
  if (error instanceof DBOSConflictingWorkflowError) {
    return { status: 409, message: 'This key was already used for another request. Use a new key.' };
  }
  if (error instanceof DBOSQueueDeduplicatedError) return { status: 409, message: 'The same work is already queued.' };
  if (error instanceof DBOSExecutorNotInitializedError || error instanceof DBOSPoolTimeoutError) {
    return { status: 503, message: 'The server cannot take this request now. Try again shortly.' };
  }

  const { status, expose, code } = error as { status?: unknown; expose?: unknown; code?: unknown };
  if ((BAD_TEXT_CODES.includes(code) || error instanceof DBOSInvalidArgumentError) && holdsNul(exchange)) {
    return { status: 400, message: 'The request holds the character U+0000, which cannot be stored. Remove it.' };
  }
  if (typeof status !== 'number' || !Number.isInteger(status) || status < 400 || status > 599) return standard(500);
  // Clients of other services throw errors with a status too, and their messages can quote our credentials.
  const isPublic = expose === true || error instanceof DBOSResponseError || error instanceof DBOSNotAuthorizedError;
  return isPublic && status !== 500 ? { status, message } : standard(status);
}

function standard(status: number): ErrorBody {
  return { status, message: STATUS_CODES[status] ?? 'Error' };
}

function holdsNul({ ctx }: Exchange): boolean {
  return /%00|\\u0000|\0/.test(`${ctx.url} ${ctx.request.rawBody}`);
}

/** Whether it comes from `ctx.throw`, whose `headers` are meant for the response. */
function isHttpError(error: unknown): error is Error & { headers?: Record<string, string> } {
  return isError(error) && typeof (error as { expose?: unknown }).expose === 'boolean';
}
