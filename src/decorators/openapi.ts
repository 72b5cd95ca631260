import type { oas30 } from 'openapi3-ts';
import { noteOnClass } from './decorate';
import type { ClassDecorator } from './metadata';
import { Note } from './notes';

/** A way to authenticate, in the words of the OpenAPI specification. */
export type SecurityScheme = { description?: string; [extension: `x-${string}`]: unknown } & (
  | { type: 'http'; scheme: string; bearerFormat?: string }
  | { type: 'apiKey'; name: string; in: 'header' | 'query' | 'cookie' }
  | { type: 'openIdConnect'; openIdConnectUrl: string }
  | { type: 'oauth2'; flows: oas30.OAuthFlowsObject }
);

/** The ways in which callers of a class's endpoints authenticate. */
export const SECURITY_SCHEMES = new Note<SecurityScheme>('@OpenApiSecurityScheme');

/**
 * Tells readers of the OpenAPI document how to authenticate for those endpoints of the class that require a role.
 * Repeat it to offer a choice. It enforces nothing: that is the job of `@Authentication`.
 */
export function OpenApiSecurityScheme(scheme: SecurityScheme): ClassDecorator {
  return noteOnClass(SECURITY_SCHEMES, scheme);
}
