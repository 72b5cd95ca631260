import { GUEST, type Identity } from '../auth/roles';
import type { DBOSHttpAuthMiddleware, MiddlewareContext } from '../decorators/authentication';
import type { RegisteredFunction } from '../decorators/registered-function';
import { DBOSInitializationError } from '../errors';
import { readConfig } from '../runtime/application-config';
import type { Runtime } from '../runtime/runtime';
import type { Exchange } from './exchange';

/** Runs a class's `@Authentication` function for a request to `fn`. */
export async function identify(
  runtime: Runtime,
  fn: RegisteredFunction,
  authenticate: DBOSHttpAuthMiddleware,
  exchange: Exchange,
): Promise<Identity> {
  const found = await authenticate(middlewareContext(runtime, fn, exchange));
  if (!found) return GUEST;
  const { authenticatedUser, authenticatedRoles } = found;
  // A string in place of the list would pass the check for every role that is part of it.
  const isList = Array.isArray(authenticatedRoles) && authenticatedRoles.every((role) => typeof role === 'string');
  if (typeof authenticatedUser === 'string' && isList) {
    return { authenticatedUser, authenticatedRoles: [...authenticatedRoles], assumedRole: '' };
  }
  throw new DBOSInitializationError(
    `The @Authentication function of ${fn.className} must return nothing, ` +
      'or a string as authenticatedUser and a list of strings as authenticatedRoles.',
  );
}

function middlewareContext(runtime: Runtime, fn: RegisteredFunction, exchange: Exchange): MiddlewareContext {
  return {
    koaContext: exchange.ctx,
    name: fn.metadata.key,
    requiredRole: [...fn.requiredRoles],
    logger: exchange.logger,
    span: exchange.span,
    getConfig: <T>(key: string, defaultValue?: T) => readConfig(runtime.settings.application, key, defaultValue),
    query: (query, ...args) =>
      runtime.appDatabase.read({ isolationLevel: 'READ COMMITTED' }, async ({ client }) =>
        query(client as never, ...args),
      ),
  };
}
