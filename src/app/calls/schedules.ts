import { is } from '../../decorators/config-checks';
import { metadataOfFunction } from '../../decorators/metadata';
import type { FunctionName } from '../../decorators/registry';
import { DBOSInvalidArgumentError } from '../../errors';
import { checkOptions, rejecting } from '../../runtime/arguments';
import type { WorkflowContext } from '../../runtime/contexts/workflow-context';
import type { WorkflowHandle } from '../../runtime/handle';
import type { Scope, Site } from '../../runtime/scope';
import { checkSchedulable, OPTION_RULES, type ScheduleRequest } from '../../scheduler/definitions';
import { getSchedule, listSchedules } from '../../scheduler/listing';
import {
  applySchedules,
  createSchedule,
  deleteSchedule,
  pauseSchedule,
  resumeSchedule,
  updateSchedule,
} from '../../scheduler/management';
import { backfillSchedule, triggerSchedule } from '../../scheduler/manual-runs';
import type { ScheduleChanges, ScheduleFilter, ScheduleOptions, WorkflowSchedule } from '../../scheduler/types';
import { functionNameOf, type WorkflowReference } from './workflow-reference';

interface NewSchedule {
  scheduleName: string;
  /** The crontab: five fields, or six with the second first. */
  schedule: string;
  /** Each run gets it after the slot's time. */
  context?: unknown;
}

interface ByFunction {
  /** A static or free workflow, in either style. */
  workflowFn:
    | ((scheduledTime: Date, context: never) => Promise<unknown>)
    | ((ctx: WorkflowContext, scheduledTime: Date, context: never) => Promise<unknown>);
}

type ByName = Omit<WorkflowReference, 'workflowConfigName'>;

/** The calls that manage schedules. `Workflow` is how a new one names what it runs. */
interface Calls<Workflow> {
  /** Stores a schedule. It is an error if the name is taken. */
  createSchedule(schedule: NewSchedule & Workflow & { options?: ScheduleOptions }): Promise<void>;
  /** Creates or redefines schedules, all or none. Those that exist keep their status. Not for workflow functions. */
  applySchedules(schedules: readonly (NewSchedule & Workflow & ScheduleOptions)[]): Promise<void>;
  /** The schedules that match, by name, with those of `@Scheduled`. */
  listSchedules(filter?: ScheduleFilter): Promise<WorkflowSchedule[]>;
  /** The schedule with this name, or null. */
  getSchedule(name: string): Promise<WorkflowSchedule | null>;
  /** Changes the given parts of a stored schedule. */
  updateSchedule(name: string, changes: ScheduleChanges): Promise<void>;
  /** Stops a schedule from starting runs, if there is one. Runs that have started go on. */
  pauseSchedule(name: string): Promise<void>;
  /** Ends a pause. A schedule with `automaticBackfill` makes up for it. */
  resumeSchedule(name: string): Promise<void>;
  /** Deletes a schedule, if there is one. Its runs stay. */
  deleteSchedule(name: string): Promise<void>;
  /** Runs the past slots strictly between two times, except those whose runs exist. Not for workflow functions. */
  backfillSchedule<R = unknown>(name: string, start: Date, end: Date): Promise<WorkflowHandle<R>[]>;
  /** Starts one extra run now, also while the schedule is paused. Not for workflow functions. */
  triggerSchedule<R = unknown>(name: string): Promise<WorkflowHandle<R>>;
}

/** The schedule calls of `DBOS`. */
export type ScheduleCalls = Calls<ByFunction>;
/** The schedule calls of a client. */
export type ClientScheduleCalls = Calls<ByName>;

/** `scope` tells where each call comes from. */
export function scheduleCalls(scope: () => Scope): ScheduleCalls {
  return calls<ByFunction>(scope, ({ workflowFn, ...rest }) => {
    const { registry } = scope().runtime;
    const metadata = metadataOfFunction(workflowFn);
    if (metadata) checkSchedulable(registry.functionOf(metadata));
    return [registry.targetOfFunction(workflowFn), rest];
  });
}

/** `site` tells where each call comes from. */
export function clientScheduleCalls(site: () => Site): ClientScheduleCalls {
  return calls<ByName>(site, ({ workflowName, workflowClassName, ...rest }) => [
    functionNameOf({ workflowName, workflowClassName }),
    rest,
  ]);
}

function calls<Workflow>(
  site: () => Site,
  takeWorkflow: (given: NewSchedule & Workflow) => [workflow: FunctionName, rest: NewSchedule],
): Calls<Workflow> {
  const toRequest = (given: NewSchedule & Workflow): ScheduleRequest & { options?: ScheduleOptions } => {
    if (!is.object[1](given)) throw new DBOSInvalidArgumentError('A schedule must be given as an object.');
    const [workflow, rest] = takeWorkflow(given);
    return { ...rest, workflow };
  };
  return {
    createSchedule: (given) =>
      rejecting(() => {
        const { options = {}, ...request } = toRequest(given);
        checkOptions('createSchedule', options, OPTION_RULES);
        return createSchedule(site(), { ...request, ...options });
      }),
    async applySchedules(given) {
      if (!Array.isArray(given)) throw new DBOSInvalidArgumentError('applySchedules needs a list of schedules.');
      return applySchedules(site(), given.map(toRequest));
    },
    listSchedules: async (filter) => listSchedules(site(), filter),
    getSchedule: async (name) => getSchedule(site(), name),
    updateSchedule: async (name, changes) => updateSchedule(site(), name, changes),
    pauseSchedule: async (name) => pauseSchedule(site(), name),
    resumeSchedule: async (name) => resumeSchedule(site(), name),
    deleteSchedule: async (name) => deleteSchedule(site(), name),
    backfillSchedule: async (name, start, end) => backfillSchedule(site(), name, start, end),
    triggerSchedule: async (name) => triggerSchedule(site(), name),
  };
}
