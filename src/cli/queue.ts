import { Command } from 'commander';
import ms from 'ms';
import { summarizeQueues } from '../admin/views/queues';
import { coreOf } from '../app/client';
import { readQueues } from '../runtime/store/queues';
import { countBacklog } from '../runtime/store/statistics';
import { manage, manageCommand, type ManageOptions } from './manage';
import { printList } from './output';

/** `holdfast queue`. */
export function queueCommand(): Command {
  const command = new Command('queue').description('inspect queues');
  manageCommand(command, 'list', 'list the queues with their work and their limits').action(list);
  return command;
}

function list(options: ManageOptions): Promise<void> {
  return manage(options, async ({ management }) => {
    const { database } = coreOf(management);
    const queues = summarizeQueues(await readQueues(database), await countBacklog(database));
    printList(queues, options, 'There are no queues.', {
      QUEUE: (queue) => queue.name,
      ENQUEUED: (queue) => queue.enqueued,
      OLDEST: ({ oldestSeconds }) => oldestSeconds && ms(Math.round(oldestSeconds * 1000)),
      RUNNING: (queue) => queue.pending,
      DELAYED: (queue) => queue.delayed,
      CONCURRENCY: (queue) => queue.concurrency ?? (queue.partitionQueue ? 1 : undefined),
      'PER WORKER': (queue) => queue.workerConcurrency,
      RATE: ({ rateLimit }) => rateLimit && `${rateLimit.limitPerPeriod}/${rateLimit.periodSec}s`,
      NOTES: ({ internal, registered, partitionQueue }) =>
        [internal && 'built in', !registered && 'not registered', partitionQueue && 'limits per key']
          .filter(Boolean)
          .join(', '),
    });
  });
}
