import { inspect } from 'node:util';
import { pathToRegexp } from 'path-to-regexp';
import { ARG_NAME, ARG_SOURCE, ArgSources } from '../decorators/arguments';
import { ROUTE, type Verb } from '../decorators/http';
import type { Parameter, RegisteredFunction } from '../decorators/registered-function';
import type { Registry } from '../decorators/registry';
import { DBOSConflictingRegistrationError, DBOSInitializationError, messageOf } from '../errors';
import { type ArgumentSpec, argumentSpecs, lacksTypes, placeOf, TYPES_REMEDY } from '../validation/argument-specs';
import { type PathForm, pathForms } from './paths';

/** The part of a request that an argument is read from. */
export type ResolvedSource = Exclude<ArgSources, ArgSources.DEFAULT>;

/** An argument of a route. A request gives a rest parameter as one array. */
export interface RouteArgument extends ArgumentSpec {
  source: ResolvedSource;
}

/** One endpoint, as both the server and the OpenAPI document see it. */
export interface Route {
  verb: Verb;
  /** As it was declared. */
  path: string;
  forms: PathForm[];
  fn: RegisteredFunction;
  /** It runs as a workflow, and so honours `Idempotency-Key` and `Prefer: respond-async`. */
  durable: boolean;
  arguments: RouteArgument[];
}

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

/** Lists the routes in the order of their declaration. Throws for any that could not be served as declared. */
export function buildRouteTable(registry: Registry): Route[] {
  const routes = registry.functions.flatMap((fn) =>
    fn.metadata.notes.all(ROUTE).map(({ verb, path }) => describeRoute(fn, verb, path)),
  );
  const holders = new Map<string, Route>();
  for (const route of routes) {
    for (const { shape } of route.forms) {
      const holder = holders.get(`${route.verb} ${shape}`);
      if (holder && holder !== route) {
        throw new DBOSConflictingRegistrationError(
          `${holder.fn.label} (${holder.verb} ${holder.path}) and ${route.fn.label} (${route.verb} ${route.path}) ` +
            'serve the same requests. Give one of them another path or verb.',
        );
      }
      holders.set(`${route.verb} ${shape}`, route);
    }
  }
  return routes;
}

/** Whether an argument is read from the request's body. */
export function isInBody({ source }: RouteArgument): boolean {
  return source === ArgSources.BODY || source === ArgSources.WHOLE_BODY;
}

function describeRoute(fn: RegisteredFunction, verb: Verb, path: string): Route {
  if (!fn.metadata.isStatic) refuse(fn.label, 'only a static method can serve a route');
  if (lacksTypes(fn)) {
    throw new DBOSInitializationError(
      `${fn.label} was compiled without parameter types, so its requests cannot be validated. ${TYPES_REMEDY}`,
    );
  }
  const forms = checkedForms(fn, path);
  const args = argumentSpecs(fn).map((spec): RouteArgument => {
    const parameter = fn.parameters[spec.index] as Parameter;
    return { ...spec, source: resolveSource(fn, parameter, spec.name, verb, forms) };
  });
  const keys = args.map(({ source, name }) => `${source} ${source === ArgSources.HEADER ? name.toLowerCase() : name}`);
  const repeated = args.find((_, index) => keys.indexOf(keys[index] as string) !== index);
  if (repeated) refuse(fn.label, `two arguments are named ${repeated.name}; rename one`);
  return { verb, path, forms, fn, durable: fn.operation !== undefined, arguments: args };
}

function checkedForms(fn: RegisteredFunction, path: string): PathForm[] {
  if (typeof path !== 'string' || !/^\{?\//.test(path)) {
    refuse(fn.label, `its path must start with "/", but is ${inspect(path)}`);
  }
  let forms: PathForm[];
  try {
    pathToRegexp(path);
    forms = pathForms(path);
  } catch (error) {
    const syntax = 'Write a placeholder as :name, the rest of a path as *name and an optional part as {/:name}';
    refuse(fn.label, `its path is not valid (${messageOf(error).replace(/; visit .*/, '')}). ${syntax}`);
  }
  if (forms.some(({ placeholders }) => new Set(placeholders).size < placeholders.length)) {
    refuse(fn.label, `its path ${path} has two placeholders of one name; rename one`);
  }
  return forms;
}

function resolveSource(
  fn: RegisteredFunction,
  parameter: Parameter,
  name: string,
  verb: Verb,
  forms: PathForm[],
): ResolvedSource {
  const place = placeOf(fn, parameter);
  const declared = parameter.notes.one(ARG_SOURCE, place) ?? ArgSources.DEFAULT;
  if (!Object.values(ArgSources).includes(declared)) {
    refuse(place, `@ArgSource needs one of ${Object.values(ArgSources).join(', ')}, not ${inspect(declared)}`);
  }
  if (declared !== ArgSources.WHOLE_BODY) {
    if (parameter.name === undefined && parameter.notes.all(ARG_NAME).length === 0) {
      refuse(place, 'it is destructured and so has no name; add @ArgName or @ArgSource(ArgSources.WHOLE_BODY)');
    }
    if (forms.some((form) => form.placeholders.includes(name))) return ArgSources.URL;
  }
  if (declared === ArgSources.DEFAULT) return verb === 'GET' || verb === 'DELETE' ? ArgSources.QUERY : ArgSources.BODY;
  if (declared === ArgSources.URL) refuse(place, `it comes from the path, which has no placeholder :${name}; add one`);
  if (declared === ArgSources.HEADER && !HEADER_NAME.test(name)) {
    refuse(place, `${inspect(name)} cannot be the name of a header; set another with @ArgName`);
  }
  if (verb === 'GET' && (declared === ArgSources.BODY || declared === ArgSources.WHOLE_BODY)) {
    refuse(place, 'it comes from the body, which a GET request does not have; use another source or verb');
  }
  return declared;
}

function refuse(place: string, problem: string): never {
  throw new DBOSInitializationError(`${place}: ${problem}.`);
}
