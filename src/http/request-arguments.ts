import { ArgSources } from '../decorators/arguments';
import { invalidArguments } from '../validation/arguments';
import { isForm } from './bodies';
import type { Exchange } from './exchange';
import type { Route, RouteArgument } from './route-table';

/** Each item of a rest parameter takes room on the stack. */
const MAX_REST_ITEMS = 10_000;

type Reader = (exchange: Exchange) => unknown;

/** Prepares the lookup of a route's arguments in a request. It converts nothing but the spelling of lists. */
export function createArgumentReader(route: Route): (exchange: Exchange) => unknown[] {
  const readers = route.arguments.map(readerOf);
  const readAll = (exchange: Exchange): unknown[] => readers.map((read) => read(exchange));
  const rest = route.arguments.find((argument) => argument.isRest);
  if (!rest) return readAll;
  return (exchange) => {
    const args = readAll(exchange);
    const items = args.pop() ?? [];
    if (Array.isArray(items) && items.length <= MAX_REST_ITEMS) return args.concat(items);
    throw invalidArguments([{ argument: rest.name, message: `must be an array of at most ${MAX_REST_ITEMS} items` }]);
  };
}

function readerOf({ source, name, kind, isRest }: RouteArgument): Reader {
  const isList = isRest || kind === 'array';
  const fromText = (value: unknown): unknown => (isList && typeof value === 'string' ? [value] : value);
  switch (source) {
    case ArgSources.URL:
      return ({ params }) => fromText(own(params, name));
    case ArgSources.QUERY:
      // Axios and jQuery put brackets after the name of a list.
      return ({ ctx: { query } }) => fromText(own(query, name) ?? (isList ? own(query, `${name}[]`) : undefined));
    case ArgSources.HEADER: {
      const header = name.toLowerCase();
      return ({ ctx }) => {
        const value = own(ctx.req.headers, header);
        return isList && typeof value === 'string' ? value.split(',').map((item) => item.trim()) : value;
      };
    }
    case ArgSources.BODY:
      return ({ ctx }) => {
        const value = own(ctx.request.body, name);
        return isList && isForm(ctx) ? fromText(value) : value;
      };
    case ArgSources.WHOLE_BODY:
      return ({ ctx }) => ctx.request.body;
  }
}

function own(holder: unknown, name: string): unknown {
  const hasFields = typeof holder === 'object' && holder !== null && !Array.isArray(holder);
  return hasFields && Object.hasOwn(holder, name) ? (holder as Record<string, unknown>)[name] : undefined;
}
