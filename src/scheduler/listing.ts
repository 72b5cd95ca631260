import type { OptionRule } from '../decorators/config-checks';
import { DBOSSerializationError } from '../errors';
import { checkName, checkOptions, isName } from '../runtime/arguments';
import type { RuntimeCore } from '../runtime/core';
import { recorded } from '../runtime/operations/recorded';
import type { Site } from '../runtime/scope';
import { readSchedules, type ScheduleRow } from '../runtime/store/schedules';
import { Timetable } from './cron/timetable';
import { isZoneName } from './cron/zone';
import type { ScheduleFilter, WorkflowSchedule } from './types';

const oneOrMany = (expected: string, accepts: (value: unknown) => boolean): OptionRule => [
  `${expected}, or a list of such`,
  (value) => [value].flat().every(accepts),
];
const TEXTS = oneOrMany('a string without NUL', (value) => value === '' || isName(value));

const FILTER_RULES: Record<keyof ScheduleFilter, OptionRule> = {
  status: oneOrMany('ACTIVE or PAUSED', (value) => value === 'ACTIVE' || value === 'PAUSED'),
  workflowName: TEXTS,
  scheduleNamePrefix: TEXTS,
};

/** The schedules that match, by name. */
export function listSchedules(site: Site, filter: ScheduleFilter = {}): Promise<WorkflowSchedule[]> {
  checkOptions('listSchedules', filter, FILTER_RULES);
  const listOf = (given?: string | readonly string[]): string[] | undefined =>
    given === undefined ? undefined : [given].flat();
  return recorded(site, 'DBOS.listSchedules', async () => {
    const rows = await readSchedules(site.runtime.database, {
      paused: listOf(filter.status)?.map((status) => status === 'PAUSED'),
      workflowNames: listOf(filter.workflowName),
      prefixes: listOf(filter.scheduleNamePrefix),
    });
    return Promise.all(rows.map((row) => describe(site.runtime, row)));
  });
}

/** The schedule with this name, or null. */
export function getSchedule(site: Site, name: string): Promise<WorkflowSchedule | null> {
  checkName('A schedule name', name);
  return recorded(site, 'DBOS.getSchedule', async () => {
    const [row] = await readSchedules(site.runtime.database, { names: [name] });
    return row ? describe(site.runtime, row) : null;
  });
}

/** The next slot to come, as text; null while the schedule is paused, or if its zone is too new for this process. */
export function nextRunOf({ clock }: RuntimeCore, row: ScheduleRow): string | null {
  if (row.paused || !isZoneName(row.timezone)) return null;
  return new Date(new Timetable(row).nextAfter(Math.max(row.position_ms, clock.now()))).toISOString();
}

async function describe(runtime: RuntimeCore, row: ScheduleRow): Promise<WorkflowSchedule> {
  return {
    scheduleId: row.id,
    scheduleName: row.name,
    workflowName: row.workflow_name,
    workflowClassName: row.class_name,
    schedule: row.crontab,
    status: row.paused ? 'PAUSED' : 'ACTIVE',
    context: await readableContext(runtime, row),
    cronTimezone: row.timezone,
    automaticBackfill: row.catch_up,
    queueName: row.queue,
    lastFiredAt: row.last_slot_ms === null ? null : new Date(row.last_slot_ms).toISOString(),
    nextRunAt: nextRunOf(runtime, row),
    declared: row.declared,
    hasWorker: row.served,
  };
}

/** A program without the application's serializer, such as the command line, can still list schedules. */
async function readableContext({ codec }: RuntimeCore, { context }: ScheduleRow): Promise<unknown> {
  try {
    return await codec.decode(context);
  } catch (error) {
    if (error instanceof DBOSSerializationError) return undefined;
    throw error;
  }
}
