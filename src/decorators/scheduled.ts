import { noteOnMethod } from './decorate';
import type { MethodDecorator } from './metadata';
import { Note } from './notes';
import type { AsyncMethod } from './operations';

/** What becomes of the slots that pass while the application is not running. */
export enum SchedulerMode {
  /** They are made up for. */
  ExactlyOncePerInterval = 'ExactlyOncePerInterval',
  /** They are skipped. */
  ExactlyOncePerIntervalWhenActive = 'ExactlyOncePerIntervalWhenActive',
}

/** When and how a `@Scheduled` workflow runs. */
export class SchedulerConfig {
  /** Five fields, or six with the second first. Default: every minute. */
  crontab?: string = '* * * * *';
  /** Default: `ExactlyOncePerInterval`. */
  mode?: SchedulerMode = SchedulerMode.ExactlyOncePerInterval;
  /** The queue that the runs go through. Default: none, so they start at once. */
  queueName?: string;
  /** The IANA zone in which the crontab is read, such as `Europe/Paris`. Default: that of the process. */
  timezone?: string;
}

/** The schedule of a method. */
export const SCHEDULED = new Note<SchedulerConfig>('@Scheduled');

/** Runs a static workflow once for each slot of a crontab. It gets the slot's time and the time of its start, as Dates. */
export function Scheduled(config: SchedulerConfig = {}): MethodDecorator<AsyncMethod> {
  return noteOnMethod(SCHEDULED, config);
}
