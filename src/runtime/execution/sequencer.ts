import type { Turns } from '../timing/turns';

/** A place in the order in which a workflow gets its results. */
export interface Slot {
  readonly rank: number;
  /** Set once the result is durable and the workflow has asked for it. */
  deliver?: () => void;
}

class ReservedSlot implements Slot {
  deliver?: () => void;

  constructor(readonly rank: number) {}
}

/**
 * Hands results to a workflow in the order of their ranks, one per turn of the event loop. Everything that the workflow
 * does in between is a function of the results so far, so replay in the same order takes the same path.
 */
export class Sequencer {
  /** How many results the workflow has been given. */
  delivered = 0;
  private slots: (Slot | undefined)[];
  private head = 0;
  private nextRank: number;
  private recordedLeft: number;
  private lastTurn = -1;
  private waitingForTurn = false;
  private stopped = false;
  private readonly afterReplay: (() => void)[] = [];

  /** `recorded` is in order of rank. A rank that a crash left unwritten was never delivered, so gaps do not matter. */
  constructor(
    private readonly turns: Turns,
    recorded: Slot[],
  ) {
    this.slots = recorded;
    this.recordedLeft = recorded.length;
    this.nextRank = (recorded.at(-1)?.rank ?? -1) + 1;
  }

  /** The slot whose turn it is, if any result is still to be delivered. */
  get upNext(): Slot | undefined {
    return this.slots[this.head];
  }

  /** Gives the next rank to an operation that is about to write its result. */
  reserve(): Slot {
    const slot = new ReservedSlot(this.nextRank++);
    this.slots.push(slot);
    return slot;
  }

  fill(slot: Slot, deliver: () => void): void {
    slot.deliver = deliver;
    this.pump();
  }

  /** Notes that the workflow's code is running now, so that the next result waits until it has come to rest. */
  holdThisTurn(): void {
    this.lastTurn = this.turns.current();
  }

  /** Resolves when all recorded results have been delivered and acted on. */
  replayed(): Promise<void> {
    return new Promise((resolve) => (this.recordedLeft === 0 ? resolve() : this.afterReplay.push(resolve)));
  }

  stop(): void {
    this.stopped = true;
  }

  private pump(): void {
    const deliver = this.upNext?.deliver;
    if (!deliver || this.stopped || this.waitingForTurn) return;
    if (this.lastTurn === this.turns.current()) {
      this.waitingForTurn = true;
      this.turns.onNext(this.resume);
      return;
    }
    this.slots[this.head++] = undefined;
    if (this.head === this.slots.length) this.head = this.slots.length = 0;
    if (this.recordedLeft > 0 && --this.recordedLeft === 0) {
      for (const resolve of this.afterReplay.splice(0)) this.turns.onNext(resolve);
    }
    this.holdThisTurn();
    this.delivered++;
    deliver();
    this.pump();
  }

  private readonly resume = (): void => {
    this.waitingForTurn = false;
    this.pump();
  };
}
