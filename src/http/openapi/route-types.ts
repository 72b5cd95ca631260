import type { JsonSchema } from '../../../openapi/json-schema';
import type { MethodQuery, MethodTypes, ProjectTypes } from '../../../openapi/types/method-types';
import type { Route, RouteArgument } from '../route-table';
import { needsDeclaredType } from './argument-schemas';

/** What the type checker is to find out about each route. */
export function methodQueries(routes: readonly Route[]): Record<string, MethodQuery> {
  const queries = routes.map((route): [string, MethodQuery] => [
    keyOf(route),
    {
      className: route.fn.metadata.owner?.name ?? '',
      methodName: route.fn.metadata.key,
      verb: route.verb.toLowerCase(),
      path: route.path,
      typedParameters: route.arguments.filter(needsDeclaredType).map((argument) => declaredPlace(route, argument)),
    },
  ]);
  return Object.fromEntries(queries);
}

/** What the type checker found out about a route, with schemas that stand alone. */
export function typesOfRoute(route: Route, types: ProjectTypes | undefined): MethodTypes | undefined {
  const method = types?.methods[keyOf(route)];
  if (!method) return undefined;
  const alone = (schema?: JsonSchema): JsonSchema | undefined => schema && { ...schema, $defs: types.definitions };
  const { parameters, result } = method;
  return {
    ...method,
    parameters: parameters.map((parameter) => ({ ...parameter, schema: alone(parameter.schema) })),
    result: result && { ...result, text: alone(result.text), json: alone(result.json) },
  };
}

/** An argument's place in the declaration of its method, where a context may come first. */
export function declaredPlace({ fn }: Route, { index }: RouteArgument): number {
  return fn.style === 'context' ? index + 1 : index;
}

function keyOf({ verb, path, fn }: Route): string {
  return `${verb} ${path} ${fn.label}`;
}
