import type { Context, Middleware } from 'koa';
import compose from 'koa-compose';
import type { Runtime } from '../runtime/runtime';
import { createBodyParser, guardBodyParser, refuseUnreadBody } from './bodies';
import { classMiddlewareOf } from './class-middleware';
import { defaultCors } from './cors';
import { createEndpoint } from './endpoint';
import { answerThrown } from './error-responses';
import { Exchange } from './exchange';
import { checkQuery } from './query';
import { answerResult } from './responses';
import { isInBody, type Route } from './route-table';
import type { Match } from './router';
import type { HttpSettings } from './settings';

/** A route with everything that runs for it. */
export interface RouteChain {
  route: Route;
  cors: Middleware | undefined;
  /** Runs CORS, the body parser, the class's middleware and the endpoint, in that order. */
  serve(exchange: Exchange, match: Match<unknown>): Promise<unknown>;
}

/** Binds a route's middleware to the route itself and not to its path, so that it can neither leak nor be skipped. */
export function createRouteChain(runtime: Runtime, settings: HttpSettings, route: Route): RouteChain {
  const { cors = defaultCors(settings), bodyParser, middleware, authenticate } = classMiddlewareOf(route.fn);
  const endpoint = createEndpoint(runtime, route, authenticate);
  // A durable route stores its body, so one that is too large for that is refused at the door.
  const maxBodyBytes = Math.min(settings.maxBodyBytes, route.durable ? runtime.settings.maxPayloadBytes : Infinity);
  const parseBody = bodyParser ? undefined : createBodyParser({ ...settings, maxBodyBytes });
  // A class with its own parser may leave the body for a handler to stream.
  const needsParsedBody = !bodyParser || route.arguments.some(isInBody);

  async function call(ctx: Context): Promise<void> {
    const exchange = Exchange.of(ctx);
    try {
      const checking = needsParsedBody && refuseUnreadBody(ctx);
      if (checking) await checking;
      // This is the status of a function that gives no result and sets none. Setting a body makes it 200.
      if (ctx.res.statusCode === 404) ctx.res.statusCode = 204;
      answerResult(ctx, await endpoint(exchange));
    } catch (error) {
      answerThrown(exchange, error);
    }
  }

  const inner = bodyParser ? [guardBodyParser(bodyParser, settings), ...middleware] : middleware;
  const afterParsing: (ctx: Context) => Promise<void> = inner.length > 0 ? compose([...inner, call]) : call;

  function afterCors(exchange: Exchange, match: Match<unknown>): Promise<void> {
    const { ctx } = exchange;
    let parsing: Promise<void> | void;
    try {
      // Koa middleware expects to find these where the router puts them.
      ctx.params = exchange.params = match.params();
      checkQuery(ctx.request.querystring);
      parsing = parseBody?.(ctx);
    } catch (error) {
      return Promise.resolve(answerThrown(exchange, error));
    }
    if (!parsing) return afterParsing(ctx);
    return parsing.then(
      () => afterParsing(ctx),
      (error) => answerThrown(exchange, error),
    );
  }

  if (!cors) return { route, cors, serve: afterCors };
  return {
    route,
    cors,
    serve: (exchange, match) => Promise.resolve(cors(exchange.ctx, () => afterCors(exchange, match))),
  };
}
