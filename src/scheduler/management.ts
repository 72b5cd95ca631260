import { randomUUID } from 'node:crypto';
import { DBOSInvalidArgumentError, DBOSNotRegisteredError } from '../errors';
import { checkName } from '../runtime/arguments';
import type { RuntimeCore } from '../runtime/core';
import { recorded } from '../runtime/operations/recorded';
import { callingWorkflow, misplaced, type Site } from '../runtime/scope';
import {
  changeSchedule,
  insertSchedule,
  readSchedules,
  removeSchedule,
  type ScheduleRow,
  setPaused,
  upsertSchedules,
} from '../runtime/store/schedules';
import { Subject } from '../runtime/waiting/subjects';
import { type ScheduleRequest, toChanges, toDefinition } from './definitions';
import type { ScheduleChanges } from './types';

/** Stores a new schedule. */
export function createSchedule(site: Site, request: ScheduleRequest): Promise<void> {
  const { runtime } = site;
  return recorded(site, 'DBOS.createSchedule', async (operation) => {
    const definition = await toDefinition(runtime, 'createSchedule', request);
    // A workflow that repeats the call after a crash must recognise the schedule as its own.
    const id = operation ? `${operation.execution.key}-${operation.position}` : randomUUID();
    if (!(await insertSchedule(runtime.database, id, definition))) {
      throw new DBOSInvalidArgumentError(
        `A schedule named ${JSON.stringify(definition.name)} already exists. ` +
          'Use another name, or applySchedules to create or replace it.',
      );
    }
    runtime.bus.publish(Subject.schedules);
  });
}

/** Creates or redefines schedules, all or none. */
export async function applySchedules(site: Site, requests: readonly ScheduleRequest[]): Promise<void> {
  const { runtime } = site;
  refuseInWorkflow('applySchedules', site);
  const definitions = await Promise.all(requests.map((request) => toDefinition(runtime, 'applySchedules', request)));
  const names = new Set<string>();
  for (const { name } of definitions) {
    if (names.has(name)) throw new DBOSInvalidArgumentError(`applySchedules got ${JSON.stringify(name)} twice.`);
    names.add(name);
  }
  const [declared] = await upsertSchedules(runtime.database, definitions);
  if (declared !== undefined) throw belongsToCode(declared);
  runtime.bus.publish(Subject.schedules);
}

/** Changes parts of a stored schedule. */
export function updateSchedule(site: Site, name: string, changes: ScheduleChanges): Promise<void> {
  const { runtime } = site;
  return change(site, 'DBOS.updateSchedule', name, async () => {
    if (await changeSchedule(runtime.database, name, await toChanges(runtime, 'updateSchedule', changes))) return;
    throw belongsToCode((await requireSchedule(runtime, name)).name);
  });
}

/** Pauses a schedule, if there is one. */
export function pauseSchedule(site: Site, name: string): Promise<void> {
  return change(site, 'DBOS.pauseSchedule', name, () => setPaused(site.runtime.database, name, true));
}

/** Resumes a schedule, if there is one. */
export function resumeSchedule(site: Site, name: string): Promise<void> {
  return change(site, 'DBOS.resumeSchedule', name, () => setPaused(site.runtime.database, name, false));
}

/** Deletes a schedule, if there is one. */
export function deleteSchedule(site: Site, name: string): Promise<void> {
  return change(site, 'DBOS.deleteSchedule', name, async () => {
    if (!(await removeSchedule(site.runtime.database, name))) throw belongsToCode(name);
  });
}

/** The schedule with this name, or an error. */
export async function requireSchedule({ database }: RuntimeCore, name: string): Promise<ScheduleRow> {
  const [row] = await readSchedules(database, { names: [checkName('A schedule name', name)] });
  if (row) return row;
  throw new DBOSNotRegisteredError(`There is no schedule named ${JSON.stringify(name)}. listSchedules shows all.`);
}

/** Throws if a workflow function makes a call that is not recorded. */
export function refuseInWorkflow(call: string, site: Site): void {
  if (callingWorkflow(site)) throw misplaced(call, site, 'Call it from a step, or from outside the workflow.');
}

function change(site: Site, call: string, name: string, write: () => Promise<void>): Promise<void> {
  checkName('A schedule name', name);
  return recorded(site, call, async () => {
    await write();
    site.runtime.bus.publish(Subject.schedules);
  });
}

function belongsToCode(name: string): Error {
  return new DBOSInvalidArgumentError(
    `The schedule ${JSON.stringify(name)} comes from @Scheduled. Change or remove the decorator, or pause the schedule.`,
  );
}
