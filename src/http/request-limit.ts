import type { ServerResponse } from 'node:http';

/**
 * How long work keeps its place after its client has left. Giving it up at once would let clients that time out and
 * retry pile up work without limit; keeping it would let those who waited for a day-long workflow lock others out.
 */
const ABANDONED_MS = 10_000;

/** Counts the requests in flight. */
export class RequestLimit {
  private inFlight = 0;

  constructor(private readonly limit: number) {}

  /** Takes a place for a request and returns the function that gives it back, or undefined if there is none. */
  enter(response: ServerResponse): (() => void) | undefined {
    if (this.inFlight >= this.limit) return undefined;
    this.inFlight++;
    let inside = true;
    let abandoned: NodeJS.Timeout | undefined;
    const leave = (): void => {
      if (inside) this.inFlight--;
      inside = false;
      clearTimeout(abandoned);
    };
    response.on('close', () => {
      if (inside) abandoned = setTimeout(leave, ABANDONED_MS).unref();
    });
    return leave;
  }
}
