import type { Context, Middleware } from 'koa';
import compose from 'koa-compose';
import type { Runtime } from '../runtime/runtime';
import { defaultCors } from './cors';
import { answerError } from './error-responses';
import { Exchange } from './exchange';
import { createRouteChain, type RouteChain } from './route-chain';
import type { Route } from './route-table';
import { RouteFinder } from './router';
import type { HttpSettings } from './settings';

/** Sends each request to its route, or answers it where there is none. */
export class RequestDispatcher {
  private readonly finder: RouteFinder<RouteChain>;
  private readonly cors: Middleware | undefined;

  constructor(
    runtime: Runtime,
    settings: HttpSettings,
    routes: readonly Route[],
    private readonly fallback: Middleware[],
  ) {
    this.finder = new RouteFinder(routes, (route) => createRouteChain(runtime, settings, route));
    this.cors = defaultCors(settings);
  }

  /** Whether a route serves the request, or the one that it is the preflight of. */
  serves(ctx: Context): boolean {
    return hasPath(ctx) && this.chainFor(ctx) !== undefined;
  }

  /** Runs the request's route, else the fallback, else answers 404 or 405. */
  dispatch(ctx: Context): Promise<unknown> {
    const exchange = Exchange.of(ctx);
    const match = this.finder.find(ctx.request.method, ctx.request.path);
    if (!match) return this.answerWithCors(exchange, [...this.fallback, () => this.answerUnrouted(exchange)]);
    exchange.route = match.endpoint.route;
    return match.endpoint.serve(exchange, match);
  }

  /** Answers 503 in a way that a browser lets its page read. */
  shed(exchange: Exchange): Promise<unknown> {
    const message = 'The server has too many requests in progress. Try again shortly.';
    return this.answerWithCors(exchange, [() => answerError(exchange, { status: 503, message })]);
  }

  private answerWithCors(exchange: Exchange, middleware: Middleware[]): Promise<unknown> {
    const chain = this.chainFor(exchange.ctx);
    exchange.route = chain?.route;
    const cors = chain ? chain.cors : this.cors;
    return compose(cors ? [cors, ...middleware] : middleware)(exchange.ctx);
  }

  private chainFor(ctx: Context): RouteChain | undefined {
    const verb = ctx.method === 'OPTIONS' ? ctx.get('Access-Control-Request-Method').toUpperCase() : ctx.method;
    return this.finder.find(verb, ctx.path)?.endpoint;
  }

  private answerUnrouted(exchange: Exchange): void {
    const { ctx } = exchange;
    // Global middleware may have answered on its way in.
    if (ctx.body !== undefined || ctx.status !== 404) return;
    const verbs = this.finder.verbsAt(ctx.path);
    if (verbs.length === 0) return answerError(exchange, { status: 404, message: 'No route matches this path.' });
    ctx.set('Allow', [...verbs, 'OPTIONS'].join(', '));
    if (ctx.method === 'OPTIONS') ctx.status = 204;
    else answerError(exchange, { status: 405, message: `This path takes ${verbs.join(', ')}, not ${ctx.method}.` });
  }
}

/** Whether the request's target is a URL. If it is not, Koa throws at whoever asks for the path. */
export function hasPath(ctx: Context): boolean {
  try {
    return typeof ctx.request.path === 'string';
  } catch {
    return false;
  }
}
