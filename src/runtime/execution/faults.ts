import { type Eventually, isPending } from '../../support/eventually';
import type { Execution } from './execution';

/** What application code threw. It is wrapped, because anything can be thrown. */
export interface Failure {
  error: unknown;
}

/** Runs the engine's own work for a workflow, and halts the workflow if that fails, at once or later. */
export function guarded(execution: Execution, work: () => Eventually<void>): void {
  try {
    const pending = work();
    if (isPending(pending)) pending.catch(execution.halt);
  } catch (fault) {
    execution.halt(fault);
  }
}

/** Calls application code, and then has the engine go on with what it returned or threw. This makes only one promise. */
export function follow(
  execution: Execution,
  call: () => unknown,
  next: (value: unknown, failure?: Failure) => Eventually<void>,
): void {
  let result: Promise<unknown>;
  try {
    result = Promise.resolve(call());
  } catch (error) {
    result = Promise.reject(error);
  }
  result.then(
    (value) => guarded(execution, () => next(value)),
    (error: unknown) => guarded(execution, () => next(undefined, { error })),
  );
}
