import { inspect } from 'node:util';
import type { Middleware } from 'koa';
import { AUTHENTICATION, type DBOSHttpAuthMiddleware } from '../decorators/authentication';
import { BODY_PARSER, CORS, GLOBAL_MIDDLEWARE, MIDDLEWARE } from '../decorators/http';
import type { Note } from '../decorators/notes';
import type { RegisteredFunction } from '../decorators/registered-function';
import type { Registry } from '../decorators/registry';
import { DBOSInitializationError } from '../errors';

/** What a class's decorators put in front of each of its routes. */
export interface ClassMiddleware {
  cors?: Middleware;
  bodyParser?: Middleware;
  middleware: Middleware[];
  authenticate?: DBOSHttpAuthMiddleware;
}

/** The middleware of the class that declares `fn`. */
export function classMiddlewareOf({ classNotes, className }: RegisteredFunction): ClassMiddleware {
  const single = <F>(note: Note<F>): F | undefined => {
    functionsOnly(classNotes.all(note), note, className);
    return classNotes.one(note, className);
  };
  return {
    cors: single(CORS),
    bodyParser: single(BODY_PARSER),
    middleware: functionsOnly(classNotes.all(MIDDLEWARE).flat(), MIDDLEWARE, className),
    authenticate: single(AUTHENTICATION),
  };
}

/** The middleware for all requests, from every class, also one without routes. What two classes share runs once. */
export function globalMiddlewareOf(registry: Registry): Middleware[] {
  const all = registry.classes.flatMap(({ notes, target }) =>
    functionsOnly(notes.all(GLOBAL_MIDDLEWARE).flat(), GLOBAL_MIDDLEWARE, target.name),
  );
  return [...new Set(all)];
}

// A circular import makes a guard undefined, which must not count as having none.
function functionsOnly<F>(values: readonly F[], note: Note<unknown>, className: string): F[] {
  return values.map((value) => {
    if (typeof value === 'function') return value;
    throw new DBOSInitializationError(
      `${className}: ${note.decorator} needs a function, not ${inspect(value, { depth: 0 })}. Define it above the class.`,
    );
  });
}
