import type { IncomingHttpHeaders } from 'node:http';
import type { ParsedUrlQuery } from 'node:querystring';

/** The HTTP request that led to a call. Empty where there was none. */
export interface HttpRequest {
  readonly headers?: IncomingHttpHeaders;
  readonly rawHeaders?: string[];
  readonly params?: unknown;
  readonly body?: unknown;
  readonly rawBody?: string;
  readonly query?: ParsedUrlQuery;
  readonly querystring?: string;
  readonly url?: string;
  readonly method?: string;
  readonly ip?: string;
  readonly requestID?: string;
}

/** The request of a call that did not come over HTTP. */
export const NO_REQUEST: HttpRequest = Object.freeze({});

const CREDENTIAL =
  /auth|cookie|token|secret|passw|credential|session|signature|jwt|assertion|csrf|xsrf|(?<!idempotency-)key$/i;

/** A request as it may be stored: without credential headers and without the raw body. */
export function withoutCredentials({ rawBody, headers, rawHeaders, ...rest }: HttpRequest): HttpRequest {
  return {
    ...rest,
    ...(headers && { headers: Object.fromEntries(Object.entries(headers).filter(([name]) => !CREDENTIAL.test(name))) }),
    ...(rawHeaders && {
      rawHeaders: rawHeaders.filter((_, index) => !CREDENTIAL.test(rawHeaders[index & ~1] as string)),
    }),
  };
}
