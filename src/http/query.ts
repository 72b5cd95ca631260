import { parse, type ParsedUrlQuery } from 'node:querystring';
import type { BaseRequest } from 'koa';
import { DBOSResponseError } from '../errors';
import { decodeFormText } from './charsets';

/** Koa's parser, which a mounted server uses, takes quadratic time in their number. */
const MAX_PARAMETERS = 1000;

/** Refuses a query string that a parser would misread, by replacing bytes that are not UTF-8, or take long over. */
export function checkQuery(querystring: string): void {
  if (querystring.includes('%')) decodeFormText(querystring, 'query string');
  if (querystring.length > MAX_PARAMETERS && querystring.split('&').length > MAX_PARAMETERS) {
    throw new DBOSResponseError(`The query string has more than ${MAX_PARAMETERS} parameters. Send a body.`, 400);
  }
}

const PARSED = Symbol('holdfast.query');
type CachingRequest = BaseRequest & { [PARSED]?: { text: string; query: ParsedUrlQuery } };

/** Makes an app's requests read `query` with Node's parser, which is faster than Koa's. */
export function useNodeQueryParser(prototype: BaseRequest): void {
  const koa = Object.getPrototypeOf(prototype) as BaseRequest;
  Object.defineProperty(prototype, 'query', {
    configurable: true,
    get(this: CachingRequest): ParsedUrlQuery {
      const text = this.querystring;
      if (this[PARSED]?.text !== text) this[PARSED] = { text, query: parse(text) };
      return this[PARSED].query;
    },
    set(this: BaseRequest, query: ParsedUrlQuery): void {
      Reflect.set(koa, 'query', query, this);
    },
  });
}
