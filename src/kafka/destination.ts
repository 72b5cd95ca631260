import { DBOSInvalidArgumentError } from '../errors';
import { toQueueRow } from '../runtime/queues/parameters';
import { storeQueue } from '../runtime/queues/registration';
import type { Runtime } from '../runtime/runtime';
import { INTERNAL_QUEUE_PREFIX } from '../runtime/store/claims';
import { Backlog } from './backlog';
import type { ConsumerPlan } from './plans';

/** The queue in which a consumer's workflows wait: the one that it names, or one of its own that has no limits. */
export class Destination {
  private readonly queue: string;
  private readonly backlogs = new Map<string | undefined, Backlog>();
  private stored = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly plan: ConsumerPlan,
  ) {
    this.queue = plan.queueName ?? `${INTERNAL_QUEUE_PREFIX}_kafka${plan.ordered ? '_ordered' : ''}:${plan.name}`;
  }

  /** Whether some messages wait for room. */
  get full(): boolean {
    return [...this.backlogs.values()].some((backlog) => backlog.full);
  }

  /** Throws unless the queue can take this consumer's workflows. */
  async prepare(): Promise<void> {
    if (this.plan.queueName === undefined && !this.stored) {
      await storeQueue(this.runtime, toQueueRow(this.queue, { partitionQueue: this.plan.ordered }), 'never_update');
      this.stored = true;
    }
    await this.isPartitioned();
  }

  /** Where the messages of a partition wait. In a partitioned queue, each has a key of its own. */
  async backlogOf(topic: string, partition: number): Promise<Backlog> {
    const key = (await this.isPartitioned()) ? `${this.plan.name}:${topic}:${partition}` : undefined;
    const backlog = this.backlogs.get(key) ?? new Backlog(this.runtime.database, this.queue, key, this.plan.maxBacklog);
    this.backlogs.set(key, backlog);
    return backlog;
  }

  private isPartitioned(): Promise<boolean> {
    return this.runtime.queues.check(this.queue, ({ partitioned, concurrency }) => {
      if (!this.plan.ordered || (partitioned && (concurrency ?? 1) <= 1)) return partitioned;
      throw new DBOSInvalidArgumentError(
        `Queue ${JSON.stringify(this.queue)} cannot keep messages in order. ` +
          'Register it with partitionQueue: true and no concurrency above 1.',
      );
    });
  }
}
