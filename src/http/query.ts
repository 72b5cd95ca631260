import { DBOSResponseError } from '../errors';
import { decodeFormText } from './charsets';

/** Koa's parser takes quadratic time in their number. */
const MAX_PARAMETERS = 1000;

/** Refuses a query string that Koa would misread, by replacing bytes that are not UTF-8, or take long over. */
export function checkQuery(querystring: string): void {
  if (querystring.includes('%')) decodeFormText(querystring, 'query string');
  if (querystring.length > MAX_PARAMETERS && querystring.split('&').length > MAX_PARAMETERS) {
    throw new DBOSResponseError(`The query string has more than ${MAX_PARAMETERS} parameters. Send a body.`, 400);
  }
}
