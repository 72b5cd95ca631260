import { types } from 'node:util';
import type { RegisteredFunction } from '../../decorators/registered-function';
import { hideMaskedArguments } from '../../validation/masks';
import { andThen } from '../../support/eventually';
import { runInScope, type Scope } from '../scope';
import type { Admitted } from './admission';

/** A function and the object that it is called on. */
export interface Callee {
  fn: RegisteredFunction;
  self: unknown;
}

/** A context that was made for one call, whose checks have been passed. */
export interface Admitting {
  admitted?: RegisteredFunction;
}

/** Runs a function's body in `scope`. Its checks have been passed. `context` replaces the one that its kind gets. */
export function callBody(scope: Scope, { fn, self }: Callee, args: unknown[], context?: Admitting): unknown {
  const call = (): unknown => {
    if (fn.style === 'ambient') return Reflect.apply(fn.metadata.body, self, args);
    const first = context ?? scope.runtime.createContext(scope, fn);
    first.admitted = fn;
    // Going through the class's own property lets other libraries' decorators and tests' spies take part.
    return Reflect.apply(Reflect.get(self as object, fn.metadata.key) as () => unknown, self, [first, ...args]);
  };
  if (!scope.runtime.admission.masksOf(fn)) return runInScope(scope, call);
  const hide = (error: unknown): never => {
    hideMaskedArguments(error, fn, args);
    throw error;
  };
  try {
    const result = runInScope(scope, call);
    return types.isPromise(result) ? result.catch(hide) : result;
  } catch (error) {
    return hide(error);
  }
}

/** Checks a call and passes it on, without waiting unless a schema is asynchronous. */
export function admitThen<T>(
  scope: Scope,
  fn: RegisteredFunction,
  args: unknown[],
  next: (scope: Scope, args: unknown[]) => T,
  overHttp = false,
): T | Promise<T> {
  const proceed = ({ identity, args }: Admitted): T =>
    next(identity === scope.identity ? scope : { ...scope, identity }, args);
  const admitted = scope.runtime.admission.admit(fn, scope.identity, args, overHttp);
  return andThen(admitted, proceed);
}

/** Checks a call and runs the body as a plain function, as for a handler or a step inside a step. */
export function enter(scope: Scope, callee: Callee, args: unknown[]): unknown {
  return admitThen(scope, callee.fn, args, (inner, checked) => callBody(inner, callee, checked));
}
