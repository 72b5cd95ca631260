import { messageOf } from '../errors';
import type { Runtime } from '../runtime/runtime';
import { fireSchedule, type ScheduleRow } from '../runtime/store/schedules';
import { Timetable } from './cron/timetable';
import type { Presence } from './presence';
import { announceRuns, batchLength, describeRuns } from './runs';

const MOST_RUNS_AT_ONCE = 20;
/** So a schedule that is behind starts 100 runs a second. */
const REST_MS_PER_RUN = 10;
const RETRY_AFTER_FAILURE_MS = 1000;

/** One schedule as this process fires it. All processes try each slot, and the database lets one of them through. */
export class Firing {
  private timetable?: Timetable;
  private upcoming?: { after: number; slot: number };
  private retryAt = 0;
  private lastProblem?: string;

  constructor(
    private readonly runtime: Runtime,
    private readonly presence: Presence,
    private row: ScheduleRow,
  ) {}

  get name(): string {
    return this.row.name;
  }

  /** Takes a newer copy of the schedule. */
  update(row: ScheduleRow): void {
    if (row.id !== this.row.id || row.revision !== this.row.revision) {
      this.timetable = this.upcoming = undefined;
      this.retryAt = 0;
    }
    this.row = row;
  }

  /** When there is next something to do. */
  dueAt(): number {
    // A schedule that this process cannot read, as with a zone that is new to it, is reported by `fire`.
    if (!this.timetable) return this.retryAt;
    const after = this.settledUntil();
    if (this.upcoming?.after !== after) this.upcoming = { after, slot: this.timetable.nextAfter(after) };
    return Math.max(this.upcoming.slot, this.row.rest_until_ms, this.retryAt);
  }

  /** Starts the oldest slots that are due. False if the database refused, so that the schedule must be read again. */
  async fire(): Promise<boolean> {
    const { runtime, row } = this;
    try {
      this.timetable ??= new Timetable(row);
      const slots = this.timetable.slots(this.settledUntil(), runtime.clock.now(), batchLength(row, MOST_RUNS_AT_ONCE));
      const lastSlot = slots.at(-1);
      if (lastSlot === undefined) return true;
      const runs = await describeRuns(runtime, row, slots);
      const restMs = runs.length * REST_MS_PER_RUN;
      const fired = await fireSchedule(runtime.database, runtime.worker, row, { runs, lastSlot, restMs });
      this.lastProblem = undefined;
      if (!fired) return false;
      this.row = fired;
      announceRuns(runtime, runs);
    } catch (error) {
      this.postpone(messageOf(error));
    }
    return true;
  }

  private settledUntil(): number {
    return this.row.catch_up ? this.row.position_ms : Math.max(this.row.position_ms, this.presence.since());
  }

  private postpone(problem: string): void {
    const { clock, logger, database } = this.runtime;
    this.retryAt = clock.now() + RETRY_AFTER_FAILURE_MS;
    if (problem === this.lastProblem || database.closed.aborted) return;
    this.lastProblem = problem;
    logger.warn(`The schedule ${JSON.stringify(this.name)} cannot start a run, and keeps trying. ${problem}`);
  }
}
