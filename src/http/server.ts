import type { RequestListener } from 'node:http';
import Koa, { type Context, type Middleware } from 'koa';
import compose from 'koa-compose';
import type { Runtime } from '../runtime/runtime';
import { isTracing, withSpan } from '../telemetry/tracing';
import { lacksTypes, TYPES_REMEDY } from '../validation/argument-specs';
import { hasBody } from './bodies';
import { globalMiddlewareOf } from './class-middleware';
import { RequestDispatcher, hasPath } from './dispatch';
import { answerError, answerThrown } from './error-responses';
import { Exchange } from './exchange';
import { useNodeQueryParser } from './query';
import { RequestLimit } from './request-limit';
import { endRequestSpan, startRequestSpan } from './request-span';
import { answerEarly, serializeBody } from './responses';
import { buildRouteTable } from './route-table';
import type { HttpSettings } from './settings';

/** One answered request, in terms whose values are few enough to label metrics. */
export interface ResponseRecord {
  /** The route's pattern. Absent if no route matched. */
  route?: string;
  verb: string;
  status: number;
  /** Until the response was ready to be sent. */
  durationMs: number;
}

/** A runtime's routes, ready to be served. */
export interface HttpApp {
  /** Answers every request of a Node server. */
  requestListener: RequestListener;
  /** Answers those requests of another Koa app that match a route or the fallback, and leaves the others untouched. */
  middleware: Middleware;
  /** Calls `listener` for each answered request, until the returned function is called. */
  onResponse(listener: (response: ResponseRecord) => void): () => void;
}

/** Turns a runtime's registry into a server. `fallback` gets the requests that match no route. Throws for bad set-up. */
export function createHttpApp(runtime: Runtime, settings: HttpSettings, fallback: Middleware[] = []): HttpApp {
  const { registry, logger } = runtime;
  const dispatcher = new RequestDispatcher(runtime, settings, buildRouteTable(registry), fallback);
  const limit = new RequestLimit(settings.maxConcurrentRequests);
  const listeners = new Set<(response: ResponseRecord) => void>();
  const globals = globalMiddlewareOf(registry);
  const dispatch = (ctx: Context): Promise<unknown> => dispatcher.dispatch(ctx);
  const pipeline: typeof dispatch = globals.length > 0 ? compose([...globals, dispatch]) : dispatch;
  warnOfUncheckedTypes(runtime);

  async function answer(ctx: Context): Promise<void> {
    const exchange = new Exchange(ctx, logger);
    const startedAt = listeners.size > 0 ? performance.now() : undefined;
    const traced = isTracing();
    const leave = limit.enter(ctx.res);
    try {
      ctx.res.setHeader('X-Request-ID', exchange.requestID);
      if (traced) exchange.span = startRequestSpan(exchange);
      if (!hasPath(ctx)) answerError(exchange, { status: 400, message: "The request's target is not a valid URL." });
      else if (!leave) await dispatcher.shed(exchange);
      else await (traced ? withSpan(exchange.span, () => pipeline(ctx)) : pipeline(ctx));
      serializeBody(ctx);
    } catch (error) {
      answerThrown(exchange, error);
      serializeBody(ctx);
    } finally {
      leave?.();
    }
    if (ctx.res.statusCode >= 400 && !ctx.req.readableEnded && hasBody(ctx.req)) answerEarly(ctx);
    if (traced) endRequestSpan(exchange);
    if (startedAt === undefined) return;
    const durationMs = performance.now() - startedAt;
    const record = { route: exchange.route?.path, verb: ctx.method, status: ctx.status, durationMs };
    for (const listener of listeners) listener(record);
  }

  const app = new Koa().use(answer);
  useNodeQueryParser(app.request);
  app.on('error', (error: NodeJS.ErrnoException, ctx?: Context) => {
    const clientLeft = /^(ECONN|EPIPE|HPE_|ERR_HTTP_REQUEST_TIMEOUT|ERR_STREAM_PREMATURE_CLOSE)/.test(error.code ?? '');
    const requestLogger = ctx ? Exchange.of(ctx).logger : logger;
    requestLogger[clientLeft ? 'debug' : 'error']('A response could not be sent in full', { error });
  });
  const handle = app.callback();
  const runFallback = compose(fallback);

  return {
    requestListener: (request, response) => void handle(request, response),
    middleware: (ctx, next) => (dispatcher.serves(ctx) ? answer(ctx) : runFallback(ctx, next)),
    onResponse(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
}

/** A route without types fails the launch. Other functions get their arguments from typed code, so they may go on. */
function warnOfUncheckedTypes({ registry, logger }: Runtime): void {
  const labels = registry.functions.filter((fn) => fn.style === 'context' && lacksTypes(fn)).map((fn) => fn.label);
  if (labels.length === 0) return;
  logger.warn(`The types of arguments are not checked for ${labels.join(', ')}. ${TYPES_REMEDY}`);
}
