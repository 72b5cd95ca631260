import { is, type OptionRule } from '../decorators/config-checks';
import type { RegisteredFunction } from '../decorators/registered-function';
import type { FunctionName } from '../decorators/registry';
import { DBOSInvalidArgumentError } from '../errors';
import { checkOptions, isName, MOST_NAME_BYTES, NAME } from '../runtime/arguments';
import type { RuntimeCore } from '../runtime/core';
import { checkQueueName } from '../runtime/queues/parameters';
import type { ScheduleDefinition } from '../runtime/store/schedules';
import { parseCrontab } from './cron/crontab';
import { localZoneName, Zone } from './cron/zone';
import type { ScheduleChanges } from './types';

/** A schedule as a caller gives it, with its workflow found. */
export interface ScheduleRequest extends ScheduleChanges {
  scheduleName: string;
  workflow: FunctionName;
  schedule: string;
}

/** The name is part of each run's ID, which must itself be a name. */
const MOST_SCHEDULE_NAME_BYTES = MOST_NAME_BYTES - 100;

const orNull = ([expected, accepts]: OptionRule): OptionRule => [expected, (value) => value === null || accepts(value)];

/** The rules for `ScheduleOptions`. */
export const OPTION_RULES = { cronTimezone: orNull(is.text), automaticBackfill: is.flag, queueName: orNull(NAME) };

const CHANGE_RULES: Record<keyof ScheduleChanges, OptionRule> = {
  schedule: ['a crontab such as "0 9 * * *"', (value) => typeof value === 'string'],
  context: ['a value', () => true],
  ...OPTION_RULES,
};

/** Checks a new schedule and puts it in the stored form. */
export async function toDefinition(
  runtime: RuntimeCore,
  call: string,
  { scheduleName, workflow, schedule = '', cronTimezone = null, ...rest }: ScheduleRequest,
): Promise<ScheduleDefinition> {
  if (!isName(scheduleName, MOST_SCHEDULE_NAME_BYTES)) {
    throw new DBOSInvalidArgumentError(
      `${call}: scheduleName must be a string of 1 to ${MOST_SCHEDULE_NAME_BYTES} bytes without NUL.`,
    );
  }
  const given = await toChanges(runtime, call, { schedule, cronTimezone, ...rest });
  return {
    name: scheduleName,
    workflow_name: workflow.name,
    class_name: workflow.className,
    context: null,
    catch_up: false,
    queue: null,
    ...(given as Pick<ScheduleDefinition, 'crontab' | 'timezone'>),
  };
}

/** Checks changes and puts them in the stored form. */
export async function toChanges(
  { codec }: RuntimeCore,
  call: string,
  given: ScheduleChanges,
): Promise<Partial<ScheduleDefinition>> {
  checkOptions(call, given, CHANGE_RULES);
  const { schedule, context, cronTimezone, automaticBackfill, queueName } = given;
  const changes: Partial<ScheduleDefinition> = {};
  if (schedule !== undefined) {
    parseCrontab(schedule);
    changes.crontab = schedule;
  }
  // The zone is stored even if it is the default, so that processes in different zones agree on the slots.
  if (cronTimezone !== undefined) changes.timezone = new Zone(cronTimezone ?? localZoneName()).name;
  if (automaticBackfill !== undefined) changes.catch_up = automaticBackfill;
  if (queueName) checkQueueName(queueName);
  if (queueName !== undefined) changes.queue = queueName;
  if ('context' in given) changes.context = context === undefined ? null : await codec.encode(context);
  return changes;
}

/** Throws unless a schedule can start this function. */
export function checkSchedulable({ label, operation, metadata, requiredRoles }: RegisteredFunction): void {
  const refuse = (why: string): never => {
    throw new DBOSInvalidArgumentError(`${label} cannot be scheduled: ${why}.`);
  };
  if (operation?.kind !== 'workflow') refuse('it is not a workflow. Make it one with @Workflow() or @DBOS.workflow()');
  if (!metadata.isStatic) refuse('it is an instance method. Schedule a static workflow that calls it');
  if (requiredRoles.length > 0) {
    refuse(
      `it requires a role (${requiredRoles.join(', ')}), and a scheduled run has no user. ` +
        'Open it with @RequiredRole([])',
    );
  }
}
