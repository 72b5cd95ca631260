import { DBOSNotRegisteredError } from '../../errors';
import type { Database } from '../store/database';
import { type QueueRow, readQueues } from '../store/queues';
import type { Bus } from '../waiting/bus';
import { Subject } from '../waiting/subjects';

/** A runtime's poll renews the copy sooner; a client has no poll. */
const FRESH_MS = 2000;

/** This process's copy of the queues' settings, so that an enqueue needs no read. */
export class QueueCatalog {
  private queues = new Map<string, QueueRow>();
  private readAt = -Infinity;
  private refreshing?: Promise<void>;

  constructor(
    private readonly database: Database,
    bus: Bus,
  ) {
    bus.subscribe((subject) => subject === Subject.queues && (this.readAt = -Infinity));
  }

  replace(queues: readonly QueueRow[]): void {
    this.queues = new Map(queues.map((queue) => [queue.name, queue]));
    this.readAt = performance.now();
  }

  /** Whether a workflow that ends may free a slot that other work waits for. */
  limitsConcurrency(name: string): boolean {
    const queue = this.queues.get(name);
    return !queue || queue.partitioned || queue.concurrency !== null || queue.worker_concurrency !== null;
  }

  /** Runs `check` on a queue's settings. A refusal counts only if the stored settings confirm it. */
  async check<T>(name: string, check: (queue: QueueRow) => T): Promise<T> {
    // Callers wait for the same read, and so keep their order.
    if (performance.now() - this.readAt > FRESH_MS || this.refreshing) await this.refresh();
    try {
      return check(this.require(name));
    } catch {
      await this.refreshing;
      await this.refresh();
      return check(this.require(name));
    }
  }

  private require(name: string): QueueRow {
    const queue = this.queues.get(name);
    if (queue) return queue;
    throw unknownQueue(name);
  }

  private refresh(): Promise<void> {
    this.refreshing ??= readQueues(this.database)
      .then((queues) => this.replace(queues))
      .finally(() => (this.refreshing = undefined));
    return this.refreshing;
  }
}

/** The error for a queue that is not registered. */
export function unknownQueue(name: string): Error {
  return new DBOSNotRegisteredError(
    `There is no queue named ${JSON.stringify(name)}. Register it with registerQueue first.`,
  );
}
