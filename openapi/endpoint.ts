import type { oas31 } from 'openapi3-ts';
import type { JsonSchema } from './json-schema';

/** The versions of OpenAPI in which a document can be written. */
export type OpenApiVersion = '3.0.3' | '3.1';

/** A named value in a request. Its schema, like all here, stands alone: each `$ref` points into the schema itself. */
export interface Field {
  name: string;
  required: boolean;
  description?: string;
  schema: JsonSchema;
}

/** A field outside the body. */
export interface EndpointParameter extends Field {
  in: 'path' | 'query' | 'header';
}

/** A JSON request body. It has all the fields, and as a whole it fits all the schemas. */
export interface EndpointBody {
  required: boolean;
  description?: string;
  fields: Field[];
  schemas: JsonSchema[];
}

/** One way in which an endpoint answers. */
export interface EndpointResponse {
  description: string;
  headers?: Field[];
  /** By media type. */
  content?: Record<string, JsonSchema>;
}

/** One verb on one path. */
export interface Endpoint {
  method: 'get' | 'post' | 'put' | 'patch' | 'delete';
  /** With placeholders in braces. */
  path: string;
  className: string;
  methodName: string;
  summary?: string;
  description?: string;
  deprecated?: boolean;
  /** What the class says about all its endpoints. */
  classDescription?: string;
  parameters: EndpointParameter[];
  body?: EndpointBody;
  /** By status, range (`3XX`) or `default`. */
  responses: Record<string, EndpointResponse>;
  /** Any one of these lets a caller prove who they are. */
  securitySchemes: readonly oas31.SecuritySchemeObject[];
}

/** Everything that a document says. */
export interface Api {
  info: oas31.InfoObject;
  endpoints: Endpoint[];
}
