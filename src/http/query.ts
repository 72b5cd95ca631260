import type { ParsedUrlQuery } from 'node:querystring';
import { decodeFormText } from './charsets';

/** Parses a query string into an object without a prototype. Koa's parser would replace bytes that it cannot read. */
export function parseQuery(querystring: string): ParsedUrlQuery {
  const query = Object.create(null) as ParsedUrlQuery;
  const decode = /[%+]/.test(querystring) ? (text: string) => decodeFormText(text, 'query string') : String;
  for (const pair of querystring.split('&')) {
    if (pair === '') continue;
    const equals = pair.indexOf('=');
    const name = decode(equals < 0 ? pair : pair.slice(0, equals));
    const value = equals < 0 ? '' : decode(pair.slice(equals + 1));
    const earlier = query[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else query[name] = earlier === undefined ? value : [earlier, value];
  }
  return query;
}
