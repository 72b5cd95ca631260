import type { Middleware } from 'koa';
import { noteOnClass, noteOnMethod } from './decorate';
import type { ClassDecorator, MethodDecorator } from './metadata';
import { Note } from './notes';

/** The HTTP methods that a route can have. */
export type Verb = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** The routes of a method. */
export const ROUTE = new Note<{ verb: Verb; path: string }>('@GetApi');

/** Serves the method at GET (and HEAD) `path`. Arguments come from placeholders such as `:id` and from the query. */
export function GetApi(path: string): MethodDecorator {
  return noteOnMethod(ROUTE, { verb: 'GET', path });
}

/** Serves the method at POST `path`. Arguments come from placeholders such as `:id` and from the body. */
export function PostApi(path: string): MethodDecorator {
  return noteOnMethod(ROUTE, { verb: 'POST', path });
}

/** Serves the method at PUT `path`. Arguments come from placeholders such as `:id` and from the body. */
export function PutApi(path: string): MethodDecorator {
  return noteOnMethod(ROUTE, { verb: 'PUT', path });
}

/** Serves the method at PATCH `path`. Arguments come from placeholders such as `:id` and from the body. */
export function PatchApi(path: string): MethodDecorator {
  return noteOnMethod(ROUTE, { verb: 'PATCH', path });
}

/** Serves the method at DELETE `path`. Arguments come from placeholders such as `:id` and from the query. */
export function DeleteApi(path: string): MethodDecorator {
  return noteOnMethod(ROUTE, { verb: 'DELETE', path });
}

/** The middleware that parses bodies for a class's routes. */
export const BODY_PARSER = new Note<Middleware>('@KoaBodyParser');
/** The middleware that does CORS for a class's routes. */
export const CORS = new Note<Middleware>('@KoaCors');
/** The middleware of a class's routes. */
export const MIDDLEWARE = new Note<readonly Middleware[]>('@KoaMiddleware');
/** The middleware that a class adds to every request. */
export const GLOBAL_MIDDLEWARE = new Note<readonly Middleware[]>('@KoaGlobalMiddleware');

/** Replaces the default body parser for the class's routes. */
export function KoaBodyParser(parser: Middleware): ClassDecorator {
  return noteOnClass(BODY_PARSER, parser);
}

/** Replaces the default CORS handling for the class's routes, their preflight requests included. */
export function KoaCors(cors: Middleware): ClassDecorator {
  return noteOnClass(CORS, cors);
}

/** Runs Koa middleware, left to right, for the class's routes: after the body is parsed and before authentication. */
export function KoaMiddleware(...middleware: Middleware[]): ClassDecorator {
  return noteOnClass(MIDDLEWARE, middleware);
}

/** Runs Koa middleware, left to right, before anything else for every request, also one that matches no route. */
export function KoaGlobalMiddleware(...middleware: Middleware[]): ClassDecorator {
  return noteOnClass(GLOBAL_MIDDLEWARE, middleware);
}
