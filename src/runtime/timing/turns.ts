/**
 * Counts turns of the event loop. Between two turns the microtask queue has drained, so a workflow has done all that
 * its previous result allowed. One immediate serves every workflow in the process.
 */
export class Turns {
  private count = 0;
  private scheduled = false;
  private callbacks: (() => void)[] = [];

  /** The number of this turn. Asking makes sure that a next one comes. */
  current(): number {
    if (!this.scheduled) {
      this.scheduled = true;
      setImmediate(this.advance);
    }
    return this.count;
  }

  onNext(callback: () => void): void {
    this.current();
    this.callbacks.push(callback);
  }

  private readonly advance = (): void => {
    const due = this.callbacks;
    this.callbacks = [];
    this.scheduled = false;
    this.count++;
    for (const callback of due) callback();
  };
}
