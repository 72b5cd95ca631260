import { displayName, type Target } from '../../decorators/registry';
import { DBOSUnexpectedStepError, DBOSWorkflowCancelledError } from '../../errors';
import type { Eventually } from '../../support/eventually';
import type { Runtime } from '../runtime';
import { runDetached } from '../scope';
import type { ClaimedRow } from '../store/claims';
import type { Replies } from '../store/group-commit';
import type { Outcome, StepRow } from '../store/readers';
import type { Fence, Write } from '../store/writes/kind';
import { guarded } from './faults';
import { History, isFinished, type RecordedStep } from './history';
import { OpenOperations } from './open-operations';
import { never, Operation, type OperationKind } from './operation';
import { Sequencer } from './sequencer';
import { Waits } from './waits';

/**
 * - `running`: the workflow function is being driven.
 * - `leaving`: the process is stopping. Results are still delivered, but the first new operation freezes it.
 * - `frozen`: no results are delivered; operations under way may still record theirs.
 * - `finishing`: the function has returned, and its last effects are awaited.
 * - `cancelled`: every operation throws.
 * - `ended`: nothing more is written or delivered.
 */
type State = 'running' | 'leaving' | 'frozen' | 'finishing' | 'cancelled' | 'ended';

/** Code that catches the cancellation in an endless loop is dropped after this many. */
const MOST_REFUSALS = 100;

/** One run of a workflow in this process, from its start or its claim until it finishes or leaves. */
export class Execution implements Fence {
  readonly id: string;
  readonly key: string;
  readonly epoch: number;
  /** Resolves when it leaves this process: with the outcome, if it reached one here. */
  readonly left: Promise<Outcome | undefined>;
  resolveLeft!: (outcome?: Outcome) => void;
  history = History.EMPTY;
  readonly sequencer: Sequencer;
  /** The position of the next operation. */
  position = 0;
  /** Grows whenever anything happens, so that an observer can tell that nothing has. */
  activity = 0;
  /** New operations start only after this has resolved. */
  barrier?: Promise<unknown>;
  private state: State = 'running';
  private readonly operations = new OpenOperations();
  private madeWaits?: Waits;
  private attachments?: Map<unknown, Map<string, unknown>>;
  private onActivity?: () => void;
  private refusals = 0;

  constructor(
    readonly runtime: Runtime,
    readonly target: Target,
    readonly row: ClaimedRow,
  ) {
    ({ id: this.id, key: this.key, epoch: this.epoch } = row);
    this.sequencer = new Sequencer(runtime.turns);
    this.left = new Promise((resolve) => (this.resolveLeft = resolve));
  }

  get name(): string {
    return displayName(this.target);
  }

  get waits(): Waits {
    return (this.madeWaits ??= new Waits(this));
  }

  /** Whether results still reach the workflow function. */
  get driven(): boolean {
    return this.state === 'running' || this.state === 'leaving';
  }

  /** Whether it would go on with work that has not begun, such as the next attempt of a step. */
  get running(): boolean {
    return this.state === 'running';
  }

  /** Whether it believes that it owns the workflow. */
  get owning(): boolean {
    return this.state !== 'cancelled' && this.state !== 'ended';
  }

  /** Whether nothing is under way but waits, so that replay could bring it back to this point. */
  get onlyWaits(): boolean {
    const count = this.madeWaits?.count ?? 0;
    return this.running && count > 0 && count === this.operations.size && !this.sequencer.upNext;
  }

  /** The recorded operation whose result is next, if the code awaits something else and has not come to it. */
  get blockedBy(): StepRow | undefined {
    const next = this.sequencer.upNext as RecordedStep | undefined;
    return next && this.operations.size > 0 && this.history.peek(next.position) === next ? next : undefined;
  }

  /** How many operations have not had their result delivered. */
  get operationCount(): number {
    return this.operations.size;
  }

  /** The name of the earliest operation whose result has not been delivered. */
  get awaitedName(): string | undefined {
    return this.operations.first?.name;
  }

  replay(steps: readonly StepRow[]): void {
    this.history = new History(steps);
    this.sequencer.replay(this.history.byRank());
  }

  /**
   * Takes the next position at once, and gives the result that is recorded there or else runs `run` to record one.
   * `run` records the application's errors itself; anything that it throws is a fault of the engine's.
   */
  perform<T>(
    kind: OperationKind,
    name: string,
    run: (operation: Operation) => Eventually<void>,
    position = this.position++,
  ): Promise<T> {
    if (!this.running) return this.refuse();
    const earlier = this.history.take(position);
    if (earlier && earlier.name !== name) {
      this.diverge(earlier, name);
      return never();
    }
    const operation = new Operation(this, kind, position, name, earlier);
    this.operations.add(operation);
    this.activity++;
    runDetached(() => guarded(this, begin, operation, run));
    return operation.promise as Promise<T>;
  }

  /** Whether an operation of this kind may still record its result. */
  accepts(kind: OperationKind): boolean {
    return this.owning && !(this.state === 'finishing' && kind === 'wait');
  }

  /** Commits writes that carry this execution's fence. Never resolves if the fence was no longer current. */
  commit(writes: Write[], inOrder = false): Promise<Replies> {
    return this.runtime.writer.commit(writes, inOrder).then((replies) => (this.stillOwns(replies) ? replies : never()));
  }

  /** Tells from the replies to its writes whether its fence was current, and lets the workflow go if it was not. */
  stillOwns(replies: Replies): boolean {
    if (!replies.includes(undefined)) return true;
    this.runtime.executor.lose(this);
    return false;
  }

  /** Stops the workflow for a reason that is not its own result. */
  readonly halt = (reason: unknown): void => this.runtime.executor.halt(this, reason);

  /** Stops the workflow because its code came to `actual` where its history has `recorded`. */
  diverge(recorded: StepRow, actual: string): void {
    this.halt(new DBOSUnexpectedStepError(this.id, recorded.position, recorded.name, actual));
  }

  /** The one instance of a helper that this execution has under a name, such as the inbox of a topic. */
  attachment<T>(Helper: new (execution: Execution, name: string) => T, name: string): T {
    const named = (this.attachments ??= new Map()).get(Helper) ?? new Map<string, unknown>();
    this.attachments.set(Helper, named);
    if (!named.has(name)) named.set(name, new Helper(this, name));
    return named.get(name) as T;
  }

  noteActivity(): void {
    this.activity++;
    this.onActivity?.();
  }

  /** Forgets an operation whose result is being delivered. */
  retire(operation: Operation): void {
    this.operations.remove(operation);
    this.noteActivity();
  }

  /** Stops driving the function, and resolves when its effects and the writes under way are durable. */
  beginFinishing(): Promise<void> | undefined {
    this.stopDriving('finishing');
    return this.whenNone(holdsUpFinish);
  }

  /** Starts nothing new, and resolves when it could be handed over without repeating any work. */
  async beginLeaving(): Promise<void> {
    if (!this.running) return void (await this.left);
    this.state = 'leaving';
    await this.whenNone(
      ({ phase }) =>
        phase === 'working' || phase === 'recording' || (phase === 'recorded' && this.driven && !this.blockedBy),
    );
    // The last result may be all that the function needed to return.
    await new Promise<void>((resolve) => this.runtime.turns.onNext(resolve));
    if (this.state === ('finishing' as State)) await this.left;
  }

  /** Stops delivering results while it is unknown what became of the workflow. */
  freeze(): void {
    if (this.driven) this.stopDriving('frozen');
  }

  /** Makes the operations under way, and all later ones, throw. */
  cancel(): void {
    const error = new DBOSWorkflowCancelledError(this.id);
    const wasDriven = this.state !== 'finishing';
    this.stopDriving('cancelled');
    this.dropOperations(error, wasDriven);
  }

  /** Drops the function where it stands. With a reason, running steps are told to stop. */
  end(reason?: Error): void {
    if (this.state === 'cancelled') return;
    this.stopDriving('ended');
    this.dropOperations(reason, false);
  }

  private dropOperations(reason: Error | undefined, reject: boolean): void {
    for (let operation; (operation = this.operations.first);) {
      this.operations.remove(operation);
      if (reason) operation.work?.abort(reason);
      if (reject) operation.reject(reason);
    }
    this.noteActivity();
  }

  private stopDriving(state: State): void {
    this.state = state;
    this.sequencer.stop();
    this.madeWaits?.close();
    this.noteActivity();
  }

  private refuse<T>(): Promise<T> {
    if (this.state === 'leaving') this.freeze();
    if (this.state !== 'cancelled' || ++this.refusals > MOST_REFUSALS) return never();
    const refusal = Promise.reject<T>(new DBOSWorkflowCancelledError(this.id));
    refusal.catch(() => {});
    return refusal;
  }

  private whenNone(matches: (operation: Operation) => boolean): Promise<void> | undefined {
    if (!this.operations.some(matches)) return undefined;
    return new Promise((resolve) => {
      const earlier = this.onActivity;
      this.onActivity = () => {
        earlier?.();
        if (!this.operations.some(matches)) resolve();
      };
    });
  }
}

/** Replays an operation that has a recorded result, and runs any other. */
function begin(operation: Operation, run: (operation: Operation) => Eventually<void>): Eventually<void> {
  const { execution, earlier } = operation;
  if (earlier && isFinished(earlier)) {
    execution.sequencer.holdThisTurn();
    return operation.deliver(resultOf(earlier), earlier);
  }
  return execution.barrier ? execution.barrier.then(run.bind(undefined, operation)) : run(operation);
}

function holdsUpFinish({ kind, phase }: Operation): boolean {
  return phase === 'recording' || (kind === 'effect' && phase === 'working');
}

/** The start of a child has no stored result: it is the child's ID, which a fork may replace. */
function resultOf(step: RecordedStep): RecordedStep | { failed: false; result: string } {
  const isStart = step.child_id !== null && !step.failed && step.name !== AWAIT_RESULT;
  return isStart ? { failed: false, result: childResult(step.child_id as string) } : step;
}

/** The name of the operation that waits for another workflow's result. */
export const AWAIT_RESULT = 'DBOS.getResult';

/** The result of the operation that started a child. */
export function childResult(childID: string): string {
  return JSON.stringify(childID);
}
