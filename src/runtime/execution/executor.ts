import type { Span } from '@opentelemetry/api';
import type { Target } from '../../decorators/registry';
import { messageOf } from '../../errors';
import type { Encoded } from '../codec/codec';
import type { Runtime } from '../runtime';
import { runDetached } from '../scope';
import type { ClaimedRow } from '../store/claims';
import { shutDown } from '../store/database';
import { CallbackUnit, type Replies } from '../store/group-commit';
import type { Outcome } from '../store/readers';
import { finish, type FinishRow, WATCHED } from '../store/writes/finish';
import { write } from '../store/writes/kind';
import { release } from '../store/writes/release';
import { within } from '../timing/within';
import { announceEnd, announceIfSoon } from '../waiting/announcements';
import { Subject } from '../waiting/subjects';
import { Execution } from './execution';
import { runWorkflow } from './run-workflow';

const DEFAULT_MAX_RECOVERY_ATTEMPTS = 50;
const RENEW_AFTER_DROPS = 4000;

/** Where a claimed workflow counts against what a process may hold. */
export interface Allowance {
  readonly full: boolean;
  take(): void;

  giveBack(): void;
}

/** A loaded workflow with what the executor keeps about it. */
export class Loaded {
  readonly loadedAt = Date.now();

  constructor(
    readonly execution: Execution,
    readonly allowance?: Allowance,
  ) {}
}

/** Holds the workflows that are loaded in this process, and sees each one out: finished, unloaded, handed over or lost. */
export class Executor {
  private loaded = new Map<string, Loaded>();
  private dropsSinceRenewal = 0;
  private stopping = false;

  constructor(private readonly runtime: Runtime) {}

  /** Whether the process takes no more work. */
  get draining(): boolean {
    return this.stopping;
  }

  all(): IterableIterator<Loaded> {
    return this.loaded.values();
  }

  find(workflowID: string): Execution | undefined {
    return this.loaded.get(workflowID)?.execution;
  }

  /** Runs a workflow that this process has just started or claimed. */
  run(target: Target, row: ClaimedRow, origin: { allowance?: Allowance; span?: Span }): void {
    const earlier = this.find(row.id);
    if (earlier) this.drop(earlier, lostOwnership(earlier));
    const execution = new Execution(this.runtime, target, row);
    this.loaded.set(row.id, new Loaded(execution, origin.allowance));
    origin.allowance?.take();
    if (typeof row.deadline_ms === 'number') announceIfSoon(this.runtime, row.deadline_ms - this.runtime.clock.now());

    const { operation } = target.fn;
    const limit =
      (operation.kind === 'workflow' ? operation.config.maxRecoveryAttempts : undefined) ??
      DEFAULT_MAX_RECOVERY_ATTEMPTS;
    if (this.stopping) {
      void this.release(execution, 0);
    } else if (row.recovery_attempts > limit) {
      this.runtime.logger.error(`${execution.name} was interrupted ${row.recovery_attempts} times and is given up.`, {
        workflowID: row.id,
      });
      this.finish(execution, { status: 'MAX_RECOVERY_ATTEMPTS_EXCEEDED', result: null });
    } else {
      runDetached(() => runWorkflow(execution, origin.span));
    }
  }

  /** Records what the workflow function returned or threw. */
  complete(execution: Execution, { failed, result }: Encoded): void {
    this.finish(execution, { status: failed ? 'ERROR' : 'SUCCESS', result });
  }

  /** Stops a workflow for a reason that is not its own result. It shows as ERROR and can be resumed. */
  halt(execution: Execution, reason: unknown): void {
    if (!execution.owning) return;
    execution.end(new Error(`The workflow was stopped: ${messageOf(reason)}`));
    if (this.runtime.database.closed.aborted) return this.drop(execution);
    this.runtime.logger.error(reason, { workflowID: execution.id });
    void this.runtime.codec
      .encodeFailure(reason)
      .then(({ result }) => this.finish(execution, { status: 'ERROR', result, halted: true }));
  }

  /** Lets go of a workflow that turned out to be no longer this process's. A cancelled one is told so. */
  lose(execution: Execution): void {
    if (!execution.owning) return;
    execution.freeze();
    const settle = (cancelled: boolean): void => {
      if (cancelled && execution.owning) execution.cancel();
      this.drop(execution, lostOwnership(execution));
    };
    this.runtime.readers.observation.read({ id: execution.id }).then(
      // Deleting a workflow cancels it first.
      ([seen]) => settle(!seen || seen.status === 'CANCELLED'),
      () => settle(false),
    );
  }

  /** Takes a workflow out of memory and leaves it to any process, at `wakeMs` or when it is signalled. */
  async release(execution: Execution, wakeMs: number | undefined, reason?: Error): Promise<void> {
    execution.end(reason);
    const { key, epoch } = execution;
    // If this fails, the sweeper finds the workflow owned but not loaded, and releases it.
    await this.runtime.writer.commit([write(release, { key, epoch, wake_ms: wakeMs })]).catch(() => {});
    this.drop(execution);
    // A signal that came during the unloading has made it due already.
    if (wakeMs === 0) this.runtime.bus.publish(Subject.due);
    else this.runtime.bus.emit(Subject.due);
  }

  /** Hands each workflow over as soon as none of its steps is running, and drops those that take longer than `graceMs`. */
  async drain(graceMs: number): Promise<void> {
    this.stopping = true;
    const handOver = async ({ execution }: Loaded): Promise<void> => {
      await execution.beginLeaving();
      if (execution.owning) await this.release(execution, 0, shutDown());
    };
    await within(graceMs, Promise.all([...this.all()].map(handOver)));
    for (const { execution } of this.all()) this.drop(execution, shutDown());
  }

  private finish(execution: Execution, ending: Pick<FinishRow, 'status' | 'result' | 'halted'>, again = false): void {
    const { runtime } = this;
    const { id, key, epoch, row } = execution;
    const { status, result, halted } = ending;
    execution.end();
    if (runtime.database.closed.aborted) return this.drop(execution);
    const recorded = ([reply]: Replies): void => {
      // No reply: a cancel came first, or this very write did and its reply was lost. Waiters read which it was.
      this.drop(execution, undefined, reply === undefined ? undefined : ending);
      const watched = reply === undefined || reply === WATCHED;
      const ended = { id, watched, queue: row.queue ?? null, partition_key: row.partition_key ?? '' };
      announceEnd(runtime, ended, runtime.refillsSlots);
    };
    const refused = (error: unknown): void => {
      const { closed } = runtime.database;
      if (!again && !closed.aborted) runtime.logger.error(error, { workflowID: id, doing: 'recording the outcome' });
      void runtime.clock.pause(5000, closed).then(() => this.finish(execution, ending, true));
    };
    const writes = [write(finish, { key, epoch, status, result, halted }, result)];
    runtime.writer.submit(new CallbackUnit(writes, false, recorded, refused));
  }

  private drop(execution: Execution, reason?: Error, outcome?: Outcome): void {
    execution.end(reason);
    execution.resolveLeft(outcome);
    const entry = this.loaded.get(execution.id);
    if (entry?.execution !== execution) return;
    this.forget(execution.id);
    entry.allowance?.giveBack();
    if (outcome) {
      this.runtime.events.emit('workflowFinished', execution.name, outcome.status, Date.now() - entry.loadedAt);
    }
  }

  /**
   * Once V8 has a Map in its old space, each table that the Map outgrows stays there until a full collection, and keeps
   * the workflows in it alive. A new Map starts in the young space, and under load its tables die there.
   */
  private forget(workflowID: string): void {
    this.loaded.delete(workflowID);
    if (++this.dropsSinceRenewal < RENEW_AFTER_DROPS + this.loaded.size) return;
    this.loaded = new Map(this.loaded);
    this.dropsSinceRenewal = 0;
  }
}

function lostOwnership(execution: Execution): Error {
  return new Error(`Workflow ${JSON.stringify(execution.id)} is no longer run by this process.`);
}
