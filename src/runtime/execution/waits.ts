import { write } from '../store/writes/kind';
import { subscribe } from '../store/writes/release';
import type { Condition, Watch } from '../waiting/waiters';
import type { Execution } from './execution';
import type { Operation } from './operation';

interface Wait {
  operation: Operation;
  subjects: readonly string[];
  deadline: number;
  watch?: Pick<Watch<unknown>, 'check' | 'cancel'>;
  timeOut(): void;
}

/** What one loaded workflow waits for. */
export class Waits {
  private readonly waits = new Set<Wait>();
  private timerAt = Infinity;
  private cancelTimer?: () => void;

  constructor(private readonly execution: Execution) {}

  get count(): number {
    return this.waits.size;
  }

  /** Infinity if no wait has one. */
  get earliestDeadline(): number {
    let earliest = Infinity;
    for (const { deadline } of this.waits) earliest = Math.min(earliest, deadline);
    return earliest;
  }

  add<T>(operation: Operation, condition: Condition<T> | undefined, deadline = Infinity): Promise<T | undefined> {
    operation.phase = 'waiting';
    return new Promise((resolve, reject) => {
      if (!this.execution.driven) return;
      const end = (value: T | undefined): void => {
        this.waits.delete(wait);
        wait.watch?.cancel();
        operation.phase = 'working';
        operation.takeRank();
        resolve(value);
      };
      const wait: Wait = { operation, subjects: condition?.subjects ?? [], deadline, timeOut: () => end(undefined) };
      this.waits.add(wait);
      if (condition) wait.watch = this.execution.runtime.waiters.watch(condition, end, reject);
      this.setTimer(deadline);
    });
  }

  /**
   * Subscribes to what is waited for, and then looks at each condition once more. From then on, whatever happens either
   * has ended its wait here or will wake the workflow after it is unloaded.
   */
  async prepareToUnload(): Promise<void> {
    const { key, epoch } = this.execution;
    const waits = [...this.waits];
    const subjects = [...new Set(waits.flatMap((wait) => wait.subjects))];
    const subscriptions = subjects.map((subject) => write(subscribe, { key, epoch, subject }));
    await Promise.all([
      subscriptions.length > 0 && this.execution.commit(subscriptions),
      ...waits.filter((wait) => wait.deadline === Infinity).map((wait) => wait.operation.begin()),
    ]);
    await this.checkAll();
  }

  /** Drops all waits. Their promises stay pending. */
  close(): void {
    this.cancelTimer?.();
    for (const wait of this.waits) wait.watch?.cancel();
    this.waits.clear();
  }

  private async checkAll(): Promise<void> {
    await Promise.all([...this.waits].map((wait) => wait.watch?.check()));
  }

  private setTimer(time: number): void {
    if (time >= this.timerAt || !this.execution.driven) return;
    this.cancelTimer?.();
    this.timerAt = time;
    this.cancelTimer = this.execution.runtime.clock.at(time, () => void this.expire());
  }

  /**
   * After downtime several waits may be over at once. They end as they would have without it: the earlier deadline
   * first, and a message that is already there before any deadline.
   */
  private async expire(): Promise<void> {
    await this.execution.sequencer.replayed();
    const now = this.execution.runtime.clock.now();
    const overdue = [...this.waits].filter((wait) => wait.deadline <= now);
    if (overdue.length > 0) await this.checkAll();
    overdue.sort((a, b) => a.deadline - b.deadline || a.operation.position - b.operation.position);
    for (const wait of overdue) if (this.waits.has(wait)) wait.timeOut();
    this.timerAt = Infinity;
    this.setTimer(this.earliestDeadline);
  }
}
