import type { Database } from '../runtime/store/database';
import { countEnqueued } from '../runtime/store/kafka';
import { backoff } from '../runtime/timing/clock';
import { takingTurns } from '../support/in-turn';

/**
 * Bounds the workflows that wait in one partition of a queue. It adds its own writes to its latest count, and counts
 * again only when that sum leaves no room.
 */
export class Backlog {
  /** Totals since the beginning: the workflows that were given room, and those among them whose write has ended. */
  private admitted = 0;
  private written = 0;
  /** The latest count, and `written` before it was taken. */
  private counted = { waiting: Infinity, written: 0 };
  private readonly inTurn = takingTurns();
  private held = 0;

  constructor(
    private readonly database: Database,
    readonly queue: string,
    readonly partitionKey: string | undefined,
    private readonly limit: number,
  ) {}

  /** The most workflows for one write: half of the limit, so that the next write comes before the queue runs dry. */
  get largestWrite(): number {
    return Math.ceil(this.limit / 2);
  }

  /** Whether someone waits for room. */
  get full(): boolean {
    return this.held > 0;
  }

  /** Whether `size` more fit now. */
  async hasRoom(size: number): Promise<boolean> {
    if (this.fits(size)) return true;
    const { written } = this;
    const waiting = await countEnqueued(this.database, this.queue, this.partitionKey ?? '', this.limit);
    this.counted = { waiting, written };
    return this.fits(size);
  }

  /** Waits until `size` more fit. Throws if `signal` aborts first. */
  async untilRoom(size: number, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (await this.hasRoom(size)) return;
    this.held++;
    try {
      let attempt = 0;
      do {
        await this.database.clock.pause(backoff(attempt++, 20, 1000), signal);
        signal.throwIfAborted();
      } while (!(await this.hasRoom(size)));
    } finally {
      this.held--;
    }
  }

  /** Runs a write of `size` workflows once they fit. Callers get room in the order in which they ask. */
  async admit(size: number, signal: AbortSignal, write: () => Promise<void>): Promise<void> {
    await this.inTurn(async () => {
      await this.untilRoom(size, signal);
      this.admitted += size;
    });
    try {
      await write();
    } finally {
      this.written += size;
    }
  }

  private fits(size: number): boolean {
    return this.counted.waiting + this.admitted - this.counted.written + size <= this.limit;
  }
}
