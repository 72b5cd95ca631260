import type { Endpoint, EndpointBody, EndpointParameter, Field } from '../../../openapi/endpoint';
import type { JsonSchema } from '../../../openapi/json-schema';
import type { MethodTypes } from '../../../openapi/types/method-types';
import { ArgSources } from '../../decorators/arguments';
import type { PathForm } from '../paths';
import { isInBody, type Route, type RouteArgument } from '../route-table';
import { argumentSchema } from './argument-schemas';
import { declaredPlace } from './route-types';

const DURABLE_HEADERS: EndpointParameter[] = [
  {
    name: 'Idempotency-Key',
    in: 'header',
    required: false,
    description:
      "Becomes the workflow's ID: a request that repeats it gets the first one's outcome, and nothing runs twice. " +
      'Use a UUID. Keys that start with `sched-` or `kafka-` are reserved.',
    schema: { type: 'string', maxLength: 255, pattern: '^[ -~]*$' },
  },
  {
    name: 'Prefer',
    in: 'header',
    required: false,
    description: 'With `respond-async`, the answer is a 202 as soon as the start of the workflow is stored.',
    schema: { type: 'string' },
  },
];

/** What a request to one form of a route may hold. */
export function describeRequest(
  route: Route,
  form: PathForm,
  types: MethodTypes | undefined,
  report: (problem: string) => void,
): Pick<Endpoint, 'parameters' | 'body'> {
  function fieldOf(argument: RouteArgument): Field {
    const { name, required } = argument;
    const declared = types?.parameters[declaredPlace(route, argument)];
    const complain = (problem: string): void => report(`${route.fn.label}, argument ${name}: ${problem}.`);
    const schema = argumentSchema(argument, declared?.schema, complain);
    const description = declared?.description;
    return { name, required, description, schema: isInBody(argument) ? schema : asText(argument, schema, complain) };
  }
  const from = (source: ArgSources): RouteArgument[] =>
    route.arguments.filter((argument) => argument.source === source);

  const inPath = form.placeholders.map((name): EndpointParameter => {
    const argument = from(ArgSources.URL).find((candidate) => candidate.name === name);
    return { ...(argument ? fieldOf(argument) : { name, schema: { type: 'string' } }), in: 'path', required: true };
  });
  const inQuery = from(ArgSources.QUERY).map((argument): EndpointParameter => ({ ...fieldOf(argument), in: 'query' }));
  const headers = from(ArgSources.HEADER).map((argument): EndpointParameter => ({
    ...fieldOf(argument),
    in: 'header',
  }));
  const builtIn = DURABLE_HEADERS.filter(
    ({ name }) => route.durable && !headers.some((header) => header.name.toLowerCase() === name.toLowerCase()),
  );
  return {
    parameters: [...inPath, ...inQuery, ...headers, ...builtIn],
    body: bodyOf(from(ArgSources.WHOLE_BODY).map(fieldOf), from(ArgSources.BODY).map(fieldOf)),
  };
}

function bodyOf(wholes: Field[], fields: Field[]): EndpointBody | undefined {
  const all = [...wholes, ...fields];
  if (all.length === 0) return undefined;
  const required = all.some((field) => field.required);
  return { required, description: wholes[0]?.description, fields, schemas: wholes.map((whole) => whole.schema) };
}

/** Outside the body a value is text, or a list of texts. */
function asText(
  { source, kind, isRest, required }: RouteArgument,
  schema: JsonSchema,
  report: (problem: string) => void,
): JsonSchema {
  const { $defs, $schema, ...own } = schema;
  if (Object.keys(own).length === 0) return { type: 'string' };
  const named =
    typeof own.$ref === 'string' ? (Object($defs)[own.$ref.replace('#/$defs/', '')] as JsonSchema) : undefined;
  if ((named ?? own).type === 'object') {
    report('it is an object, which only the body can carry. Move it there, or take its fields one by one');
    return { type: 'string' };
  }
  if (!isRest && kind !== 'array') return schema;
  // The server does not split a segment of the path at its commas.
  if (source === ArgSources.URL) return { ...schema, minItems: 1, maxItems: 1 };
  // An empty list cannot be told from an absent one.
  return required && !schema.minItems ? { ...schema, minItems: 1 } : schema;
}
