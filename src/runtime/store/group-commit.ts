import { DatabaseError } from 'pg';
import { epochMs, SqlState } from './constants';
import type { Database, Statement } from './database';
import { checkpoint } from './writes/checkpoint';
import { consume, event, message, streamEntry } from './writes/communication';
import { finish } from './writes/finish';
import type { Write, WriteKind } from './writes/kind';
import { release, subscribe } from './writes/release';
import { admit, inCallOrder, start, startUnlessHeld } from './writes/start';

/** In the order in which a statement applies them: those that end ownership come last. */
const KINDS: readonly WriteKind[] = [
  start,
  startUnlessHeld,
  admit,
  checkpoint,
  message,
  consume,
  event,
  streamEntry,
  subscribe,
  release,
  finish,
];

/** The number of the reply that is the database's time. */
const TIME_ROW = -1;
const MOST_IN_FLIGHT = 2;
/** From this many on, writes go out in two statements, so that Postgres works on one while this process fills the other. */
const WORTH_SPLITTING = 48;
const MOST_ROWS = 1000;
const MOST_SIZE = 2_000_000;

/** For each write, its reply, or undefined if its fence was no longer current. */
export type Replies = (string | undefined)[];

/** Writes that commit together or not at all. */
interface Unit {
  writes: readonly Write[];
  /** Must not overtake earlier units with this mark, as enqueues and messages must not. */
  inOrder: boolean;
  resolve(replies: Replies): void;
  reject(error: unknown): void;
}

/** Gathers the writes of all workflows in a process into few statements, each of them one durable commit. */
export class GroupCommit {
  private waiting: Unit[] = [];
  private scheduled = false;
  private hurried = false;
  private inFlight = 0;
  private orderedInFlight = false;
  private readonly statements = new Map<number, Statement>();

  constructor(
    private readonly database: Database,
    private readonly onCommit: (rows: number) => void,
  ) {}

  /** Resolves once the writes are durable. */
  commit(writes: readonly Write[], inOrder = false): Promise<Replies> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ writes, inOrder, resolve, reject });
      this.schedule();
    });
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
      void this.send(batch).then(() => {
        this.inFlight--;
        if (ordered) this.orderedInFlight = false;
        this.schedule();
      });
    }
  };

  private takeBatch(): Unit[] {
    const batch: Unit[] = [];
    const heldBack: Unit[] = [];
    let [rows, size, seen] = [0, 0, 0];
    const splits = this.inFlight === 0 && this.waiting.length >= WORTH_SPLITTING;
    const mostRows = splits ? Math.min(MOST_ROWS, this.waiting.length / 2) : MOST_ROWS;
    for (const unit of this.waiting) {
      if (rows >= mostRows || size >= MOST_SIZE) break;
      seen++;
      if (unit.inOrder && this.orderedInFlight) {
        heldBack.push(unit);
        continue;
      }
      batch.push(unit);
      rows += unit.writes.length;
      for (const write of unit.writes) size += write.size;
    }
    this.waiting = heldBack.concat(this.waiting.slice(seen));
    return batch;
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
    const rowsByKind = KINDS.map((): object[] => []);
    let count = 0;
    for (const { kind, row } of inCallOrder(batch.flatMap((unit) => unit.writes))) {
      (row as { n?: number }).n = count++;
      rowsByKind[KINDS.indexOf(kind)]?.push(row);
    }
    const present = rowsByKind.reduce((bits, rows, index) => (rows.length > 0 ? bits | (1 << index) : bits), 0);
    const values = rowsByKind.filter((rows) => rows.length > 0).map((rows) => JSON.stringify(rows));
    const { clock } = this.database;
    const askedAt = clock.now();
    const done = await this.database.run<{ n: number; reply: string }>(
      this.statementFor(present),
      values,
      passLockTimeouts,
    );

    const replies: Replies = new Array<undefined>(count).fill(undefined);
    for (const { n, reply } of done) {
      if (n === TIME_ROW) clock.adjust(askedAt, Number(reply));
      else replies[n] = reply;
    }
    let offset = 0;
    for (const unit of batch) unit.resolve(replies.slice(offset, (offset += unit.writes.length)));
    this.onCommit(count);
  }

  /** A statement holds only the kinds that are present, since Postgres sets up every part of it each time. */
  private statementFor(present: number): Statement {
    let statement = this.statements.get(present);
    if (!statement) {
      const kinds = KINDS.filter((_, index) => present & (1 << index));
      const parts = kinds.map(
        ({ name, columns, sql }, index) =>
          `${name}_rows as (select * from json_to_recordset($${index + 1}::json) as x(n integer, ${columns})), ${sql(`${name}_rows`)}`,
      );
      const replies = kinds.map(({ name }) => `select n, reply from ${name}_done`);
      replies.push(`select ${TIME_ROW}, ${epochMs('clock_timestamp()')}::bigint::text`);
      statement = { name: `commit_${present}`, text: `with ${parts.join(',\n')}\n${replies.join(' union all ')}` };
      this.statements.set(present, statement);
    }
    return statement;
  }
}
