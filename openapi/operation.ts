import type { oas31 } from 'openapi3-ts';
import type { Endpoint, EndpointBody, EndpointParameter, EndpointResponse } from './endpoint';
import { type JsonSchema, mapValues, objectOf } from './json-schema';
import { pascalCase } from './names';

/** How the schemas of an operation get into its document. */
export interface SchemaWriter {
  /** Takes in a stand-alone schema. Parts that need a name and have none get `fallbackName`. */
  adopt(schema: JsonSchema, fallbackName: string): JsonSchema;
  /** Writes an adopted schema in the document's version. */
  write(schema: JsonSchema): oas31.SchemaObject;
}

/** Writes the parameters, body and responses of one endpoint. */
export function writeOperation(endpoint: Endpoint, operationId: string, schemas: SchemaWriter): oas31.OperationObject {
  const adopt = (schema: JsonSchema, part: string): JsonSchema =>
    schemas.adopt(schema, pascalCase(`${operationId} ${part}`));
  const write = (schema: JsonSchema, part: string): oas31.SchemaObject => schemas.write(adopt(schema, part));

  function parameter({ schema, ...rest }: EndpointParameter): oas31.ParameterObject {
    return { ...rest, schema: write(schema, rest.name) };
  }

  function requestBody(body: EndpointBody): oas31.RequestBodyObject {
    const fields = body.fields.map(({ description, ...field }) => ({
      ...field,
      schema: { ...adopt(field.schema, field.name), ...(description && { description }) },
    }));
    const parts = [
      ...body.schemas.map((whole) => adopt(whole, 'body')),
      ...(fields.length > 0 ? [objectOf(fields)] : []),
    ];
    const schema = parts.length > 1 ? { allOf: parts } : (parts[0] ?? {});
    const content = { 'application/json': { schema: schemas.write(schema) } };
    return { description: body.description, required: body.required, content };
  }

  function response({ description, headers = [], content }: EndpointResponse): oas31.ResponseObject {
    const written = headers.map(({ name, schema, ...rest }) => [name, { ...rest, schema: write(schema, name) }]);
    return {
      description,
      headers: written.length > 0 ? (Object.fromEntries(written) as oas31.HeadersObject) : undefined,
      content: content && mapValues(content, (schema) => ({ schema: write(schema, 'response') })),
    };
  }

  return {
    operationId,
    tags: [endpoint.className],
    summary: endpoint.summary,
    description: endpoint.description,
    deprecated: endpoint.deprecated || undefined,
    parameters: endpoint.parameters.length > 0 ? endpoint.parameters.map(parameter) : undefined,
    requestBody: endpoint.body && requestBody(endpoint.body),
    responses: mapValues(endpoint.responses, response),
  };
}
