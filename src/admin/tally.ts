import { within } from '../runtime/timing/within';

/** How long an answer waits for a count. */
const PATIENCE_MS = 150;
/** A slow count is repeated only after this many times its own duration, which bounds its load on the database. */
const REST_FACTOR = 10;

/** The result of a count, and how old it is. */
export type Counted<T> = T & { ageMs: number };

/**
 * A count whose cost grows with the data. While it is quick, each reader gets a fresh one. When it is slow, it runs in
 * the background and readers get the one before. It runs only when it is read.
 */
export class Tally<T extends object> {
  private latest?: { value: T; at: number; tookMs: number };
  private running?: Promise<void>;
  private failure?: Error;

  constructor(private readonly count: () => Promise<T>) {}

  /** Undefined while the first count is still running. Throws if the latest one failed. */
  async read(): Promise<Counted<T> | undefined> {
    const { at = 0, tookMs = 0 } = this.latest ?? {};
    if (tookMs <= PATIENCE_MS) await within(PATIENCE_MS, this.refresh());
    else if (performance.now() - at > tookMs * REST_FACTOR) void this.refresh();
    if (this.failure) throw this.failure;
    return this.latest && { ...this.latest.value, ageMs: Math.round(performance.now() - this.latest.at) };
  }

  /** Counts now, unless a count is running. Never rejects. */
  refresh(): Promise<void> {
    return (this.running ??= this.run().finally(() => (this.running = undefined)));
  }

  private async run(): Promise<void> {
    const startedAt = performance.now();
    try {
      const value = await this.count();
      // A count that waited out an outage must not rest for ten times that.
      const tookMs = Math.min(performance.now() - startedAt, 3000);
      this.latest = { value, at: performance.now(), tookMs };
      this.failure = undefined;
    } catch (error) {
      this.failure = error as Error;
    }
  }
}
