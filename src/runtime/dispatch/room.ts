import type { Allowance } from '../execution/executor';

/** The most workflows that one statement claims. */
const CLAIM_SIZE = 250;

/** Counts the workflows of one source that are in memory, so that no backlog fills it or starves the others. */
export class Room implements Allowance {
  private used = 0;

  constructor(
    public capacity: number,
    /** Called when a full room has space again. */
    private readonly onSpace: () => void,
  ) {}

  get full(): boolean {
    return this.used >= this.capacity;
  }

  /** How many the next claim may take. */
  get nextClaim(): number {
    return Math.max(0, Math.min(CLAIM_SIZE, this.capacity - this.used));
  }

  take(): void {
    this.used++;
  }

  giveBack(): void {
    if (this.used-- >= this.capacity) this.onSpace();
  }
}
