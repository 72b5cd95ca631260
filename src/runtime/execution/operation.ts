import type { Encoded } from '../codec/codec';
import { andThen, type Eventually } from '../../support/eventually';
import type { Unit } from '../store/group-commit';
import type { StepRow } from '../store/readers';
import { checkpoint, type CheckpointRow } from '../store/writes/checkpoint';
import { type Write, write } from '../store/writes/kind';
import type { Condition } from '../waiting/waiters';
import type { Execution } from './execution';
import { guarded } from './faults';
import type { Slot } from './sequencer';

/**
 * What becomes of an operation that is still under way when its workflow function returns: an `effect` (a transaction,
 * a send, a child's start) is waited for, a `step` runs on unrecorded, and a `wait` is dropped.
 */
export type OperationKind = 'effect' | 'step' | 'wait';

/** What an operation is doing. Only `working` and `recording` keep a process from handing its workflow over. */
export type Phase = 'working' | 'backing-off' | 'waiting' | 'recording' | 'recorded';

/** A result of `undefined`. */
export const NOTHING: Encoded = { failed: false, result: null };

/** A promise that never settles. The code that awaits it is dropped without running any `catch` or `finally`. */
export function never<T>(): Promise<T> {
  return new Promise(() => {});
}

/** One call of a workflow's that is recorded in its history. */
export class Operation {
  readonly promise: Promise<unknown>;
  /** The workflow that it starts or awaits. */
  childID?: string;
  /** Interrupts the work in progress. */
  abort?: (reason: Error) => void;
  private currentPhase: Phase = 'working';
  private readonly startedMs: number;
  private resolve!: (value: unknown) => void;
  private rejectPromise!: (error: unknown) => void;
  private slot?: Slot;
  private beginning?: Promise<unknown>;

  constructor(
    readonly execution: Execution,
    readonly kind: OperationKind,
    readonly position: number,
    readonly name: string,
    /** What an earlier run recorded here. */
    private readonly earlier: StepRow | undefined,
  ) {
    this.startedMs = execution.runtime.clock.now();
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.rejectPromise = reject;
    });
  }

  get phase(): Phase {
    return this.currentPhase;
  }

  set phase(phase: Phase) {
    this.currentPhase = phase;
    this.execution.noteActivity();
  }

  /** Fixes the operation's place in the order of results. Later results wait for it, so it must then be recorded. */
  takeRank(): Slot {
    return (this.slot ??= this.execution.sequencer.reserve());
  }

  /** The row that records `encoded` as the result. */
  checkpointRow(encoded: Encoded): CheckpointRow {
    return this.row(this.takeRank().rank, encoded);
  }

  /** Commits the result together with `effects`. Never resolves if this process may no longer write for the workflow. */
  save(encoded: Encoded, effects: Write[] = [], inOrder = false): Promise<unknown> {
    return new Promise((resolve, reject) => this.submit(encoded, effects, inOrder, resolve, reject));
  }

  /** Commits the result, and hands it to the workflow when its turn comes. */
  record(encoded: Encoded): void {
    const { execution } = this;
    this.submit(encoded, [], false, () => guarded(execution, () => this.deliver(encoded)), execution.halt);
  }

  /** Hands over a result that is durable. The workflow gets a decoded copy, as it does on replay. */
  deliver({ failed, result }: Encoded, slot = this.takeRank()): Eventually<void> {
    this.phase = 'recorded';
    return andThen(this.execution.runtime.codec.decode(result), (value) =>
      this.execution.sequencer.fill(slot, () => {
        this.execution.retire(this);
        if (failed) this.reject(value);
        else this.resolve(value);
      }),
    );
  }

  /** The workflow may await the operation much later, or never. That must not count as an unhandled rejection. */
  reject(error: unknown): void {
    this.promise.catch(() => {});
    this.rejectPromise(error);
  }

  /**
   * Waits for a condition, a deadline or both; undefined means the deadline. The deadline is stored, and the first one
   * stored holds. While it only waits, the workflow may be unloaded, and then this never resolves.
   */
  async wait<T>(condition: Condition<T> | undefined, wantedDeadline?: number): Promise<T | undefined> {
    const deadline = this.earlier?.wake_ms ?? wantedDeadline;
    if (!this.earlier && deadline !== undefined && deadline > this.execution.runtime.clock.now()) {
      const found = condition?.shortcut ? undefined : await condition?.probe();
      if (found !== undefined) return found;
      await this.begin(deadline);
    }
    return this.execution.waits.add(this, condition, deadline);
  }

  /** Records that the wait has begun, unless that is on record. */
  async begin(deadline?: number): Promise<void> {
    if (this.earlier || !this.execution.accepts(this.kind)) return;
    await (this.beginning ??= this.execution.commit([write(checkpoint, this.row(undefined, NOTHING, deadline))]));
  }

  /** Gives the operation up without a record. Its promise stays pending. */
  drop<T>(): Promise<T> {
    this.phase = 'waiting';
    return never();
  }

  private submit(
    encoded: Encoded,
    effects: Write[],
    inOrder: boolean,
    then: Unit['resolve'],
    reject: Unit['reject'],
  ): void {
    const { execution, beginning } = this;
    if (!execution.accepts(this.kind)) return void this.drop();
    this.phase = 'recording';
    const fresh = !beginning && !this.earlier;
    const writes = [write(checkpoint, this.checkpointRow(encoded), encoded.result, fresh)];
    if (effects.length > 0) writes.push(...effects);
    if (beginning) beginning.then(() => execution.submit(writes, inOrder, then, reject), reject);
    else execution.submit(writes, inOrder, then, reject);
  }

  /** Without a rank, it is the row of a wait that has begun. */
  private row(rank?: number, { failed, result }: Encoded = NOTHING, wakeMs?: number): CheckpointRow {
    const { key, epoch, runtime } = this.execution;
    return {
      key,
      epoch,
      position: this.position,
      name: this.name,
      started_ms: this.startedMs,
      child_id: this.childID,
      rank,
      finished_ms: rank === undefined ? undefined : runtime.clock.now(),
      wake_ms: wakeMs,
      failed: failed || undefined,
      result,
    };
  }
}
