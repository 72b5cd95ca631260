import { DBOSNotRegisteredError } from '../errors';
import type { Management } from './management';

/** What can be done to a schedule. */
export type ScheduleAction = 'pause' | 'resume' | 'trigger';

/** Acts on a schedule that must exist. A trigger gives the ID of its run. */
export async function actOnSchedule(
  management: Management,
  action: ScheduleAction,
  scheduleName: string,
): Promise<{ scheduleName: string; workflowID?: string }> {
  if (!(await management.getSchedule(scheduleName))) {
    throw new DBOSNotRegisteredError(`There is no schedule named ${JSON.stringify(scheduleName)}.`);
  }
  if (action === 'trigger') {
    return { scheduleName, workflowID: (await management.triggerSchedule(scheduleName)).workflowID };
  }
  await (action === 'pause' ? management.pauseSchedule(scheduleName) : management.resumeSchedule(scheduleName));
  return { scheduleName };
}
