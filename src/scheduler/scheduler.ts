import { displayName } from '../decorators/registry';
import type { Runtime, Service } from '../runtime/runtime';
import { isLatest, readSchedules, type ScheduleRow } from '../runtime/store/schedules';
import { Loop } from '../runtime/timing/loop';
import { Subject } from '../runtime/waiting/subjects';
import { takingTurns } from '../support/in-turn';
import { Declarations } from './declarations';
import { Firing } from './firing';
import { nextRunOf } from './listing';
import { Presence } from './presence';
import { targetOf } from './runs';

/** Timers stand still while a host is suspended, and the clock gets corrected, so no sleep is long. */
const LONGEST_SLEEP_MS = 1000;
/** Keeps a process whose clock is a little ahead from asking the database in a busy loop. */
const SHORTEST_SLEEP_MS = 5;
/** Nothing announces that a worker has left or that another version is the latest, so a deploy is watched closely. */
const DEPLOY_POLL_MS = 1000;
/** Leaves connections for the rest of the engine. */
const MOST_FIRING_AT_ONCE = 3;

/** Fires the schedules. It throws for a bad `@Scheduled`. */
export function createScheduler(runtime: Runtime, options: { pollingIntervalMs: number }): Service {
  return new Scheduler(runtime, options.pollingIntervalMs);
}

/** Fires the schedules whose code this process has, while it is of the latest version. */
class Scheduler implements Service {
  private readonly declarations: Declarations;
  private readonly presence: Presence;
  private readonly loop: Loop;
  private firings = new Map<string, Firing>();
  private warnings = new Set<string>();
  /** By `performance.now`. */
  private refreshAt = 0;
  private active = false;
  private readonly inTurn = takingTurns();

  constructor(
    private readonly runtime: Runtime,
    private readonly pollingIntervalMs: number,
  ) {
    this.declarations = new Declarations(runtime);
    this.presence = new Presence(runtime.clock, runtime.settings.leaseSeconds * 1000);
    this.loop = new Loop(
      () => this.tick(),
      (error) => {
        runtime.logger.error(error, { doing: 'firing schedules' });
        this.refreshAt = 0;
      },
    );
    // Earlier versions stop firing as soon as this one launches, so the slots during its initializers are its own.
    this.presence.begin();
    runtime.bus.subscribe((subject) => {
      if (subject !== Subject.schedules && subject !== Subject.everything) return;
      this.refreshAt = 0;
      this.loop.wake();
    });
  }

  start(): Promise<void> {
    return this.inTurn(async () => {
      if (this.active) return;
      await this.declarations.checkParameters();
      this.presence.begin();
      for (const row of await this.refresh()) this.logNextRun(row);
      this.active = true;
      this.loop.start();
    });
  }

  stop(): Promise<void> {
    return this.inTurn(async () => {
      this.active = false;
      await this.loop.stop();
      this.presence.end();
    });
  }

  private async tick(): Promise<number> {
    const { clock } = this.runtime;
    if (performance.now() >= this.refreshAt) await this.refresh();
    const due = [...this.firings.values()].filter((firing) => firing.dueAt() <= clock.now());
    const outdated: string[] = [];
    const fireInTurn = async (): Promise<void> => {
      for (let firing; this.active && (firing = due.pop());) if (!(await firing.fire())) outdated.push(firing.name);
    };
    await Promise.all(Array.from({ length: MOST_FIRING_AT_ONCE }, fireInTurn));
    if (outdated.length > 0) await this.readAgain(outdated);

    let sleepMs = Math.min(LONGEST_SLEEP_MS, this.refreshAt - performance.now());
    for (const firing of this.firings.values()) sleepMs = Math.min(sleepMs, firing.dueAt() - clock.now());
    return Math.max(SHORTEST_SLEEP_MS, Math.ceil(sleepMs));
  }

  /** Usually another process was faster, and only the positions have moved. */
  private async readAgain(names: string[]): Promise<void> {
    const { database, worker } = this.runtime;
    const rows = await readSchedules(database, { names });
    for (const row of rows) this.firings.get(row.name)?.update(row);
    const stillOurs = rows.filter((row) => !row.paused && this.serves(row));
    if (stillOurs.length < names.length || !(await isLatest(database, worker))) await this.refresh();
  }

  /** Reads all schedules. Gives those that this process serves. */
  private async refresh(): Promise<ScheduleRow[]> {
    const { database, worker, bus } = this.runtime;
    // Set first, so that a change that is announced during the reads leads to another refresh.
    this.refreshAt = performance.now() + this.pollingIntervalMs;
    const watchClosely = (): void =>
      void (this.refreshAt = Math.min(this.refreshAt, performance.now() + DEPLOY_POLL_MS));
    if (!(await isLatest(database, worker))) {
      this.firings.clear();
      this.presence.reset();
      watchClosely();
      return [];
    }
    let rows = await readSchedules(database);
    const differed = this.declarations.differFrom(rows);
    if (await this.declarations.reconcile(rows)) bus.publish(Subject.schedules);
    if (differed) rows = await readSchedules(database);
    if (this.declarations.differFrom(rows)) watchClosely();

    const served = rows.filter((row) => this.serves(row));
    const known = this.firings;
    this.firings = new Map();
    for (const row of served.filter(({ paused }) => !paused)) {
      const firing = known.get(row.name) ?? new Firing(this.runtime, this.presence, row);
      firing.update(row);
      this.firings.set(row.name, firing);
    }
    this.warnAbout(rows);
    return served;
  }

  private serves(row: ScheduleRow): boolean {
    return row.declared ? this.declarations.has(row.name) : targetOf(this.runtime, row) !== undefined;
  }

  private logNextRun(row: ScheduleRow): void {
    const state = row.paused ? 'is paused' : `runs next at ${nextRunOf(this.runtime, row) ?? 'an unknown time'}`;
    this.runtime.logger.info(`The schedule ${JSON.stringify(row.name)} (${row.crontab}, ${row.timezone}) ${state}.`);
  }

  /** Says each thing once, for as long as it lasts. */
  private warnAbout(rows: readonly ScheduleRow[]): void {
    const warnings = new Set(rows.flatMap((row) => this.findProblem(row) ?? []));
    for (const warning of warnings) if (!this.warnings.has(warning)) this.runtime.logger.warn(warning);
    this.warnings = warnings;
  }

  private findProblem(row: ScheduleRow): string | undefined {
    const name = JSON.stringify(row.name);
    if (!row.declared && this.declarations.has(row.name)) {
      return `@Scheduled has no effect on ${row.name}, since a stored schedule has the name ${name}. Delete that one.`;
    }
    if (row.served || row.paused || this.serves(row)) return undefined;
    const workflow = displayName({ className: row.class_name, instanceName: '', name: row.workflow_name });
    return (
      `The schedule ${name} does not fire, since no running process ${row.declared ? 'declares it' : `has ${workflow}`}. ` +
      'Start one that does, or delete the schedule.'
    );
  }
}
