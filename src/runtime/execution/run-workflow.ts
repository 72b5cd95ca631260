import type { Span } from '@opentelemetry/api';
import type { Identity } from '../../auth/roles';
import { messageOf } from '../../errors';
import { endSpan, NO_SPAN, startSpan } from '../../telemetry/tracing';
import { argumentAttributes } from '../../validation/masks';
import type { Encoded } from '../codec/codec';
import { isPending } from '../eventually';
import { performCall } from '../operations/call';
import { callBody } from '../operations/enter';
import { type HttpRequest, NO_REQUEST } from '../request';
import type { Scope } from '../scope';
import type { ClaimedRow } from '../store/claims';
import { write } from '../store/writes/kind';
import { admit } from '../store/writes/start';
import type { Execution } from './execution';

/** Runs a workflow's function over its history, and has the outcome recorded. Throws only faults of the engine. */
export async function runWorkflow(execution: Execution, parentSpan: Span = NO_SPAN): Promise<void> {
  const { runtime, row, target } = execution;
  // The first claim of a new workflow has epoch 1, and there is no history to read.
  if (row.epoch > 1) execution.replay(await runtime.readers.history.read({ key: row.key }));
  else runtime.events.emit('workflowStarted', execution.name);
  if (!row.checked && runtime.admission.hasChecks(target.fn)) {
    const refusal = await admitStored(execution);
    if (refusal) return execution.running ? runtime.executor.complete(execution, refusal) : undefined;
  }
  const decoded = [runtime.codec.decode(row.input), row.request ? runtime.codec.decode(row.request) : NO_REQUEST];
  // This await also keeps the function from running inside the call that started or claimed it.
  const [args, request] = (await (decoded.some(isPending) ? Promise.all(decoded) : decoded)) as [
    unknown[],
    HttpRequest,
  ];
  if (!execution.running) return;

  const span = startSpan(execution.name, parentSpan, () => ({
    'holdfast.workflow_id': row.id,
    ...argumentAttributes(target.fn, args),
  }));
  const scope: Scope = { runtime, frame: 'workflow', execution, identity: identityOf(row), request, span };

  let value: unknown;
  let failure: { error: unknown } | undefined;
  if (span !== parentSpan) void execution.left.then(() => endSpan(span, failure));
  try {
    value = await callFunction(scope, execution, args);
  } catch (error) {
    failure = { error };
  }
  if (!execution.driven) return;

  const skipped = execution.history.firstUntaken();
  if (skipped) return execution.diverge(skipped, failure ? `an error (${messageOf(failure.error)})` : 'its end');
  const effects = execution.beginFinishing();
  const encoding = failure ? runtime.codec.encodeFailure(failure.error) : runtime.codec.encodeResult(value);
  const encoded = isPending(encoding) ? await encoding : encoding;
  if (effects) await effects;
  if (execution.owning) void runtime.executor.complete(execution, encoded);
}

/** A step or transaction that was started on its own is a workflow of that one operation. */
function callFunction(scope: Scope, { target }: Execution, args: unknown[]): unknown {
  return target.fn.operation.kind === 'workflow'
    ? callBody(scope, target, args)
    : performCall(scope, target, args, true);
}

/** Checks a start that was made without the code, and stores the result in the row. Returns the refusal, if any. */
async function admitStored(execution: Execution): Promise<Encoded | undefined> {
  const { runtime, row, target, key, epoch } = execution;
  const given = (await runtime.codec.decode(row.input)) as unknown[];
  try {
    const { identity, args } = await runtime.admission.admit(target.fn, identityOf(row), given);
    row.input = await runtime.codec.encodeLike(row.input, args);
    row.assumed_role = identity.assumedRole;
  } catch (refusal) {
    return runtime.codec.encodeFailure(refusal);
  }
  const masks = runtime.admission.masksOf(target.fn);
  await execution.commit([
    write(admit, { key, epoch, input: row.input, assumed_role: row.assumed_role, masks }, row.input),
  ]);
  return undefined;
}

function identityOf(row: ClaimedRow): Identity {
  return {
    authenticatedUser: row.authenticated_user ?? '',
    authenticatedRoles: row.authenticated_roles ?? [],
    assumedRole: row.assumed_role ?? '',
  };
}
