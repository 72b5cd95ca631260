import { createHash } from 'node:crypto';
import { codeKey, type Target } from '../../decorators/registry';
import { DBOSError, DBOSInvalidArgumentError } from '../../errors';
import { MOST_NAME_BYTES, rejecting } from '../arguments';
import type { Encoded } from '../codec/codec';
import { andThen, type Eventually } from '../../support/eventually';
import { isStorable } from '../codec/tree';
import { childResult } from '../execution/execution';
import type { Operation } from '../execution/operation';
import { NO_REQUEST, withoutCredentials } from '../request';
import { misplaced, type Scope } from '../scope';
import type { ClaimedRow } from '../store/claims';
import { shutDown } from '../store/database';
import type { StartRow } from '../store/writes/start';
import { newWorkflowID } from '../workflow-id';
import type { Admitted } from './admission';
import { checkStartParams, type StartWorkflowParams } from './start-params';
import { applyParams, type JoinRules, storeWorkflow } from './store-workflow';

/** What Holdfast's own callers can add to a start. */
export interface StartOptions extends StartWorkflowParams, JoinRules {
  /** The arguments came from a request, so they are checked in either API style. */
  overHttp?: boolean;
  /** The caller waits for the result, so whatever bounds the callers bounds these workflows too. */
  awaited?: boolean;
  /** Fields of the stored row that users do not set, for a debounced or scheduled start. Such a start is never run in place. */
  row?: Partial<StartRow>;
}

/** Starts or enqueues a workflow, or joins the one with that ID. Gives the ID once the start is durable. */
export function startWorkflow(
  scope: Scope,
  target: Target,
  args: unknown[],
  given: StartOptions = {},
): Promise<string> {
  if (scope.frame === 'step' || scope.frame === 'transaction') {
    const remedy =
      scope.frame === 'step' ? undefined : 'Call it from the workflow function, or use enqueueInTransaction.';
    throw misplaced(`The workflow ${target.fn.label}`, scope, remedy);
  }
  const options = withDefaults(scope, target, given);
  const { execution } = scope;
  if (!execution) return launch(scope, target, args, options);

  return execution.perform('effect', target.name, async (operation) => {
    let encoded: Encoded;
    try {
      operation.childID = await launch(scope, target, args, options, operation);
      encoded = { failed: false, result: childResult(operation.childID) };
    } catch (error) {
      // Refusals are part of the history. Anything else is a fault of the engine's.
      if (!(error instanceof DBOSError)) throw error;
      encoded = await scope.runtime.codec.encodeFailure(error);
    }
    operation.record(encoded);
  });
}

/** The ID of what the operation at a position of a workflow creates. It is the same on every replay. */
export function derivedID({ execution, position }: Operation): string {
  const isLong = Buffer.byteLength(execution.id) > MOST_NAME_BYTES - 100;
  return `${isLong ? createHash('sha256').update(execution.id).digest('hex') : execution.id}-${position}`;
}

function withDefaults({ startDefaults }: Scope, target: Target, given: StartOptions): StartOptions {
  const { overHttp, awaited, verifyJoin, row, ...params } = given;
  if (startDefaults) {
    const { nextID, queueName, timeoutMS } = startDefaults;
    params.workflowID ||= nextID?.workflowID;
    params.queueName ??= queueName;
    if (params.timeoutMS === undefined) params.timeoutMS = timeoutMS;
    if (nextID) nextID.workflowID = undefined;
  }
  checkStartParams(target.fn.label, params);
  return startDefaults ? { ...given, ...params } : given;
}

function launch(
  scope: Scope,
  target: Target,
  args: unknown[],
  options: StartOptions,
  operation?: Operation,
): Promise<string> {
  const { runtime } = scope;
  const proceed = (row: StartRow): Eventually<string> => {
    if (operation) adopt(row, operation, options);
    const hasParams = options.queueName !== undefined || options.timeoutMS;
    const applied = hasParams ? applyParams(runtime, row, options) : undefined;
    return andThen(applied, () => storeAndRun(scope, target, row, options, operation));
  };
  return rejecting(() => {
    if (runtime.database.closed.aborted) throw shutDown();
    const admitted = runtime.admission.admit(target.fn, scope.identity, args, options.overHttp);
    const described = andThen(admitted, (checked) => describeStart(scope, target, checked, options));
    return Promise.resolve(andThen(described, proceed));
  });
}

function storeAndRun(
  scope: Scope,
  target: Target,
  row: StartRow,
  options: StartOptions,
  operation?: Operation,
): Promise<string> {
  const { runtime } = scope;
  // Requests that do not wait could fill the memory. Past the limit their workflows wait in the database instead.
  const allowance = operation || options.awaited || scope.request === NO_REQUEST ? undefined : runtime.unawaited;
  const runsHere =
    !allowance?.full &&
    row.queue === undefined &&
    !options.row &&
    row.version === runtime.worker.version &&
    !runtime.executor.draining;
  if (runsHere) {
    row.owner = runtime.worker.id;
    row.executor = runtime.worker.executor;
    if (row.timeout_ms !== undefined) row.deadline_ms = runtime.clock.now() + row.timeout_ms;
  }
  return storeWorkflow(runtime, row, options, operation?.execution, (key) => {
    if (runsHere) runtime.executor.run(target, asClaimed(row, key, target), { span: scope.span, allowance });
  });
}

/** The row of a start that has passed its checks. The arguments are encoded at once. */
export function describeStart(
  scope: Scope,
  target: Target,
  { identity, args }: Admitted,
  options: StartOptions,
): Eventually<StartRow> {
  const { codec, admission, worker } = scope.runtime;
  if (![identity.authenticatedUser, ...identity.authenticatedRoles].every(isStorable)) {
    throw new DBOSInvalidArgumentError('A user name or role with a NUL character cannot be stored with a workflow.');
  }
  const describe = (input: string, request: string | undefined): StartRow => ({
    id: options.workflowID || newWorkflowID(),
    name: target.name,
    class_name: target.className,
    instance_name: target.instanceName,
    input,
    checked: true,
    masks: admission.masksOf(target.fn),
    authenticated_user: identity.authenticatedUser || undefined,
    authenticated_roles: identity.authenticatedRoles.length > 0 ? identity.authenticatedRoles : undefined,
    assumed_role: identity.assumedRole || undefined,
    request,
    attributes: options.workflowAttributes,
    version: options.enqueueOptions?.applicationVersion ?? worker.version,
    owner: undefined,
    executor: undefined,
  });
  return andThen(codec.encode(args), (input) =>
    andThen(scope.request === NO_REQUEST ? undefined : encodeRequest(scope), (request) =>
      Object.assign(describe(input, request), options.row),
    ),
  );
}

function asClaimed(row: StartRow, key: string, target: Target): ClaimedRow {
  const { id, input, authenticated_user, authenticated_roles, assumed_role, request, deadline_ms } = row;
  const code = codeKey(target);
  return {
    key,
    epoch: 1,
    id,
    code,
    input,
    checked: true,
    authenticated_user,
    authenticated_roles,
    assumed_role,
    request,
    deadline_ms,
    recovery_attempts: 0,
  };
}

function encodeRequest({ runtime, execution, request, storedRequest }: Scope): Eventually<string> {
  return execution?.row.request ?? runtime.codec.encodeExactly(withoutCredentials(storedRequest?.() ?? request));
}

/** Ties a start to the operation of its parent. */
function adopt(row: StartRow, operation: Operation, options: StartOptions): void {
  const parent = operation.execution;
  row.parent_id = parent.id;
  row.parent_key = parent.key;
  row.parent_epoch = parent.epoch;
  if (!options.workflowID) {
    row.id = derivedID(operation);
    row.generated_by = parent.key;
  }
  if (options.timeoutMS === undefined && !options.row) row.deadline_ms = parent.row.deadline_ms ?? undefined;
}
