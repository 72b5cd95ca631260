import type { Runtime } from '../runtime';
import { Loop } from '../timing/loop';
import { announceIfSoon, POLL_HORIZON_MS } from '../waiting/announcements';
import type { Execution } from './execution';
import type { Loaded } from './executor';

/** Replay costs far less than this for each operation, so replays take a bounded share of a workflow's life. */
const PATIENCE_PER_OPERATION_MS = 2;
/** Replay never waits for anything, so code that has not come to its next result after this long never will. */
const BLOCKED_MS = 3000;
const TICK_MS = 250;

/** Watches for workflows in which nothing happens: it unloads those that only wait, and stops those that are stuck. */
export class Unloader {
  private readonly quiet = new WeakMap<Execution, { activity: number; since: number; unloading?: boolean }>();
  private readonly loop: Loop;

  constructor(private readonly runtime: Runtime) {
    this.loop = new Loop(
      () => Promise.resolve(this.inspectAll()),
      (error) => runtime.logger.error(error),
    );
  }

  start(): void {
    this.loop.start();
  }

  stop(): Promise<void> {
    return this.loop.stop();
  }

  private inspectAll(): number {
    const now = performance.now();
    for (const loaded of this.runtime.executor.all()) this.inspect(loaded, now);
    return Math.max(5, Math.min(TICK_MS, this.runtime.settings.unloadAfterSeconds * 1000));
  }

  private inspect({ execution, allowance }: Loaded, now: number): void {
    const seen = this.quiet.get(execution);
    if (seen?.unloading) return;
    if (seen?.activity !== execution.activity)
      return void this.quiet.set(execution, { activity: execution.activity, since: now });

    const quietMs = now - seen.since;
    const { blockedBy } = execution;
    if (blockedBy && quietMs > BLOCKED_MS) {
      execution.diverge(blockedBy, `a wait for ${execution.awaitedName}, which finished after it`);
    } else if (execution.onlyWaits) {
      // Where other work needs the room, waiting workflows make way at once.
      const baseMs = allowance?.full ? 0 : this.runtime.settings.unloadAfterSeconds * 1000;
      const patienceMs = baseMs + execution.position * PATIENCE_PER_OPERATION_MS;
      const remainingMs = execution.waits.earliestDeadline - this.runtime.clock.now();
      if (quietMs < patienceMs || remainingMs < Math.min(baseMs, POLL_HORIZON_MS)) return;
      seen.unloading = true;
      this.unload(execution)
        .catch(execution.halt)
        .finally(() => (seen.unloading = false));
    }
  }

  private async unload(execution: Execution): Promise<void> {
    const { activity } = execution;
    await execution.waits.prepareToUnload();
    if (execution.activity !== activity || !execution.onlyWaits) return;
    const deadline = execution.waits.earliestDeadline;
    await this.runtime.executor.release(execution, deadline === Infinity ? undefined : deadline);
    announceIfSoon(this.runtime, deadline - this.runtime.clock.now());
  }
}
