import { isDeepStrictEqual } from 'node:util';
import { DBOSConflictingWorkflowError, DBOSPayloadTooLargeError, DBOSResponseError } from '../errors';
import { invoke, isUnrecorded } from '../runtime/operations/invoke';
import { awaitResult } from '../runtime/operations/results';
import { startWorkflow } from '../runtime/operations/start';
import type { ExistingWorkflow } from '../runtime/operations/store-workflow';
import type { Runtime } from '../runtime/runtime';
import type { Scope } from '../runtime/scope';
import { hideMaskedArguments } from '../validation/masks';
import type { Exchange } from './exchange';
import { idempotencyKeyOf, prefersAsync } from './idempotency';
import type { Route } from './route-table';

/** All that a start stores comes from the request. A result that is too large, in contrast, is the server's fault. */
function blameSize(error: unknown): never {
  if (!(error instanceof DBOSPayloadTooLargeError)) throw error;
  throw new DBOSResponseError('The request is too large to be stored. Send less.', 413);
}

/** Prepares the call of a route that is a workflow, transaction or step. */
export function createDurableCall(
  { registry, admission, codec, unawaited }: Runtime,
  { fn }: Route,
): (exchange: Exchange, scope: Scope, args: unknown[]) => Promise<unknown> {
  const target = registry.targetOf(fn.metadata);

  /** Starts the workflow, or joins the one that an earlier copy of this request started. */
  async function start(scope: Scope, args: unknown[], key: string | undefined, awaited: boolean): Promise<string> {
    let joined: ExistingWorkflow | undefined;
    const verifyJoin = (existing: ExistingWorkflow): void => void (joined = existing);
    const workflowID = await startWorkflow(scope, target, args, {
      workflowID: key,
      overHttp: true,
      awaited,
      verifyJoin,
    }).catch(blameSize);
    if (!joined) return workflowID;
    if (joined.authenticatedUser !== scope.identity.authenticatedUser) {
      throw new DBOSConflictingWorkflowError(workflowID, 'it belongs to another user');
    }
    // The stored arguments have been converted and encoded, so these must be too before they can be equal.
    const checked = await admission.admit(fn, scope.identity, args, true);
    if (isDeepStrictEqual(joined.args, await codec.decode(await codec.encode(checked.args)))) return workflowID;
    throw new DBOSResponseError('This Idempotency-Key was already used with other arguments. Use a new key.', 422);
  }

  return async (exchange, scope, args) => {
    const { ctx } = exchange;
    const key = idempotencyKeyOf(ctx.req.headers);
    const respondAsync = prefersAsync(ctx.req.headers);
    if (respondAsync && unawaited.full) {
      throw new DBOSResponseError('The server has too many workflows in progress. Try again shortly.', 503);
    }
    try {
      if (!respondAsync && isUnrecorded(scope, target, { workflowID: key })) {
        return await invoke(scope, target, args, { overHttp: true });
      }
      const workflowID = (exchange.workflowID = await start(scope, args, key, !respondAsync));
      ctx.set('Workflow-Id', workflowID);
      if (!respondAsync) return await awaitResult(scope, workflowID);
      ctx.set('Preference-Applied', 'respond-async');
      ctx.status = 202;
      return { workflowID };
    } catch (error) {
      // A stored error comes back as a copy, which has forgotten what it must not show.
      hideMaskedArguments(error, fn, args);
      throw error;
    }
  };
}
