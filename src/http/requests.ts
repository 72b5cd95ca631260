import { type ParsedUrlQuery, stringify } from 'node:querystring';
import { ArgSources } from '../decorators/arguments';
import type { HttpRequest } from '../runtime/request';
import type { Exchange } from './exchange';
import type { ResolvedSource, Route } from './route-table';

const CREDENTIAL_PARAMETER = /token$|secret|passw|signature|^(api[-_]?key|jwt|auth|authorization)$/i;

/** The request as a handler sees it. */
export function requestOf({ ctx: { req, request }, params, requestID }: Exchange): HttpRequest {
  return {
    method: req.method,
    url: req.url,
    querystring: request.querystring,
    query: request.query,
    params,
    headers: req.headers,
    rawHeaders: req.rawHeaders,
    body: request.body,
    rawBody: request.rawBody,
    ip: request.ip,
    requestID,
  };
}

/**
 * Prepares the function that takes a route's masked arguments, and credentials in the query, out of a request that is
 * to be stored. The runtime takes credential headers out of every request.
 */
export function createRequestCleaner(route: Route): (request: HttpRequest) => HttpRequest {
  const masked = route.arguments.filter((argument) => argument.mask);
  const namesIn = (source: ResolvedSource): string[] =>
    masked.filter((arg) => arg.source === source).map((arg) => arg.name);
  const headers = namesIn(ArgSources.HEADER).map((name) => name.toLowerCase());
  const hidesBody = namesIn(ArgSources.WHOLE_BODY).length > 0;
  const hidesPath = namesIn(ArgSources.URL).length > 0;
  // A client may also send a value in a place where it is not looked for.
  const isMasked = (name: string): boolean => masked.some((arg) => name === arg.name || name === `${arg.name}[]`);

  return (request) => {
    const { method, url = '', ip, requestID } = request;
    const query = without(request.query, (name) => isMasked(name) || CREDENTIAL_PARAMETER.test(name));
    const params = without(request.params as Record<string, string>, isMasked);
    const querystring = query === request.query ? request.querystring : stringify(query as ParsedUrlQuery);
    const path = hidesPath ? maskedPath(route, request.params as object, params) : url.replace(/[?#].*/, '');
    return {
      method,
      url: querystring ? `${path}?${querystring}` : path,
      querystring,
      query,
      params,
      headers: without(request.headers, (name) => headers.includes(name)),
      body: hidesBody ? undefined : without(request.body, isMasked),
      ip,
      requestID,
    };
  };
}

/** The value itself if it has none of the fields. */
function without<T>(value: T, isHidden: (name: string) => boolean): T {
  if (typeof value !== 'object' || value === null || Symbol.iterator in value) return value;
  if (!Object.keys(value).some(isHidden)) return value;
  return Object.fromEntries(Object.entries(value).filter(([name]) => !isHidden(name))) as T;
}

function maskedPath({ forms, path }: Route, given: object, visible: Record<string, string>): string {
  const names = Object.keys(given).join();
  const template = forms.find((form) => form.placeholders.join() === names)?.template ?? path;
  return template.replace(/\{([^}]*)\}/g, (_, name: string) =>
    Object.hasOwn(visible, name) ? encodeURIComponent(visible[name] as string) : '***',
  );
}
