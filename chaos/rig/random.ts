import { createHash } from 'node:crypto';

/** Repeatable choices. Each purpose has a stream of its own, so that timing cannot reorder them. */
export class Random {
  private drawn = 0;

  constructor(
    private readonly seed: number,
    private readonly purpose: string,
  ) {}

  /** A whole number from `least` to `most`, both included. */
  between(least: number, most: number): number {
    const digest = createHash('sha256').update(`${this.seed} ${this.purpose} ${this.drawn++}`).digest();
    return least + (digest.readUIntBE(0, 6) % (most - least + 1));
  }

  chance(percent: number): boolean {
    return this.between(1, 100) <= percent;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)];
  }

  shuffled<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.map(() => left.splice(this.between(0, left.length - 1), 1)[0]);
  }
}
