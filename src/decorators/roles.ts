import { noteOnClass, noteOnMethod } from './decorate';
import type { ClassDecorator, MethodDecorator } from './metadata';
import { Note } from './notes';

/** The roles that a method requires. */
export const REQUIRED_ROLES = new Note<readonly string[]>('@RequiredRole');
/** The roles that a class's methods require unless they say otherwise. */
export const DEFAULT_REQUIRED_ROLES = new Note<readonly string[]>('@DefaultRequiredRole');

/** Lets only callers with at least one of these roles run the method. An empty list opens it to everyone. */
export function RequiredRole(anyOf: readonly string[]): MethodDecorator {
  return noteOnMethod(REQUIRED_ROLES, anyOf);
}

/** Sets the roles for each method of the class that has no `@RequiredRole` of its own. */
export function DefaultRequiredRole(anyOf: readonly string[]): ClassDecorator {
  return noteOnClass(DEFAULT_REQUIRED_ROLES, anyOf);
}
