import { is } from '../../decorators/config-checks';
import { DBOSInvalidArgumentError, DBOSInvalidQueuePriorityError } from '../../errors';
import type { QueueRow } from '../store/queues';

/** Checks how a workflow is to wait against its queue's settings, and returns its priority in the stored form. */
export function storedPriority(
  queue: QueueRow,
  { priority, queuePartitionKey }: { priority?: number; queuePartitionKey?: string },
): number | undefined {
  const name = JSON.stringify(queue.name);
  if (queue.partitioned !== (queuePartitionKey !== undefined)) {
    throw new DBOSInvalidArgumentError(
      queue.partitioned
        ? `Queue ${name} is partitioned, so it needs a queuePartitionKey.`
        : `Queue ${name} is not partitioned. Leave out queuePartitionKey, or register it with partitionQueue: true.`,
    );
  }
  if (priority === undefined) return undefined;
  if (!queue.priority_enabled) {
    throw new DBOSInvalidQueuePriorityError(`Queue ${name} has no priorities. Register it with priorityEnabled: true.`);
  }
  const [expected, accepts] = is.wholeFrom(1);
  if (!accepts(priority)) throw new DBOSInvalidQueuePriorityError(`A priority must be ${expected}, not ${priority}.`);
  return queue.lowest_first ? -priority : priority;
}
