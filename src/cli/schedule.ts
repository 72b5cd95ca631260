import { Command } from 'commander';
import { actOnSchedule, type ScheduleAction } from '../admin/schedule-actions';
import { summarizeSchedules } from '../admin/views/schedules';
import { manage, manageCommand, type ManageOptions } from './manage';
import { formatTime, harmless, printJson, printList } from './output';

/** `holdfast schedule`. */
export function scheduleCommand(): Command {
  const command = new Command('schedule').description('inspect, pause and trigger schedules');
  manageCommand(command, 'list', 'list the schedules with their next runs').action(list);
  const add = (action: ScheduleAction, description: string, past: string): Command =>
    manageCommand(command, `${action} <name>`, description).action((name: string, options: ManageOptions) =>
      manage(options, async ({ management }) => {
        const result = await actOnSchedule(management, action, name);
        if (options.json) return printJson(result);
        console.log(harmless(`${past} ${name}${result.workflowID ? ` as ${result.workflowID}` : '.'}`));
      }),
    );
  add('pause', 'stop a schedule from starting runs', 'Paused');
  add('resume', 'end a pause', 'Resumed');
  add('trigger', 'start one extra run now', 'Triggered');
  return command;
}

function list(options: ManageOptions): Promise<void> {
  return manage(options, async ({ management }) => {
    printList(await summarizeSchedules(management), options, 'There are no schedules.', {
      SCHEDULE: (schedule) => schedule.scheduleName,
      WORKFLOW: (schedule) => schedule.name,
      CRONTAB: (schedule) => schedule.schedule,
      ZONE: (schedule) => schedule.cronTimezone,
      STATUS: ({ status, hasWorker }) => (hasWorker ? status : `${status} (no worker)`),
      'LAST RUN': (schedule) => formatTime(schedule.lastFiredAt),
      'NEXT RUN': (schedule) => formatTime(schedule.nextRunAt),
    });
  });
}
