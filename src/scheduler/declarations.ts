import { GUEST } from '../auth/roles';
import { is, type OptionRule } from '../decorators/config-checks';
import type { RegisteredFunction } from '../decorators/registered-function';
import { displayName } from '../decorators/registry';
import { SCHEDULED, SchedulerConfig, SchedulerMode } from '../decorators/scheduled';
import { DBOSInitializationError, messageOf } from '../errors';
import { checkOptions, NAME } from '../runtime/arguments';
import { checkQueueName } from '../runtime/queues/parameters';
import type { Runtime } from '../runtime/runtime';
import { declareSchedule, retireSchedule, type ScheduleDefinition, type ScheduleRow } from '../runtime/store/schedules';
import { Timetable } from './cron/timetable';
import { localZoneName } from './cron/zone';
import { checkSchedulable } from './definitions';

const CONFIG_RULES: Record<keyof SchedulerConfig, OptionRule> = {
  crontab: is.text,
  mode: is.oneOf(...Object.values(SchedulerMode)),
  queueName: NAME,
  timezone: is.text,
};

/**
 * The `@Scheduled` methods of this process, and the work of keeping the stored schedules in line with them. While
 * processes disagree, as in a rolling deploy, the one launched last decides for as long as it lives.
 */
export class Declarations {
  private readonly byName = new Map<string, { fn: RegisteredFunction; definition: ScheduleDefinition }>();
  private readonly classNames: Set<string>;
  private hasDeclared = false;

  /** Throws for bad set-up. */
  constructor(private readonly runtime: Runtime) {
    const { functions } = runtime.registry;
    this.classNames = new Set(functions.map((fn) => fn.className));
    for (const fn of functions) {
      const config = fn.metadata.notes.one(SCHEDULED, fn.label);
      if (config === undefined) continue;
      try {
        const definition = define(fn, config);
        this.byName.set(definition.name, { fn, definition });
      } catch (error) {
        throw badSetUp(fn, error);
      }
    }
  }

  has(name: string): boolean {
    return this.byName.has(name);
  }

  /** Throws if a method would refuse the two Dates that each run gets. */
  async checkParameters(): Promise<void> {
    const { admission, clock } = this.runtime;
    for (const { fn } of this.byName.values()) {
      try {
        await admission.admit(fn, GUEST, [new Date(clock.now()), new Date(clock.now())]);
      } catch (error) {
        throw badSetUp(fn, `It must accept two Dates, the slot's time and that of the start. ${messageOf(error)}`);
      }
    }
  }

  /** Whether the stored schedules differ from what this process declares. */
  differFrom(rows: readonly ScheduleRow[]): boolean {
    return this.unmatched(rows).length > 0 || this.removed(rows).length > 0;
  }

  /** Stores what this process declares and deletes what its code has dropped, as far as it may. Tells if it changed any. */
  async reconcile(rows: readonly ScheduleRow[]): Promise<boolean> {
    const { database, worker, logger } = this.runtime;
    let changed = false;
    for (const definition of this.unmatched(rows)) {
      if (await declareSchedule(database, worker, definition, !this.hasDeclared)) changed = true;
    }
    this.hasDeclared = true;
    for (const { name } of this.removed(rows)) {
      if (!(await retireSchedule(database, worker, name))) continue;
      logger.info(`The schedule ${JSON.stringify(name)} was deleted, since its @Scheduled is gone from the code.`);
      changed = true;
    }
    return changed;
  }

  private unmatched(rows: readonly ScheduleRow[]): ScheduleDefinition[] {
    const stored = new Map(rows.map((row) => [row.name, row]));
    const isSettled = (definition: ScheduleDefinition, row?: ScheduleRow): boolean =>
      row !== undefined &&
      (!row.declared ||
        (row.declarers.includes(this.runtime.worker.id) &&
          Object.entries(definition).every(([column, value]) => Reflect.get(row, column) === value)));
    return [...this.byName.values()]
      .map(({ definition }) => definition)
      .filter((definition) => !isSettled(definition, stored.get(definition.name)));
  }

  /** The schedule of a class that this process lacks may be another program's, which is merely down. */
  private removed(rows: readonly ScheduleRow[]): ScheduleRow[] {
    return rows.filter(
      (row) => row.declared && !row.paused && !this.has(row.name) && this.classNames.has(row.class_name),
    );
  }
}

function define(fn: RegisteredFunction, config: SchedulerConfig): ScheduleDefinition {
  checkSchedulable(fn);
  checkOptions('Its configuration', config, CONFIG_RULES);
  if (config.queueName !== undefined) checkQueueName(config.queueName);
  const definition = {
    name: displayName({ ...fn, instanceName: '' }),
    workflow_name: fn.name,
    class_name: fn.className,
    crontab: config.crontab ?? (new SchedulerConfig().crontab as string),
    timezone: config.timezone ?? localZoneName(),
    context: null,
    catch_up: config.mode !== SchedulerMode.ExactlyOncePerIntervalWhenActive,
    queue: config.queueName ?? null,
  };
  new Timetable(definition);
  return definition;
}

function badSetUp({ label }: RegisteredFunction, problem: unknown): Error {
  return new DBOSInitializationError(`@Scheduled on ${label}: ${messageOf(problem)}`);
}
