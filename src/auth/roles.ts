import type { RegisteredFunction } from '../decorators/registered-function';
import { DBOSNotAuthorizedError } from '../errors';

/** Who is calling. */
export interface Identity {
  /** Empty for a guest. */
  readonly authenticatedUser: string;
  readonly authenticatedRoles: readonly string[];
  /** The role by which the caller passed the latest check. */
  readonly assumedRole: string;
}

/** The identity of a caller who is not authenticated. */
export const GUEST: Identity = { authenticatedUser: '', authenticatedRoles: Object.freeze([]), assumedRole: '' };

/** Returns the identity under which `fn` runs, or throws a 403 if the caller holds none of its roles. */
export function checkRoles({ requiredRoles, label }: RegisteredFunction, identity: Identity): Identity {
  if (requiredRoles.length === 0) return identity;
  const assumedRole = requiredRoles.find((role) => identity.authenticatedRoles.includes(role));
  if (assumedRole !== undefined) return { ...identity, assumedRole };
  throw new DBOSNotAuthorizedError(`${label} requires one of these roles: ${requiredRoles.join(', ')}.`);
}
