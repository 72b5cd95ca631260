/** Two successes make up for a conflict, so the limit falls only while more than a third of the tries are wasted. */
const GAIN_PER_SUCCESS = 0.5;
/** Postgres takes a second to find a deadlock, so the limit stays down long enough for that to be a small share. */
const CAUTION_AFTER_DEADLOCK_MS = 10_000;
/** Those who run may be waiting for something that only one who queues would do. */
const PATIENCE_MS = 1500;

/** How a try ended, as far as other tries are concerned. */
export type Contention = 'none' | 'conflict' | 'deadlock';

/**
 * Limits how many tries of one transaction function run at once, while they mostly undo each other. Without it, a backlog
 * on a hot row fills the pool with tries of which only one can commit, and drains more slowly than work arrives.
 */
export class Throttle {
  private limit: number;
  private running = 0;
  private cautiousUntil = 0;
  private readonly line = new Set<() => void>();
  private stall?: NodeJS.Timeout;

  constructor(private readonly most: number) {
    this.limit = most;
  }

  /** Gives a promise if the caller has to wait for its turn. Each caller must `leave` afterwards. */
  enter(): Promise<void> | undefined {
    if (this.line.size === 0 && this.running < Math.floor(this.limit)) return void this.running++;
    this.stall ??= setTimeout(() => this.widen(), PATIENCE_MS).unref();
    return new Promise((resolve) => this.line.add(resolve));
  }

  leave(contention: Contention): void {
    this.running--;
    if (contention === 'deadlock') {
      this.limit /= 2;
      this.cautiousUntil = performance.now() + CAUTION_AFTER_DEADLOCK_MS;
    } else if (contention === 'conflict') {
      this.limit--;
    } else if (this.limit < this.most && performance.now() >= this.cautiousUntil) {
      this.limit += GAIN_PER_SUCCESS;
    }
    this.admit();
  }

  private widen(): void {
    this.limit = this.running + 1;
    this.admit();
  }

  private admit(): void {
    this.limit = Math.max(1, Math.min(this.limit, this.most));
    for (const resolve of this.line) {
      if (this.running >= Math.floor(this.limit)) break;
      this.line.delete(resolve);
      this.running++;
      resolve();
    }
    if (this.line.size > 0) return void this.stall?.refresh();
    clearTimeout(this.stall);
    this.stall = undefined;
  }
}
