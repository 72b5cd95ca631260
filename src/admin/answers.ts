import type { Middleware } from 'koa';
import {
  DBOSConflictingWorkflowError,
  DBOSDataValidationError,
  DBOSExecutorNotInitializedError,
  DBOSInvalidArgumentError,
  DBOSNonExistentWorkflowError,
  DBOSNotRegisteredError,
  DBOSResponseError,
  messageOf,
} from '../errors';
import type { Logger } from '../telemetry/logger';

const HEADERS = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "default-src 'none'; frame-ancestors 'none'",
  'Cross-Origin-Resource-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
};

const STATUSES = [
  [DBOSDataValidationError, 400],
  [DBOSInvalidArgumentError, 400],
  [DBOSNonExistentWorkflowError, 404],
  [DBOSNotRegisteredError, 404],
  [DBOSConflictingWorkflowError, 409],
  [DBOSExecutorNotInitializedError, 503],
] as const;

/** Sets the headers of every answer, and turns every failure into JSON. */
export function answerAll(logger: Logger): Middleware {
  return async (ctx, next) => {
    ctx.set(HEADERS);
    const fail = (status: number, message: string): void => {
      ctx.status = status;
      ctx.body = { status, message };
    };
    try {
      await next();
      if (ctx.body === undefined && ctx.status >= 400) fail(ctx.status, ctx.message);
    } catch (error) {
      const status =
        error instanceof DBOSResponseError ? error.status : STATUSES.find(([kind]) => error instanceof kind)?.[1];
      if (status) return fail(status, messageOf(error));
      logger.error(error, { doing: `answering ${ctx.method} ${ctx.path} on the admin port` });
      fail(500, "The request failed. The process's log has the cause.");
    }
  };
}
