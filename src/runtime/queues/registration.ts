import { is } from '../../decorators/config-checks';
import { DBOSInvalidArgumentError, DBOSNonExistentWorkflowError } from '../../errors';
import { checkName, checkOptions } from '../arguments';
import type { RuntimeCore } from '../core';
import { recorded } from '../operations/recorded';
import { DELAY } from '../operations/start-params';
import type { Site } from '../scope';
import { INTERNAL_QUEUE_PREFIX } from '../store/claims';
import { selectWorkflows } from '../store/listing';
import {
  delayUntil,
  type QueueRow,
  readQueue,
  readQueues,
  removeQueue,
  reprioritize,
  saveQueue,
} from '../store/queues';
import { Subject } from '../waiting/subjects';
import { storedPriority } from './enqueue-checks';
import {
  checkQueueName,
  fromQueueRow,
  type QueueConflictResolution,
  type RegisterQueueOptions,
  toQueueRow,
} from './parameters';
import { WorkflowQueue } from './workflow-queue';

/** Stores a queue's settings and tells all processes. The engine's own queues are stored this way too. */
export async function storeQueue(
  runtime: RuntimeCore,
  row: QueueRow,
  onConflict: QueueConflictResolution,
): Promise<void> {
  const version = onConflict === 'update_if_latest_version' ? runtime.settings.applicationVersion : undefined;
  await saveQueue(runtime.database, row, onConflict !== 'never_update', version);
  runtime.bus.publish(Subject.queues);
}

/** Registers a queue, and returns it with the settings that are stored afterwards. */
export async function registerQueue(
  site: Site,
  name: string,
  options: RegisterQueueOptions = {},
): Promise<WorkflowQueue> {
  const { runtime } = site;
  checkQueueName(name);
  const row = toQueueRow(name, options);
  const stored = await recorded(site, 'DBOS.registerQueue', async () => {
    await storeQueue(runtime, row, options.onConflict ?? 'update_if_latest_version');
    return readQueue(runtime.database, name);
  });
  return asQueue(runtime, stored ?? row);
}

/** The queue with this name, or null. */
export async function retrieveQueue(site: Site, name: string): Promise<WorkflowQueue | null> {
  const row = await recorded(site, 'DBOS.retrieveQueue', () => readQueue(site.runtime.database, name));
  return row ? asQueue(site.runtime, row) : null;
}

/** The application's queues, by name. */
export async function listQueues(site: Site): Promise<WorkflowQueue[]> {
  const rows = await recorded(site, 'DBOS.listQueues', () => readQueues(site.runtime.database));
  return rows.filter((row) => !row.name.startsWith(INTERNAL_QUEUE_PREFIX)).map((row) => asQueue(site.runtime, row));
}

/** Deletes a queue, if there is one. */
export function deleteQueue(site: Site, name: string): Promise<void> {
  checkQueueName(name);
  return recorded(site, 'DBOS.deleteQueue', async () => {
    await removeQueue(site.runtime.database, name);
    site.runtime.bus.publish(Subject.queues);
  });
}

/** Changes the priority of a workflow that waits in a queue. One that has started is left alone. */
export function setWorkflowPriority(site: Site, workflowID: string, priority: number): Promise<void> {
  const { database, queues } = site.runtime;
  checkName('A workflow ID', workflowID);
  return recorded(site, 'DBOS.setWorkflowPriority', async () => {
    const [row] = await selectWorkflows(database, { workflowIDs: [workflowID], loadInput: false, loadOutput: false });
    if (!row) throw new DBOSNonExistentWorkflowError(workflowID);
    if (row.queue === null) return;
    const stored = await queues.check(row.queue, (queue) =>
      storedPriority(queue, { priority, queuePartitionKey: queue.partitioned ? row.partition_key : undefined }),
    );
    await reprioritize(database, workflowID, stored ?? 0);
  });
}

/** When a delayed workflow is to start: one of the two. */
export interface WorkflowDelay {
  delaySeconds?: number;
  delayUntilEpochMS?: number;
}

/** Sets how long a workflow that has not started still waits. */
export function setWorkflowDelay(site: Site, workflowID: string, delay: WorkflowDelay): Promise<void> {
  const { database, clock, bus, readers } = site.runtime;
  checkName('A workflow ID', workflowID);
  checkOptions('setWorkflowDelay', delay, { delaySeconds: DELAY, delayUntilEpochMS: is.atLeast(0) });
  const { delaySeconds, delayUntilEpochMS } = delay;
  if ((delaySeconds === undefined) === (delayUntilEpochMS === undefined)) {
    throw new DBOSInvalidArgumentError('setWorkflowDelay needs either delaySeconds or delayUntilEpochMS.');
  }
  return recorded(site, 'DBOS.setWorkflowDelay', async () => {
    if ((await readers.key.read({ id: workflowID })).length === 0) throw new DBOSNonExistentWorkflowError(workflowID);
    await delayUntil(database, workflowID, delayUntilEpochMS ?? clock.now() + (delaySeconds ?? 0) * 1000);
    bus.publish(Subject.timers);
  });
}

function asQueue(runtime: RuntimeCore, row: QueueRow): WorkflowQueue {
  return new WorkflowQueue(row.name, fromQueueRow(row), undefined, runtime);
}
