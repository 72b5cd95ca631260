import type { Span } from '@opentelemetry/api';
import { messageOf } from '../../errors';
import { endSpan, NO_SPAN, startSpan } from '../../telemetry/tracing';
import { argumentAttributes } from '../../validation/masks';
import { performCall } from '../operations/call';
import { callBody } from '../operations/enter';
import { type HttpRequest, NO_REQUEST } from '../request';
import type { Scope } from '../scope';
import type { Execution } from './execution';

/** Runs a workflow's function over its history, and has the outcome recorded. Throws only faults of the engine. */
export async function runWorkflow(execution: Execution, parentSpan: Span = NO_SPAN): Promise<void> {
  const { runtime, row, target } = execution;
  // The first claim of a new workflow has epoch 1, and there is no history to read.
  if (row.epoch > 1) execution.replay(await runtime.readers.history.read({ key: row.key }));
  else runtime.events.emit('workflowStarted', execution.name);
  const args = (await runtime.codec.decode(row.input)) as unknown[];
  const request = row.request ? ((await runtime.codec.decode(row.request)) as HttpRequest) : NO_REQUEST;
  if (!execution.running) return;

  const span = startSpan(execution.name, parentSpan, () => ({
    'holdfast.workflow_id': row.id,
    ...argumentAttributes(target.fn, args),
  }));
  const identity = {
    authenticatedUser: row.authenticated_user ?? '',
    authenticatedRoles: row.authenticated_roles ?? [],
    assumedRole: row.assumed_role ?? '',
  };
  const scope: Scope = { runtime, frame: 'workflow', execution, identity, request, span };

  let value: unknown;
  let failure: { error: unknown } | undefined;
  if (span !== parentSpan) void execution.left.then(() => endSpan(span, failure));
  try {
    value = await (row.checked ? callFunction(scope, execution, args) : admitAndCall(scope, execution, args));
  } catch (error) {
    failure = { error };
  }
  if (!execution.driven) return;

  const skipped = execution.history.firstUntaken();
  if (skipped) return execution.diverge(skipped, failure ? `an error (${messageOf(failure.error)})` : 'its end');
  const effects = execution.beginFinishing();
  const encoded = await (failure ? runtime.codec.encodeFailure(failure.error) : runtime.codec.encodeResult(value));
  if (effects) await effects;
  if (execution.owning) await runtime.executor.complete(execution, encoded);
}

/** A step or transaction that was started on its own is a workflow of that one operation. */
function callFunction(scope: Scope, { target }: Execution, args: unknown[]): unknown {
  return target.fn.operation.kind === 'workflow'
    ? callBody(scope, target, args)
    : performCall(scope, target, args, true);
}

async function admitAndCall(scope: Scope, execution: Execution, args: unknown[]): Promise<unknown> {
  const admitted = await scope.runtime.admission.admit(execution.target.fn, scope.identity, args);
  return callFunction({ ...scope, identity: admitted.identity }, execution, admitted.args);
}
