import { displayName } from '../../decorators/registry';
import { DBOSConflictingWorkflowError, DBOSQueueDeduplicatedError } from '../../errors';
import type { RuntimeCore } from '../core';
import type { Execution } from '../execution/execution';
import { storedPriority } from '../queues/enqueue-checks';
import type { StartedRow } from '../store/readers';
import { write } from '../store/writes/kind';
import { enqueueOneByOne, HELD_BY, start, type StartRow, TAKEN } from '../store/writes/start';
import { announceIfSoon, announceWork } from '../waiting/announcements';
import type { StartWorkflowParams } from './start-params';

/** A workflow that an ID turned out to belong to. */
export interface ExistingWorkflow {
  authenticatedUser: string;
  args: unknown[];
}

/** How to treat a start that meets an existing workflow. */
export interface JoinRules extends Pick<StartWorkflowParams, 'workflowID' | 'duplicationPolicy'> {
  /** Called when the ID belongs to a run of the same function. It throws to refuse the join. */
  verifyJoin?(existing: ExistingWorkflow): void;
}

/** Fills in what a start's options say about time and queues, and checks them against the queue's settings. */
export async function applyParams(runtime: RuntimeCore, row: StartRow, params: StartWorkflowParams): Promise<void> {
  const { queueName, enqueueOptions = {}, timeoutMS } = params;
  if (queueName !== undefined) {
    row.priority = await runtime.queues.check(queueName, (queue) => storedPriority(queue, enqueueOptions));
    row.queue = queueName;
    row.partition_key = enqueueOptions.queuePartitionKey;
    row.deduplication_id ??= enqueueOptions.deduplicationID;
    if (enqueueOptions.delaySeconds) row.delay_ms = enqueueOptions.delaySeconds * 1000;
  }
  if (typeof timeoutMS === 'number') row.timeout_ms = Math.ceil(timeoutMS);
}

/**
 * Makes a start durable, and gives the ID of the workflow that it made or joined. `onMade` gets the key of a new one.
 * A child's start is fenced by its `parent`.
 */
export function storeWorkflow(
  runtime: RuntimeCore,
  row: StartRow,
  rules: JoinRules,
  parent?: Execution,
  onMade?: (key: string) => void,
): Promise<string> {
  const isQueued = row.owner === undefined;
  const hasNewID = !rules.workflowID && !parent;
  const entry = row.deduplication_id === undefined ? write(start, row, row.input, hasNewID) : enqueueOneByOne(row);
  return (parent ?? runtime.writer).commit([entry], isQueued).then((replies) => {
    const reply = replies[0] ?? '';
    if (reply === TAKEN) {
      return joins(runtime, row, rules).then((joined) =>
        joined ? row.id : storeWorkflow(runtime, row, rules, parent, onMade),
      );
    }
    if (reply.startsWith(HELD_BY)) {
      // A debounce has moved the holder's time, perhaps to an earlier one.
      if (row.debounce_limit_ms !== undefined) announce(runtime, row);
      return holderOrThrow(row, reply, rules);
    }
    if (isQueued) announce(runtime, row);
    onMade?.(reply);
    return row.id;
  });
}

/** Whether a start joins the workflow that has its ID, or must be stored again. */
async function joins(runtime: RuntimeCore, row: StartRow, rules: JoinRules): Promise<boolean> {
  const [existing] = await runtime.readers.started.read({ id: row.id });
  // It was deleted in between, so the ID is free again.
  if (!existing) return false;
  if (row.generated_by !== undefined && existing.generated_by !== row.generated_by) {
    // Someone else has the ID that was made up for this child, such as the child of a deleted parent with the same ID.
    row.id = `${row.id}.${row.generated_by}`;
    return false;
  }
  checkSameFunction(row, existing);
  rules.verifyJoin?.({
    authenticatedUser: existing.authenticated_user ?? '',
    args: (await runtime.codec.decode(existing.input)) as unknown[],
  });
  return true;
}

/** The ID of the workflow that holds a start's deduplication ID, if the start may settle for it. */
export function holderOrThrow(row: StartRow, reply: string, { duplicationPolicy }: JoinRules): string {
  const holder = reply.slice(HELD_BY.length);
  if (duplicationPolicy === 'return-existing' || row.debounce_limit_ms !== undefined) return holder;
  throw new DBOSQueueDeduplicatedError(holder, row.queue ?? '', row.deduplication_id ?? '');
}

/** Throws unless a start may join the workflow that has its ID. */
export function checkSameFunction(
  row: StartRow,
  existing: Pick<StartedRow, 'name' | 'class_name' | 'instance_name' | 'generated_by'>,
): void {
  const { name, class_name: className, instance_name: instanceName } = existing;
  if (name !== row.name || className !== row.class_name || instanceName !== row.instance_name) {
    throw new DBOSConflictingWorkflowError(
      row.id,
      `it belongs to a run of ${displayName({ name, className, instanceName })}`,
    );
  }
  if (existing.generated_by !== (row.generated_by ?? null)) {
    throw new DBOSConflictingWorkflowError(row.id, 'it belongs to the child of another workflow');
  }
}

function announce(runtime: RuntimeCore, row: StartRow): void {
  if (row.delay_ms === undefined) announceWork(runtime, row);
  else announceIfSoon(runtime, Math.min(row.delay_ms, row.debounce_limit_ms ?? Infinity));
}
