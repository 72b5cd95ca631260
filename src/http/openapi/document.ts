import type { oas31 } from 'openapi3-ts';
import { buildDocument } from '../../../openapi/document';
import type { Endpoint, OpenApiVersion } from '../../../openapi/endpoint';
import type { ProjectTypes } from '../../../openapi/types/method-types';
import { SECURITY_SCHEMES } from '../../decorators/openapi';
import { manifestIn } from '../../support/manifest';
import type { Route } from '../route-table';
import { describeRequest } from './requests';
import { describeResponses } from './responses';
import { typesOfRoute } from './route-types';

/** What a document is made from, beside the routes. */
export interface DocumentOptions {
  /** The folder with the application's package.json, which gives the version and the description. */
  directory: string;
  name: string;
  version: OpenApiVersion;
  types?: ProjectTypes;
  /** Hears of each argument whose schema cannot be described. */
  report?: (problem: string) => void;
}

/** The OpenAPI document for the routes that a server serves. */
export function describeApplication(routes: readonly Route[], options: DocumentOptions): oas31.OpenAPIObject {
  const endpoints = routes.flatMap((route) => describeRoute(route, options));
  const { version = '0.0.0', description } = manifestIn(options.directory);
  return buildDocument({ info: { title: options.name, version, description }, endpoints }, options.version);
}

function describeRoute(route: Route, { types: projectTypes, report = () => {} }: DocumentOptions): Endpoint[] {
  const { fn } = route;
  const types = typesOfRoute(route, projectTypes);
  const roles = fn.requiredRoles.map((role) => `\`${role}\``);
  const access =
    roles.length > 0 && `Requires ${roles.length > 1 ? 'one of the roles' : 'the role'} ${roles.join(', ')}.`;
  // Optional parts can spell one form twice, as in `/a{/}`.
  const forms = new Map(route.forms.map((form) => [form.shape, form]));
  return [...forms.values()].map((form) => ({
    method: route.verb.toLowerCase() as Endpoint['method'],
    path: form.template,
    className: fn.metadata.owner?.name ?? fn.className,
    methodName: fn.metadata.key,
    summary: types?.summary,
    description: [types?.description, access].filter(Boolean).join('\n\n') || undefined,
    deprecated: types?.deprecated,
    classDescription: types?.classDescription,
    ...describeRequest(route, form, types, report),
    responses: describeResponses(route, types),
    securitySchemes: roles.length > 0 ? fn.classNotes.all(SECURITY_SCHEMES) : [],
  }));
}
