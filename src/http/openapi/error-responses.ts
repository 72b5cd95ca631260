import { STATUS_CODES } from 'node:http';
import type { EndpointResponse } from '../../../openapi/endpoint';
import type { JsonSchema } from '../../../openapi/json-schema';
import { AUTHENTICATION } from '../../decorators/authentication';
import type { Route } from '../route-table';

const PROBLEM = {
  type: 'object',
  properties: {
    argument: { type: 'string', description: 'The name of the argument, and the path to its bad part.' },
    message: { type: 'string' },
  },
  required: ['argument', 'message'],
};

const ERROR_BODY: JsonSchema = {
  $ref: '#/$defs/HoldfastError',
  $defs: {
    HoldfastError: {
      description: 'The body of every error response.',
      type: 'object',
      properties: {
        status: { type: 'integer', minimum: 400, maximum: 599 },
        message: { type: 'string' },
        details: {
          type: 'object',
          properties: {
            problems: { type: 'array', items: PROBLEM, description: 'What is wrong with each bad argument.' },
            requestID: { type: 'string', description: "With a 5xx: finds the cause in the server's log." },
          },
        },
      },
      required: ['status', 'message'],
    },
  },
};

/** The errors with which a route can answer. `thrown` lists the statuses of those that its own code makes. */
export function errorResponses(route: Route, thrown: string[]): Record<string, EndpointResponse> {
  const { fn, durable, forms } = route;
  const readsBody = route.verb !== 'GET';
  const hasInput = readsBody || durable || route.arguments.length > 0 || forms.some((f) => f.placeholders.length > 0);
  const authenticates = fn.classNotes.all(AUTHENTICATION).length > 0;
  const possible: [status: string, when: boolean, description: string][] = [
    ['400', hasInput, 'The request is malformed, or an argument is missing or not valid.'],
    ['401', authenticates, 'The credentials are missing or were not accepted.'],
    ['403', authenticates || fn.requiredRoles.length > 0, 'The caller may not do this.'],
    [
      '409',
      durable,
      'The idempotency key belongs to another user or operation, or the work conflicts or was cancelled.',
    ],
    ['413', readsBody, 'The body is too large.'],
    ['415', readsBody, 'The type, charset or encoding of the body is not supported.'],
    ['422', durable, 'The idempotency key was first used with other arguments.'],
    ['500', true, 'The server failed.'],
    ['503', true, 'The server cannot take the request now. Try again after the seconds in `Retry-After`.'],
    ['4XX', true, 'The application refused the request.'],
    ['5XX', true, 'The application failed.'],
  ];
  const descriptions = new Map(possible.flatMap(([status, when, text]) => (when ? [[status, text] as const] : [])));
  for (const status of thrown.filter((code) => /^[45]\d\d$/.test(code))) {
    const own = `${STATUS_CODES[status] ?? 'Error'}, from the application.`;
    descriptions.set(status, [descriptions.get(status), own].filter(Boolean).join(' Or: '));
  }
  const content = { 'application/json': ERROR_BODY };
  return Object.fromEntries([...descriptions].map(([status, description]) => [status, { description, content }]));
}
