import { createHash, timingSafeEqual } from 'node:crypto';
import type { Middleware } from 'koa';
import { DBOSResponseError } from '../errors';
import { type AdminSettings, isLoopback } from './settings';

/**
 * Keeps other sites out of an operator's browser: a page can send requests to loopback, and it can read the answers
 * if it points its own host name there.
 */
export function refuseForeigners({ host, allowedHosts = [] }: AdminSettings): Middleware {
  const allowed = new Set(allowedHosts.map((name) => hostNameOf(`http://${name}`) ?? name));
  return (ctx, next) => {
    const name = hostNameOf(`http://${ctx.get('Host')}`);
    const own = [host.toLowerCase(), ctx.socket.localAddress?.replace(/^::ffff:/, '')];
    if (name === undefined || !(isLoopback(name) || own.includes(name) || allowed.has(name))) {
      throw new DBOSResponseError('This host name is not allowed. If it is yours, add it to admin.allowedHosts.', 403);
    }
    const { origin } = ctx.headers;
    const isOwnPage = (page: string): boolean => page.replace(/^https?:\/\//, '') === ctx.get('Host').toLowerCase();
    // A proxy may have replaced the Host header, so a listed name counts on its default port.
    const isProxiedPage = (page: string): boolean => allowed.has(page.replace(/^https?:\/\//, ''));
    if (origin !== undefined && !isOwnPage(origin) && !isProxiedPage(origin)) {
      throw new DBOSResponseError('Requests from pages of other origins are not allowed.', 403);
    }
    return next();
  };
}

/** Asks for the token, if there is one. */
export function requireToken({ token }: AdminSettings): Middleware {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return (ctx, next) => {
    const [, given = ''] = /^Bearer +(\S+)$/i.exec(ctx.get('Authorization')) ?? [];
    if (token === undefined || timingSafeEqual(digest(given), digest(token))) return next();
    ctx.set('WWW-Authenticate', 'Bearer');
    throw new DBOSResponseError('Send admin.token in the header "Authorization: Bearer <token>".', 401);
  };
}

function hostNameOf(url: string): string | undefined {
  return URL.canParse(url) ? new URL(url).hostname.replace(/^\[|\]$/g, '') : undefined;
}
