import type { StepConfig } from '../../decorators/configs';
import type { Target } from '../../decorators/registry';
import { argumentAttributes } from '../../validation/masks';
import { type Eventually, isPending } from '../../support/eventually';
import type { Execution } from '../execution/execution';
import type { Operation } from '../execution/operation';
import { callingWorkflow, misplaced, runInScope, type Scope } from '../scope';
import type { Admitted } from './admission';
import { callBody } from './enter';
import { runStep } from './step';
import { runTransaction } from './transaction';

/** Runs a step, transaction or procedure as the next operation of the scope's workflow. */
export function performCall(scope: Scope, target: Target, args: unknown[], admitted = false): Promise<unknown> {
  const kind = target.fn.operation.kind === 'step' ? 'step' : 'effect';
  return (scope.execution as Execution).perform(kind, target.name, (operation) =>
    admitted ? run(scope, operation, target, args) : admitAndRun(scope, operation, target, args),
  );
}

/** A refusal is recorded like any other failure, so that replay sees it whatever has become of the checks. */
function admitAndRun(scope: Scope, operation: Operation, target: Target, given: unknown[]): Eventually<void> {
  const { admission, codec } = scope.runtime;
  const refuse = async (refusal: unknown): Promise<void> => operation.record(await codec.encodeFailure(refusal));
  const proceed = ({ identity, args }: Admitted): Eventually<void> =>
    run(identity === scope.identity ? scope : { ...scope, identity }, operation, target, args);
  let admitted: Eventually<Admitted>;
  try {
    admitted = admission.admit(target.fn, scope.identity, given);
  } catch (refusal) {
    return refuse(refusal);
  }
  return isPending(admitted) ? admitted.then(proceed, refuse) : proceed(admitted);
}

function run(scope: Scope, operation: Operation, target: Target, args: unknown[]): Eventually<void> {
  const { fn } = target;
  if (fn.operation.kind !== 'step') return runTransaction(scope, operation, target, args);
  return runStep(scope, operation, {
    config: fn.operation.config,
    retriesByDefault: fn.style === 'context',
    attributes: () => argumentAttributes(fn, args),
    run: (inner) => callBody(inner, target, args),
  });
}

const noAttributes = (): Record<string, never> => ({});

/** Runs a function as a step of the calling workflow. In a step or outside workflows it is a plain call. */
export function runInlineStep(
  scope: Scope | undefined,
  name: string,
  config: StepConfig,
  body: () => unknown,
): Promise<unknown> {
  if (scope?.frame === 'transaction') throw misplaced(`The step ${name}`, scope);
  const execution = scope && callingWorkflow(scope);
  if (!scope || !execution) return Promise.resolve(body());
  return execution.perform('step', name, (operation) =>
    runStep(scope, operation, {
      config,
      retriesByDefault: false,
      attributes: noAttributes,
      run: (inner) => runInScope(inner, body),
    }),
  );
}
