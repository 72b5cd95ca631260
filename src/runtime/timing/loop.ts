/**
 * Runs a task again and again, never twice at once: after the delay that it returns, or sooner when woken.
 * Stopping waits for a run in progress, and is safe twice or before starting.
 */
export class Loop {
  private started = false;
  private woken = false;
  private timer?: NodeJS.Timeout;
  private running?: Promise<void>;

  constructor(
    private readonly task: () => Promise<number>,
    private readonly onError: (error: unknown) => void,
  ) {}

  start(): void {
    this.started = true;
    this.wake();
  }

  /** Asks for a run as soon as possible. Many wake-ups in one turn of the event loop cause one run. */
  wake(): void {
    this.woken = true;
    if (!this.started || this.running) return;
    clearTimeout(this.timer);
    this.running = this.run();
  }

  async stop(): Promise<void> {
    this.started = false;
    clearTimeout(this.timer);
    await this.running;
  }

  private async run(): Promise<void> {
    let delayMs = 0;
    while (this.woken) {
      await new Promise(setImmediate);
      this.woken = false;
      if (!this.started) break;
      try {
        delayMs = await this.task();
      } catch (error) {
        if (this.started) this.onError(error);
        this.woken = false;
        delayMs = 1000;
      }
    }
    this.running = undefined;
    if (this.started) this.timer = setTimeout(() => this.wake(), delayMs);
  }
}
