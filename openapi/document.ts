import type { oas31 } from 'openapi3-ts';
import { inDialect } from './dialects';
import type { Api, Endpoint, OpenApiVersion } from './endpoint';
import { mapValues } from './json-schema';
import { compareText, pascalCase, uniqueNames } from './names';
import { type SchemaWriter, writeOperation } from './operation';
import { SchemaComponents } from './schema-components';
import { SecuritySchemes } from './security';

const METHOD_ORDER: Endpoint['method'][] = ['get', 'post', 'put', 'patch', 'delete'];

/** Writes the document for an API as plain data. The order of the endpoints has no effect on it. */
export function buildDocument(api: Api, version: OpenApiVersion): oas31.OpenAPIObject {
  const endpoints = api.endpoints.toSorted(
    (a, b) => compareText(a.path, b.path) || METHOD_ORDER.indexOf(a.method) - METHOD_ORDER.indexOf(b.method),
  );
  const components = new SchemaComponents();
  const security = new SecuritySchemes();
  const schemas: SchemaWriter = {
    adopt: (schema, fallbackName) => components.adopt(schema, fallbackName),
    write: (schema) => inDialect(schema, version),
  };

  const paths: oas31.PathsObject = {};
  const templates = new Map<string, string>();
  for (const [original, operationId] of uniqueNames(endpoints, operationIdsOf)) {
    const endpoint = onSharedTemplate(original, templates);
    const operation = writeOperation(endpoint, operationId, schemas);
    (paths[endpoint.path] ??= {})[endpoint.method] = { ...operation, security: security.requirementsOf(endpoint) };
  }

  const document: oas31.OpenAPIObject = {
    openapi: version === '3.1' ? '3.1.0' : version,
    info: api.info,
    tags: tagsOf(endpoints),
    paths,
    components: { schemas: mapValues(components.sorted(), schemas.write), securitySchemes: security.used() },
  };
  // Drops what is undefined, and shares no object, which YAML would write as an alias.
  return JSON.parse(JSON.stringify(document)) as oas31.OpenAPIObject;
}

function operationIdsOf({ className, methodName, method, path }: Endpoint): string[] {
  const route = `${method}${pascalCase(path)}`;
  return [methodName, `${className}_${methodName}`, `${methodName}_${route}`];
}

/** OpenAPI forbids `/a/{id}` beside `/a/{key}`, so all verbs of such a path use the first one's placeholders. */
function onSharedTemplate(endpoint: Endpoint, templates: Map<string, string>): Endpoint {
  const placeholder = /(?<=\{)[^}]*(?=\})/g;
  const shape = endpoint.path.replace(placeholder, '');
  const path = templates.get(shape) ?? endpoint.path;
  templates.set(shape, path);
  const own: string[] = endpoint.path.match(placeholder) ?? [];
  const shared = path.match(placeholder) ?? [];
  const parameters = endpoint.parameters.map((parameter) =>
    parameter.in === 'path' ? { ...parameter, name: shared[own.indexOf(parameter.name)] ?? parameter.name } : parameter,
  );
  return { ...endpoint, path, parameters };
}

function tagsOf(endpoints: Endpoint[]): oas31.TagObject[] {
  const descriptions = new Map(endpoints.map((endpoint) => [endpoint.className, endpoint.classDescription]));
  return [...descriptions.keys()].sort(compareText).map((name) => ({ name, description: descriptions.get(name) }));
}
