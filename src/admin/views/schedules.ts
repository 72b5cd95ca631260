import { displayName } from '../../decorators/registry';
import type { WorkflowSchedule } from '../../scheduler/types';
import type { Management } from '../management';

/** A schedule without its context, which is an argument of its runs and may be a masked one. */
export interface ScheduleSummary extends Omit<WorkflowSchedule, 'context'> {
  /** The function, as `Class.method`. */
  name: string;
}

/** All schedules, by name. */
export async function summarizeSchedules(management: Management): Promise<ScheduleSummary[]> {
  return (await management.listSchedules()).map(({ context, ...schedule }) => ({
    ...schedule,
    name: displayName({ className: schedule.workflowClassName, instanceName: '', name: schedule.workflowName }),
  }));
}
