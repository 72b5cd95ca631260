import type { TransactionConfig } from '../../decorators/configs';
import type { Target } from '../../decorators/registry';
import { misplaced, type Scope } from '../scope';
import { performCall } from './call';
import { admitThen, enter } from './enter';
import { awaitResult } from './results';
import { type StartOptions, startWorkflow } from './start';
import { runUnrecorded } from './transaction';

/** Calls a workflow, step, transaction or procedure from any place, and gives its result. */
export function invoke(scope: Scope, target: Target, args: unknown[], options: StartOptions = {}): Promise<unknown> {
  const { kind } = target.fn.operation;
  if (scope.frame === 'outside' && isUnrecorded(scope, target, options)) {
    return Promise.resolve(
      admitThen(scope, target.fn, args, (inner, checked) => runUnrecorded(inner, target, checked), options.overHttp),
    );
  }
  if (kind === 'workflow' || scope.frame === 'outside') return startAndAwait(scope, target, args, options);
  if (scope.frame === 'workflow') return performCall(scope, target, args);
  // A step in a step, or a transaction in a transaction, is part of the outer one.
  if ((kind === 'step') === (scope.frame === 'step')) return Promise.resolve(enter(scope, target, args));
  throw misplaced(`The ${kind} ${target.fn.label}`, scope);
}

/** Whether a call from outside a workflow runs without a record: it only reads, and has no ID to be asked for again. */
export function isUnrecorded(
  { startDefaults }: Scope,
  { fn: { operation } }: Target,
  { workflowID }: StartOptions,
): boolean {
  const isReadOnly = operation.kind !== 'workflow' && (operation.config as TransactionConfig).readOnly === true;
  return isReadOnly && !workflowID && !startDefaults?.nextID?.workflowID && !startDefaults?.queueName;
}

function startAndAwait(scope: Scope, target: Target, args: unknown[], options: StartOptions): Promise<unknown> {
  const started = startWorkflow(scope, target, args, { ...options, awaited: true });
  // Both positions are taken now, so that the IDs of later children do not depend on when this one has started.
  const position = scope.execution ? scope.execution.position++ : undefined;
  const result = started.then((workflowID) => awaitResult(scope, workflowID, undefined, position));
  if (scope.execution) result.catch(() => {});
  return result;
}
