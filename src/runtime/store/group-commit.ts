import { DatabaseError } from 'pg';
import { runDetached } from '../scope';
import { SqlState } from './constants';
import type { Database } from './database';
import type { Write } from './writes/kind';
import { composeStatement, type ReplyRow, TIME_ROW } from './writes/statement';

const MOST_IN_FLIGHT = 2;
/** From this many on, writes go out in two statements, so that Postgres works on one while this process fills the other. */
const WORTH_SPLITTING = 48;
const MOST_ROWS = 1000;
const MOST_SIZE = 2_000_000;

/** For each write, its reply, which is empty if it has nothing to tell, or undefined if its fence was no longer current. */
export type Replies = (string | undefined)[];

/** Writes that commit together or not at all. */
export interface Unit {
  readonly writes: readonly Write[];
  /** Must not overtake earlier units with this mark, as enqueues and messages must not. */
  readonly inOrder: boolean;
  /** Neither of these may throw. */
  resolve(replies: Replies): void;
  reject(error: unknown): void;
}

/**
 * Like all that points at a running workflow, this is a class: V8 learns to put an object literal straight into its old
 * space, where it keeps the workflow from being collected cheaply.
 */
export class CallbackUnit implements Unit {
  constructor(
    readonly writes: readonly Write[],
    readonly inOrder: boolean,
    readonly resolve: Unit['resolve'],
    readonly reject: Unit['reject'],
  ) {}
}

/** Gathers the writes of all workflows in a process into few statements, each of them one durable commit. */
export class GroupCommit {
  private waiting: Unit[] = [];
  private scheduled = false;
  private hurried = false;
  private inFlight = 0;
  private orderedInFlight = false;

  constructor(
    private readonly database: Database,
    private readonly onCommit: (rows: number) => void,
  ) {}

  /** Resolves once the writes are durable. */
  commit(writes: readonly Write[], inOrder = false): Promise<Replies> {
    return new Promise((resolve, reject) => this.submit(new CallbackUnit(writes, inOrder, resolve, reject)));
  }

  /** Like `commit`, for the paths that every workflow takes, where a promise costs too much. */
  submit(unit: Unit): void {
    this.waiting.push(unit);
    this.schedule();
  }

  private schedule(): void {
    if (this.inFlight >= MOST_IN_FLIGHT || this.waiting.length === 0) return;
    if (this.waiting.length >= WORTH_SPLITTING / 2 && !this.hurried) {
      // This many need not wait for the other replies of this turn to be handled.
      this.hurried = true;
      process.nextTick(this.flush);
    } else if (!this.scheduled) {
      this.scheduled = true;
      setImmediate(this.flush);
    }
  }

  private readonly flush = (): void => {
    this.scheduled = this.hurried = false;
    while (this.inFlight < MOST_IN_FLIGHT) {
      const batch = this.takeBatch();
      if (batch.length === 0) return;
      const ordered = batch.some((unit) => unit.inOrder);
      this.inFlight++;
      this.orderedInFlight ||= ordered;
      void runDetached(() => this.send(batch)).then(() => {
        this.inFlight--;
        if (ordered) this.orderedInFlight = false;
        this.schedule();
      });
    }
  };

  private takeBatch(): Unit[] {
    const heldBack = (unit: Unit): boolean => unit.inOrder && this.orderedInFlight;
    let [rows, size, seen] = [0, 0, 0];
    const splits = this.inFlight === 0 && this.waiting.length >= WORTH_SPLITTING;
    const mostRows = splits ? Math.min(MOST_ROWS, this.waiting.length / 2) : MOST_ROWS;
    for (const unit of this.waiting) {
      if (rows >= mostRows || size >= MOST_SIZE) break;
      seen++;
      if (heldBack(unit)) continue;
      rows += unit.writes.length;
      for (const write of unit.writes) size += write.size;
    }
    const front = this.waiting.slice(0, seen);
    this.waiting = front.filter(heldBack).concat(this.waiting.slice(seen));
    return front.filter((unit) => !heldBack(unit));
  }

  /** Halves a batch that Postgres refuses, until the row at fault is alone and fails only its own caller. */
  private async send(batch: Unit[]): Promise<void> {
    try {
      await this.execute(batch, true);
    } catch (error) {
      if (error instanceof DatabaseError && batch.length > 1) {
        const half = batch.length >> 1;
        await this.send(batch.slice(0, half));
        await this.send(batch.slice(half));
      } else if (error instanceof DatabaseError && error.code === SqlState.lockNotAvailable) {
        // Someone's open transaction holds what this unit needs. It waits on its own, and the others move on.
        this.execute(batch, false).catch((failure: unknown) => batch[0]?.reject(failure));
      } else {
        for (const unit of batch) unit.reject(error);
      }
    }
  }

  private async execute(batch: Unit[], passLockTimeouts: boolean): Promise<void> {
    const writes: Write[] = [];
    for (const unit of batch) for (const write of unit.writes) writes.push(write);
    const run = (hopeful: boolean): Promise<ReplyRow[]> => {
      const { statement, values } = composeStatement(writes, hopeful);
      return this.database.run(statement, values, passLockTimeouts);
    };
    const { clock } = this.database;
    const askedAt = clock.now();
    // Fresh rows exist after all if the reply to their first statement was lost.
    const rows = await run(true).catch((error: unknown) => {
      if (error instanceof DatabaseError && error.code === SqlState.uniqueViolation) return run(false);
      throw error;
    });

    const replies: Replies = new Array<string>(writes.length).fill('');
    for (const { n, reply } of rows) {
      if (n === TIME_ROW) clock.adjust(askedAt, Number(reply));
      else replies[n] = reply ?? undefined;
    }
    this.onCommit(writes.length);
    let offset = 0;
    for (const unit of batch) unit.resolve(replies.slice(offset, (offset += unit.writes.length)));
  }
}
