import { type Eventually, isPending } from '../../support/eventually';
import type { Execution } from './execution';

/** What application code threw. It is wrapped, because anything can be thrown. */
export interface Failure {
  error: unknown;
}

/**
 * Runs the engine's own work for a workflow, and halts the workflow if that fails, at once or later. The arguments of
 * `work` are passed apart, to save every operation a closure.
 */
export function guarded<A, B>(
  execution: Execution,
  work: (first: A, second: B) => Eventually<void>,
  first: A,
  second: B,
): void {
  try {
    const pending = work(first, second);
    if (isPending(pending)) pending.catch(execution.halt);
  } catch (fault) {
    execution.halt(fault);
  }
}

/** Calls application code, and then has the engine go on with what it returned or threw. This makes only one promise. */
export function follow(
  execution: Execution,
  call: () => unknown,
  next: (value: unknown, failure: Failure | undefined) => Eventually<void>,
): void {
  let result: Promise<unknown>;
  try {
    result = Promise.resolve(call());
  } catch (error) {
    result = Promise.reject(error);
  }
  result.then(
    (value) => guarded(execution, next, value, undefined),
    (error: unknown) => guarded(execution, next, undefined, { error }),
  );
}
