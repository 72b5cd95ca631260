import type { Runtime } from '../runtime';
import { type ClaimedRow, claimQueued, partitionsWithWork } from '../store/claims';
import type { QueueRow } from '../store/queues';
import { Room } from './room';

/** How often a queue is searched for work that no hint announced, unless it says otherwise. */
export const DEFAULT_POLLING_INTERVAL_MS = 1000;
const SEARCH_SIZE = 1000;

/** Claims the work of one queue for this process. An unpartitioned queue is the single partition ''. */
export class QueueFeeder {
  readonly room: Room;
  /** The partitions that may have startable work, in the order of their turns. */
  private readonly candidates = new Set<string>();
  private readonly rateTimers = new Map<string, NodeJS.Timeout>();
  /** Where the search for partitions with work goes on, while one is under way. */
  private searchFrom?: string;
  private searchedAt = -Infinity;
  private settings?: QueueRow;

  constructor(
    private readonly runtime: Runtime,
    private readonly name: string,
    private readonly wake: () => void,
  ) {
    this.room = new Room(runtime.settings.maxActiveWorkflows, wake);
  }

  /** Whether a claim now could start something. */
  get ready(): boolean {
    return !this.room.full && (this.candidates.size > 0 || this.searchFrom !== undefined);
  }

  /** Whether workflows that were started earlier may be waiting for this process's share of the queue. */
  get hasWorkerLimit(): boolean {
    return typeof this.settings?.worker_concurrency === 'number';
  }

  /** Gives a partition a turn, after those that are waiting for theirs. */
  consider(partitionKey: string): void {
    this.candidates.add(partitionKey);
  }

  /** Takes in what a poll found. `force` searches even if the polling interval has not passed. */
  polled(queue: QueueRow & { has_work: boolean }, force: boolean): void {
    this.settings = queue;
    const stated = queue.worker_concurrency ?? queue.concurrency ?? 0;
    this.room.capacity = Math.max(this.runtime.settings.maxActiveWorkflows, stated);
    const intervalMs = queue.polling_interval_ms ?? DEFAULT_POLLING_INTERVAL_MS;
    if (!queue.has_work || (!force && performance.now() - this.searchedAt < intervalMs * 0.9)) return;
    this.searchedAt = performance.now();
    this.searchFrom ??= '';
  }

  /** Makes one bounded claim. */
  async claim(): Promise<ClaimedRow[]> {
    const { database, worker } = this.runtime;
    if (this.searchFrom !== undefined && this.candidates.size < SEARCH_SIZE) await this.search(this.searchFrom);
    const size = this.room.nextClaim;
    const partitions: string[] = [];
    for (const partition of this.candidates) {
      if (partitions.length >= size) break;
      partitions.push(partition);
      this.candidates.delete(partition);
    }
    if (partitions.length === 0) return [];

    const each = Math.floor(size / partitions.length);
    const { claimed, limited } = await claimQueued(database, worker, this.name, partitions, each);
    // A partition that gave less than was asked is empty or at a limit, and a hint will bring it back.
    const counts = new Map<string, number>();
    for (const { partition_key = '' } of claimed) counts.set(partition_key, (counts.get(partition_key) ?? 0) + 1);
    const concurrency = this.settings?.concurrency ?? (this.settings?.partitioned ? 1 : Infinity);
    for (const [partition, count] of counts) if (count === each && count < concurrency) this.consider(partition);
    for (const { limited_partition, retry_ms } of limited) this.considerLater(limited_partition, retry_ms);
    return claimed;
  }

  stop(): void {
    for (const timer of this.rateTimers.values()) clearTimeout(timer);
    this.rateTimers.clear();
  }

  private async search(from: string): Promise<void> {
    const found = await partitionsWithWork(this.runtime.database, this.name, from, SEARCH_SIZE + 1);
    this.searchFrom = found.length > SEARCH_SIZE ? found.pop() : undefined;
    this.searchedAt = performance.now();
    for (const partition of found) this.consider(partition);
  }

  private considerLater(partition: string, delayMs: number): void {
    clearTimeout(this.rateTimers.get(partition));
    const timer = setTimeout(
      () => {
        this.rateTimers.delete(partition);
        this.consider(partition);
        this.wake();
      },
      Math.min(Math.max(1, Math.ceil(delayMs)), 60_000),
    );
    this.rateTimers.set(partition, timer);
  }
}
