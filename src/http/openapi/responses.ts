import { STATUS_CODES } from 'node:http';
import type { EndpointResponse, Field } from '../../../openapi/endpoint';
import { type JsonSchema, mapValues, objectOf } from '../../../openapi/json-schema';
import type { MethodTypes, ResultTypes } from '../../../openapi/types/method-types';
import type { TransactionConfig } from '../../decorators/configs';
import type { Route } from '../route-table';
import { errorResponses } from './error-responses';

type Content = Record<string, JsonSchema>;
type Responses = Record<string, EndpointResponse>;

const TEXT = { type: 'string' };
const ANY_RESULT: ResultTypes = { json: {}, text: TEXT, bytes: true, nothing: true, opaque: false };
const ANY_CONTENT: Content = { '*/*': {} };
const WITHOUT_BODY = ['204', '205', '304'];

const WORKFLOW_ID: Field = {
  name: 'Workflow-Id',
  required: true,
  description: 'The ID of the workflow that serves the request.',
  schema: TEXT,
};

/** Every way in which a route can answer. */
export function describeResponses(route: Route, types: MethodTypes | undefined): Responses {
  const result = types?.result ?? ANY_RESULT;
  const description = types?.resultDescription ?? 'The result.';
  const errors = errorResponses(route, types?.effects.errorStatuses ?? []);
  if (route.durable) return { ...durableResponses(route, result, description), ...errors };

  // A plain handler has the Koa context, and without its source there is no telling what it does with it.
  const effects = types && !result.opaque ? types.effects : { statuses: ['default'], mediaTypes: ['*/*'] };
  const content = { ...contentOf(result), ...Object.fromEntries(effects.mediaTypes.map((type) => [type, {}])) };
  const responses = { ...resultResponses(content, result.nothing, description), ...errors };
  // With a status that is not fixed, the handler may also write an error of its own shape.
  const open = effects.statuses.includes('default') ? ['4XX', '5XX'] : [];
  for (const status of [...effects.statuses, ...open]) {
    const isRedirect = status.startsWith('3');
    const own = WITHOUT_BODY.includes(status)
      ? undefined
      : { ...content, ...((result.nothing || isRedirect) && ANY_CONTENT) };
    // The body of an error that the handler writes itself need not be the usual one.
    const error = errors[status];
    responses[status] = error
      ? { ...error, content: { ...own, 'application/json': {} } }
      : {
          description:
            responses[status]?.description ??
            STATUS_CODES[status] ??
            (isRedirect ? 'A redirect.' : 'Set by the handler.'),
          content: own,
        };
  }
  return responses;
}

function durableResponses({ fn }: Route, result: ResultTypes, description: string): Responses {
  // Without a key, a read-only transaction leaves no record and so has no ID.
  const isReadOnly = (fn.operation?.config as TransactionConfig).readOnly === true;
  const headers = [{ ...WORKFLOW_ID, required: !isReadOnly }];
  return {
    ...mapValues(resultResponses(contentOf(result), result.nothing, description), (response) => ({
      ...response,
      headers,
    })),
    202: {
      description: 'The workflow has started and will finish. Sent only for `Prefer: respond-async`.',
      headers: [WORKFLOW_ID, { name: 'Preference-Applied', required: true, schema: TEXT }],
      content: { 'application/json': objectOf([{ name: 'workflowID', required: true, schema: TEXT }]) },
    },
  };
}

function resultResponses(content: Content, mayBeEmpty: boolean, description: string): Responses {
  return {
    ...(Object.keys(content).length > 0 && { 200: { description, content } }),
    ...(mayBeEmpty && { 204: { description: 'Done, with no result.' } }),
  };
}

function contentOf({ json, text, bytes }: ResultTypes): Content {
  return {
    ...(json && { 'application/json': json }),
    ...(text && { 'text/plain': text }),
    ...(bytes && { 'application/octet-stream': { type: 'string', contentMediaType: 'application/octet-stream' } }),
  };
}
