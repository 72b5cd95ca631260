import type { Turns } from '../timing/turns';

/** A result that is durable, and that the workflow has asked for. */
export interface Delivery {
  handOver(): void;
}

/** A place in the order in which a workflow gets its results. */
export interface Slot {
  readonly rank: number;
  delivery?: Delivery;
  next?: Slot;
}

class ReservedSlot implements Slot {
  delivery?: Delivery;
  next?: Slot;

  constructor(readonly rank: number) {}
}

/**
 * Hands results to a workflow in the order of their ranks, one per turn of the event loop. Everything that the workflow
 * does in between is a function of the results so far, so replay in the same order takes the same path.
 */
export class Sequencer {
  /** How many results the workflow has been given. */
  delivered = 0;
  /** The slot whose turn it is, if any result is still to be delivered. */
  upNext?: Slot;
  private last?: Slot;
  private nextRank = 0;
  private recordedLeft = 0;
  private lastTurn = -1;
  private waitingForTurn = false;
  private stopped = false;
  private afterReplay?: (() => void)[];

  constructor(private readonly turns: Turns) {}

  /** `recorded` is in order of rank. A rank that a crash left unwritten was never delivered, so gaps do not matter. */
  replay(recorded: readonly Slot[]): void {
    for (const slot of recorded) this.append(slot);
    this.recordedLeft = recorded.length;
    this.nextRank = (recorded.at(-1)?.rank ?? -1) + 1;
  }

  /** Gives the next rank to an operation that is about to write its result. */
  reserve(): Slot {
    return this.append(new ReservedSlot(this.nextRank++));
  }

  fill(slot: Slot, delivery: Delivery): void {
    slot.delivery = delivery;
    this.pump();
  }

  /** Notes that the workflow's code is running now, so that the next result waits until it has come to rest. */
  holdThisTurn(): void {
    this.lastTurn = this.turns.current();
  }

  /** Resolves when all recorded results have been delivered and acted on. */
  replayed(): Promise<void> {
    return new Promise((resolve) => (this.recordedLeft === 0 ? resolve() : (this.afterReplay ??= []).push(resolve)));
  }

  stop(): void {
    this.stopped = true;
  }

  private append(slot: Slot): Slot {
    if (this.last) this.last.next = slot;
    else this.upNext = slot;
    return (this.last = slot);
  }

  private pump(): void {
    const slot = this.upNext;
    if (!slot?.delivery || this.stopped || this.waitingForTurn) return;
    if (this.lastTurn === this.turns.current()) return this.waitForTurn();
    this.upNext = slot.next;
    slot.next = undefined;
    if (!this.upNext) this.last = undefined;
    if (this.recordedLeft > 0 && --this.recordedLeft === 0) {
      for (const resolve of this.afterReplay?.splice(0) ?? []) this.turns.onNext(resolve);
    }
    this.holdThisTurn();
    this.delivered++;
    slot.delivery.handOver();
    this.pump();
  }

  private waitForTurn(): void {
    this.waitingForTurn = true;
    this.turns.onNext(() => {
      this.waitingForTurn = false;
      this.pump();
    });
  }
}
