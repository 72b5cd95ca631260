import type { FunctionName, Target } from '../../decorators/registry';
import { DBOSInvalidArgumentError } from '../../errors';
import type { RuntimeCore } from '../core';
import type { Scope } from '../scope';
import { enqueueWithin, type RunSql, startedWithin } from '../store/in-transaction';
import type { StartedRow } from '../store/readers';
import { HELD_BY, type StartRow, TAKEN } from '../store/writes/start';
import { Subject } from '../waiting/subjects';
import { newWorkflowID } from '../workflow-id';
import { describeStart } from './start';
import { checkStartParams, type StartWorkflowParams } from './start-params';
import { applyParams, checkSameFunction, holderOrThrow } from './store-workflow';

/** An open transaction of the caller's: a pg client, or a Knex transaction. */
export type TransactionClient =
  { query(text: string, values?: unknown[]): Promise<unknown> } | { raw(sql: string, bindings: never): unknown };

/** Adapts the caller's transaction. */
export function sqlRunner(client: TransactionClient): RunSql {
  const rowsOf = (result: unknown): Record<string, unknown>[] =>
    Array.isArray(result) ? result : (result as { rows: Record<string, unknown>[] }).rows;
  if (client && 'raw' in client) {
    return async (text, values) => rowsOf(await client.raw(text.replace(/\$\d+/g, '?'), values as never));
  }
  if (typeof client?.query === 'function') return async (text, values) => rowsOf(await client.query(text, values));
  throw new DBOSInvalidArgumentError('The first argument must be a pg client or a Knex transaction.');
}

/** The row of a workflow that is known only by name. Its roles and arguments are checked by the process that runs it. */
export async function describeByName(
  runtime: RuntimeCore,
  { name, className, instanceName }: FunctionName,
  args: unknown[],
  params: StartWorkflowParams,
): Promise<StartRow> {
  checkStartParams(name, params);
  const row: StartRow = {
    id: params.workflowID || newWorkflowID(),
    name,
    class_name: className,
    instance_name: instanceName,
    input: await runtime.codec.encode(args),
    checked: false,
    attributes: params.workflowAttributes,
    version: params.enqueueOptions?.applicationVersion,
  };
  await applyParams(runtime, row, params);
  return row;
}

/** Enqueues a registered workflow in the caller's transaction, so that it exists only if that commits. */
export async function enqueueTargetWithin(
  scope: Scope,
  run: RunSql,
  target: Target,
  args: unknown[],
  params: StartWorkflowParams,
): Promise<string> {
  checkStartParams(target.fn.label, params);
  if (params.queueName === undefined) throw new DBOSInvalidArgumentError('enqueueInTransaction needs a queueName.');
  const row = await describeStart(
    scope,
    target,
    await scope.runtime.admission.admit(target.fn, scope.identity, args),
    params,
  );
  row.parent_id = scope.execution?.id;
  await applyParams(scope.runtime, row, params);
  return storeWithin(run, row, params);
}

/** Stores an enqueued workflow in the caller's transaction. Returns its ID, or that of the workflow that it joined. */
export async function storeWithin(run: RunSql, row: StartRow, params: StartWorkflowParams): Promise<string> {
  const subject = row.delay_ms === undefined ? Subject.queue(row.queue ?? '', row.partition_key) : Subject.timers;
  const reply = await enqueueWithin(run, row, subject);
  if (reply.startsWith(HELD_BY)) return holderOrThrow(row, reply, params);
  const existing = reply === TAKEN ? await startedWithin(run, row.id) : undefined;
  if (existing) checkSameFunction(row, existing as unknown as StartedRow);
  return row.id;
}
