const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The database's time, as near as this process can tell, so that deadlines mean the same in every process. */
export class Clock {
  private offset = Date.now() - Math.floor(performance.now());

  /** It ignores jumps of this machine's wall clock. Every commit and heartbeat corrects it, as after a suspension. */
  now(): number {
    return Math.floor(performance.now()) + this.offset;
  }

  /** Takes a reading that the database made after `askedAt`, a time of this clock, and corrects by as little as fits. */
  adjust(askedAt: number, reading: number): void {
    const now = this.now();
    if (reading < askedAt - 1) this.offset -= Math.round(askedAt - reading);
    else if (reading > now + 1) this.offset += Math.round(reading - now);
  }

  /** Calls back once `time` has come, however far off it is. Returns a function that calls it off. */
  at(time: number, callback: () => void): () => void {
    const arm = (): NodeJS.Timeout => setTimeout(check, Math.max(0, Math.min(time - this.now(), LONGEST_TIMER_MS)));
    const check = (): void => {
      if (this.now() >= time) callback();
      else timer = arm();
    };
    let timer = arm();
    return () => clearTimeout(timer);
  }

  /** Resolves after `ms`, or as soon as `signal` aborts. */
  pause(ms: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      if (signal?.aborted) return resolve();
      const end = (): void => {
        cancel();
        signal?.removeEventListener('abort', end);
        resolve();
      };
      const cancel = this.at(this.now() + ms, end);
      signal?.addEventListener('abort', end);
    });
  }
}

/** The pause before retry number `attempt` (from 0): doubling from `firstMs` up to `longestMs`, with jitter. */
export function backoff(attempt: number, firstMs: number, longestMs: number): number {
  return Math.min(longestMs, firstMs * 2 ** attempt) * (0.5 + Math.random() / 2);
}
