/** Whether a schedule fires. */
export type ScheduleStatus = 'ACTIVE' | 'PAUSED';

/** How a stored schedule runs. */
export interface ScheduleOptions {
  /** The IANA zone in which the crontab is read. Default: that of the process that stores the schedule. */
  cronTimezone?: string | null;
  /** Makes up for the slots that pass while the application is down or the schedule is paused. Default: false. */
  automaticBackfill?: boolean;
  /** The queue that the runs go through. Default: none, so they start at once. */
  queueName?: string | null;
}

/** What to change about a stored schedule. Null puts the zone or the queue back to its default. */
export interface ScheduleChanges extends ScheduleOptions {
  /** The crontab. */
  schedule?: string;
  context?: unknown;
}

/** A schedule, stored or from `@Scheduled`. Times are ISO 8601 text. */
export interface WorkflowSchedule {
  scheduleId: string;
  scheduleName: string;
  workflowName: string;
  /** Empty for a free function. */
  workflowClassName: string;
  /** The crontab. */
  schedule: string;
  status: ScheduleStatus;
  /** Undefined if there is none, or if it takes a serializer that this process lacks. */
  context: unknown;
  cronTimezone: string;
  automaticBackfill: boolean;
  queueName: string | null;
  /** The latest slot that it started by itself. */
  lastFiredAt: string | null;
  /** The next slot to come; null while it is paused. */
  nextRunAt: string | null;
  /** It comes from `@Scheduled`, so only the code changes it. */
  declared: boolean;
  /** A running process of the latest version has its code. Without one it does not fire. */
  hasWorker: boolean;
}

/** Which schedules to list. Each field takes one value, or several of which one must match. */
export interface ScheduleFilter {
  status?: ScheduleStatus | readonly ScheduleStatus[];
  workflowName?: string | readonly string[];
  scheduleNamePrefix?: string | readonly string[];
}
