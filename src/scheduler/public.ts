export { Scheduled, SchedulerConfig, SchedulerMode } from '../decorators/scheduled';
export type { ScheduleChanges, ScheduleFilter, ScheduleOptions, ScheduleStatus, WorkflowSchedule } from './types';
