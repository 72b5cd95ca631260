import type { Span } from '@opentelemetry/api';
import type { Context } from 'koa';
import type { Logger } from '../telemetry/logger';
import { noteOnClass } from './decorate';
import type { ClassDecorator } from './metadata';
import { Note } from './notes';

/** What an authentication function gets. */
export interface MiddlewareContext {
  readonly koaContext: Context;
  /** The name of the method that the request is for. */
  readonly name: string;
  /** The roles of which that method requires one. Empty if it is open to all. */
  readonly requiredRole: string[];
  readonly logger: Logger;
  readonly span: Span;
  /** Reads a dotted path under `application` in the configuration. */
  getConfig<T>(key: string): T | undefined;
  getConfig<T>(key: string, defaultValue: T): T;
  /** Runs `query` in a read-only transaction, with the same kind of client that transactions get. */
  query<Client, Result, Args extends unknown[]>(
    query: (client: Client, ...args: Args) => Promise<Result>,
    ...args: Args
  ): Promise<Result>;
}

/** Who made a request. */
export interface DBOSHttpAuthReturn {
  authenticatedUser: string;
  authenticatedRoles: string[];
}

/** Finds out who made a request. It returns nothing for a guest, and throws `DBOSNotAuthorizedError` to refuse. */
export type DBOSHttpAuthMiddleware = (
  ctx: MiddlewareContext,
) => Promise<DBOSHttpAuthReturn | void> | DBOSHttpAuthReturn | void;

/** The function that authenticates a class's requests. */
export const AUTHENTICATION = new Note<DBOSHttpAuthMiddleware>('@Authentication');

/** Runs `authenticate` for every request to the class's routes, also to those that require no role. */
export function Authentication(authenticate: DBOSHttpAuthMiddleware): ClassDecorator {
  return noteOnClass(AUTHENTICATION, authenticate);
}
