import type { Encoded } from '../codec/codec';
import { type Eventually, isPending } from '../../support/eventually';
import type { Replies, Unit } from '../store/group-commit';
import type { StepRow } from '../store/readers';
import { checkpoint, type CheckpointRow } from '../store/writes/checkpoint';
import { type Write, write } from '../store/writes/kind';
import type { Condition } from '../waiting/waiters';
import type { Execution } from './execution';
import { guarded } from './faults';
import type { Delivery, Slot } from './sequencer';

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
export class Operation implements Delivery {
  readonly promise: Promise<unknown>;
  /** The workflow that it starts or awaits. */
  childID?: string;
  /** The work in progress, if it can be interrupted. */
  work?: { abort(reason: Error): void };
  /** Its neighbours among the open operations. */
  previous?: Operation;
  next?: Operation;
  private currentPhase: Phase = 'working';
  private readonly startedMs: number;
  private resolve!: (value: unknown) => void;
  private rejectPromise!: (error: unknown) => void;
  private slot?: Slot;
  private failed = false;
  private value: unknown;
  private beginning?: Promise<unknown>;

  constructor(
    readonly execution: Execution,
    readonly kind: OperationKind,
    readonly position: number,
    readonly name: string,
    /** What an earlier run recorded here. */
    readonly earlier: StepRow | undefined,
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
    const { execution, beginning } = this;
    if (!execution.accepts(this.kind)) return this.drop();
    const writes = [this.beginRecording(encoded), ...effects];
    return beginning ? beginning.then(() => execution.commit(writes, inOrder)) : execution.commit(writes, inOrder);
  }

  /** Commits the result, and hands it to the workflow when its turn comes. */
  record(encoded: Encoded): void {
    const { execution, beginning } = this;
    if (!execution.accepts(this.kind)) return void this.drop();
    const { writer } = execution.runtime;
    const recording = new Recording(this, encoded, [this.beginRecording(encoded)]);
    if (beginning) beginning.then(writer.submit.bind(writer, recording), execution.halt);
    else writer.submit(recording);
  }

  /** Hands over a result that is durable. The workflow gets a decoded copy, as it does on replay. */
  deliver({ failed, result }: Encoded, slot = this.takeRank()): Eventually<void> {
    this.phase = 'recorded';
    this.failed = failed;
    const value = this.execution.runtime.codec.decode(result);
    return isPending(value) ? value.then(this.fill.bind(this, slot)) : this.fill(slot, value);
  }

  handOver(): void {
    this.execution.retire(this);
    if (this.failed) this.reject(this.value);
    else this.resolve(this.value);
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

  private fill(slot: Slot, value: unknown): void {
    this.value = value;
    this.execution.sequencer.fill(slot, this);
  }

  private beginRecording(encoded: Encoded): Write {
    this.phase = 'recording';
    return write(checkpoint, this.checkpointRow(encoded), encoded.result, !this.beginning && !this.earlier);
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

/** The commit of a result that has no effects. Every step makes one, so it needs no promise or closure. */
class Recording implements Unit {
  readonly inOrder = false;

  constructor(
    private readonly operation: Operation,
    private readonly encoded: Encoded,
    readonly writes: readonly Write[],
  ) {}

  resolve(replies: Replies): void {
    const { operation } = this;
    if (operation.execution.stillOwns(replies)) guarded(operation.execution, deliver, operation, this.encoded);
  }

  reject(error: unknown): void {
    this.operation.execution.halt(error);
  }
}

function deliver(operation: Operation, encoded: Encoded): Eventually<void> {
  return operation.deliver(encoded);
}
