import cors from '@koa/cors';
import type { Middleware } from 'koa';
import type { HttpSettings } from './settings';

const EXPOSED_HEADERS = 'Workflow-Id,X-Request-ID,Preference-Applied,Retry-After,traceparent';

/** The CORS middleware of routes without `@KoaCors`, if it is on. A preflight may ask for any header. */
export function defaultCors({ cors: enabled, credentials, allowedOrigins }: HttpSettings): Middleware | undefined {
  if (!enabled) return undefined;
  const listed = new Set(allowedOrigins?.map((origin) => origin.toLowerCase().replace(/\/$/, '')));
  const anyOrigin = !allowedOrigins || listed.has('*');
  const middleware = cors({
    origin: anyOrigin ? '*' : (ctx) => (listed.has(ctx.get('Origin')) ? ctx.get('Origin') : ''),
    credentials: credentials ?? !anyOrigin,
    exposeHeaders: EXPOSED_HEADERS,
    // Error responses keep the headers that were set before the error.
    keepHeadersOnError: false,
  });
  return (ctx, next) => {
    if (ctx.req.headers.origin !== undefined) return middleware(ctx, next);
    // A cache must not give this response, which allows no origin, to a request that has one.
    if (ctx.res.hasHeader('Vary')) ctx.vary('Origin');
    else ctx.res.setHeader('Vary', 'Origin');
    return next();
  };
}
