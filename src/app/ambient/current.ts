import { DBOSExecutorNotInitializedError } from '../../errors';
import type { Runtime } from '../../runtime/runtime';
import { currentScope, outsideScope, type Scope } from '../../runtime/scope';

/** The scopes of calls that Holdfast did not make, one for each running runtime. The first is the default. */
const defaults: Scope[] = [];

/** Makes a runtime the one that `DBOS` calls reach, unless an earlier one is running. Returns the function that ends this. */
export function offerAsDefault(runtime: Runtime): () => void {
  const scope = outsideScope(runtime);
  defaults.push(scope);
  return () => void (defaults.includes(scope) && defaults.splice(defaults.indexOf(scope), 1));
}

/** Where a `DBOS` call comes from; undefined before launch. */
export function scopeIfLaunched(): Scope | undefined {
  const scope = currentScope();
  // A timer that an initializer or a handler set may outlive its runtime.
  const isStale = scope?.frame === 'outside' && scope.runtime.database.closed.aborted;
  return scope && !isStale ? scope : defaults[0];
}

/** Where a `DBOS` call comes from. */
export function ambientScope(): Scope {
  const scope = scopeIfLaunched();
  if (scope) return scope;
  throw notLaunched();
}

/** The error for a `DBOS` call that needs a launch. */
export function notLaunched(): Error {
  return new DBOSExecutorNotInitializedError('Holdfast is not running. Await DBOS.launch() first.');
}
