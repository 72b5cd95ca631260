import { types } from 'node:util';
import { DBOSInvalidArgumentError } from '../errors';
import type { RuntimeCore } from '../runtime/core';
import { handleOf, type WorkflowHandle } from '../runtime/handle';
import type { Site } from '../runtime/scope';
import { insertRuns, type ScheduleRow } from '../runtime/store/schedules';
import { Timetable } from './cron/timetable';
import { refuseInWorkflow, requireSchedule } from './management';
import { announceRuns, batchLength, describeRuns } from './runs';

const MOST_BACKFILL_SLOTS = 20_000;
const MOST_RUNS_AT_ONCE = 500;

/** Starts one run now, whatever the crontab and the status say. */
export async function triggerSchedule<R>(site: Site, name: string): Promise<WorkflowHandle<R>> {
  const { runtime } = site;
  refuseInWorkflow('triggerSchedule', site);
  const [handle] = await startRuns<R>(runtime, await requireSchedule(runtime, name), [runtime.clock.now()], 'trigger-');
  return handle as WorkflowHandle<R>;
}

/** Starts the past slots strictly between two times, except those whose runs exist. Gives a handle for each slot. */
export async function backfillSchedule<R>(
  site: Site,
  name: string,
  start: Date,
  end: Date,
): Promise<WorkflowHandle<R>[]> {
  const { runtime } = site;
  refuseInWorkflow('backfillSchedule', site);
  if (![start, end].every((date) => types.isDate(date) && date.getTime() >= 0) || start > end) {
    throw new DBOSInvalidArgumentError('backfillSchedule needs two valid Dates from 1970 on, the earlier one first.');
  }
  const schedule = await requireSchedule(runtime, name);
  // A slot that ran ahead of its time would not run when that comes.
  const until = Math.min(end.getTime() - 1, runtime.clock.now());
  const slots = new Timetable(schedule).slots(Math.min(start.getTime(), until), until, MOST_BACKFILL_SLOTS + 1);
  if (slots.length > MOST_BACKFILL_SLOTS) {
    throw new DBOSInvalidArgumentError(
      `backfillSchedule starts at most ${MOST_BACKFILL_SLOTS} runs in one call. Split the time into shorter parts.`,
    );
  }
  return startRuns(runtime, schedule, slots);
}

async function startRuns<R>(
  runtime: RuntimeCore,
  schedule: ScheduleRow,
  times: number[],
  idMark?: string,
): Promise<WorkflowHandle<R>[]> {
  const handles: WorkflowHandle<R>[] = [];
  const length = batchLength(schedule, MOST_RUNS_AT_ONCE);
  for (let from = 0; from < times.length; from += length) {
    const runs = await describeRuns(runtime, schedule, times.slice(from, from + length), idMark);
    await insertRuns(runtime.database, runs);
    announceRuns(runtime, runs);
    handles.push(...runs.map((run) => handleOf<R>(runtime, run.id)));
  }
  return handles;
}
