import type { Clock } from '../runtime/timing/clock';

/**
 * Knows since when this process has been there to fire schedules without a break. A suspended host or a frozen process
 * shows as a gap between two looks at the clock. It has its own timer, since waiting for the database is no break.
 */
export class Presence {
  private from = 0;
  private seenAt = 0;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly clock: Clock,
    private readonly longestGapMs: number,
  ) {}

  /** Counts from now, unless it is counting already. */
  begin(): void {
    if (this.timer) return;
    this.reset();
    this.timer = setInterval(() => this.since(), Math.min(1000, this.longestGapMs / 4)).unref();
  }

  reset(): void {
    this.from = this.seenAt = this.clock.now();
  }

  end(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  since(): number {
    const now = this.clock.now();
    // The clock goes back when it is corrected after a jump of the host's time.
    if (now - this.seenAt > this.longestGapMs || now < this.from) this.from = now;
    this.seenAt = now;
    return this.from;
  }
}
