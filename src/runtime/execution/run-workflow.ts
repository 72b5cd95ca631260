import type { Span } from '@opentelemetry/api';
import type { Identity } from '../../auth/roles';
import { messageOf } from '../../errors';
import { endSpan, NO_SPAN, startSpan } from '../../telemetry/tracing';
import { argumentAttributes } from '../../validation/masks';
import type { Encoded } from '../codec/codec';
import { andThen, type Eventually, isPending } from '../../support/eventually';
import { performCall } from '../operations/call';
import { callBody } from '../operations/enter';
import { type HttpRequest, NO_REQUEST } from '../request';
import { BodyScope, type Scope } from '../scope';
import type { ClaimedRow } from '../store/claims';
import { write } from '../store/writes/kind';
import { admit } from '../store/writes/start';
import type { Execution } from './execution';
import { type Failure, follow, guarded } from './faults';

/** The arguments and the request of a workflow. */
type Input = [args: unknown[], request: HttpRequest];

const RESOLVED = Promise.resolve();

/** Runs a workflow's function over its history, and has the outcome recorded. */
export function runWorkflow(execution: Execution, parentSpan: Span = NO_SPAN): void {
  // The function must not run inside the call that started or claimed it.
  void RESOLVED.then(() => guarded(execution, begin, execution, parentSpan));
}

function begin(execution: Execution, parentSpan: Span): Eventually<void> {
  const { runtime, row, target } = execution;
  // The first claim of a new workflow has epoch 1, and there is no history to read.
  const isNew = row.epoch === 1;
  if (isNew) runtime.events.emit('workflowStarted', execution.name);
  const unchecked = !row.checked && runtime.admission.hasChecks(target.fn);
  return andThen(isNew && !unchecked ? decodeInput(execution) : load(execution, unchecked), (input) => {
    if (input && execution.running) drive(execution, input, parentSpan);
  });
}

/** Gives nothing if the workflow's checks refuse it, which ends it. */
async function load(execution: Execution, unchecked: boolean): Promise<Input | undefined> {
  const { runtime, row } = execution;
  if (row.epoch > 1) execution.replay(await runtime.readers.history.read({ key: row.key }));
  const refusal = unchecked ? await admitStored(execution) : undefined;
  if (!refusal) return decodeInput(execution);
  if (execution.running) runtime.executor.complete(execution, refusal);
  return undefined;
}

function decodeInput({ runtime: { codec }, row }: Execution): Eventually<Input> {
  const args = codec.decode(row.input);
  const request = row.request ? codec.decode(row.request) : NO_REQUEST;
  return (isPending(args) || isPending(request) ? Promise.all([args, request]) : [args, request]) as Eventually<Input>;
}

function drive(execution: Execution, [args, request]: Input, parentSpan: Span): void {
  const { runtime, row, target } = execution;
  const span = startSpan(execution.name, parentSpan, () => ({
    'holdfast.workflow_id': row.id,
    ...argumentAttributes(target.fn, args),
  }));
  const scope = new BodyScope({ runtime, execution, identity: identityOf(row), request }, 'workflow', span);
  let thrown: Failure | undefined;
  if (span !== parentSpan) void execution.left.then(() => endSpan(span, thrown));
  follow(
    execution,
    () => callFunction(scope, execution, args),
    (value, failure) => conclude(execution, value, (thrown = failure)),
  );
}

function conclude(execution: Execution, value: unknown, failure: Failure | undefined): Eventually<void> {
  if (!execution.driven) return;
  const { codec } = execution.runtime;
  const skipped = execution.history.firstUntaken();
  if (skipped) return execution.diverge(skipped, failure ? `an error (${messageOf(failure.error)})` : 'its end');
  const effects = execution.beginFinishing();
  const encoded = codec.encodeEnding(value, failure);
  return effects || isPending(encoded) ? completeAfter(execution, encoded, effects) : complete(execution, encoded);
}

async function completeAfter(
  execution: Execution,
  encoding: Eventually<Encoded>,
  effects?: Promise<void>,
): Promise<void> {
  const encoded = await encoding;
  await effects;
  complete(execution, encoded);
}

function complete(execution: Execution, encoded: Encoded): void {
  if (execution.owning) execution.runtime.executor.complete(execution, encoded);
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
