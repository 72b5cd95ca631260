import { is, type OptionRule } from '../../decorators/config-checks';
import { DBOSInvalidArgumentError } from '../../errors';
import { checkOptions, isName } from '../arguments';
import { INTERNAL_QUEUE_PREFIX } from '../store/claims';
import type { QueueRow } from '../store/queues';

/** At most `limitPerPeriod` workflows start in any `periodSec` seconds, in all processes together. */
export interface QueueRateLimit {
  limitPerPeriod: number;
  periodSec: number;
}

/** The settings of a queue. In a partitioned queue, the three limits hold for each key. */
export interface QueueParameters {
  /** The most that run at once in all processes together. Default: no limit, or 1 in a partitioned queue. */
  concurrency?: number;
  /** The most that run at once in one process. */
  workerConcurrency?: number;
  rateLimit?: QueueRateLimit;
  priorityEnabled?: boolean;
  /** Default `'highest-first'`, with workflows that have no priority last. `'lowest-first'` puts those first. */
  priorityOrder?: 'highest-first' | 'lowest-first';
  partitionQueue?: boolean;
  /** How often the queue is searched for work whose announcement was missed. Default 1000. */
  minPollingIntervalMs?: number;
}

/** What `registerQueue` does if the queue exists. */
export type QueueConflictResolution = 'update_if_latest_version' | 'always_update' | 'never_update';

/** The options of `registerQueue`. */
export interface RegisterQueueOptions extends QueueParameters {
  /** Default `'update_if_latest_version'`; for a client, `'always_update'`. */
  onConflict?: QueueConflictResolution;
}

const RULES: Record<keyof RegisterQueueOptions, OptionRule> = {
  concurrency: is.wholeFrom(0),
  workerConcurrency: is.wholeFrom(0),
  rateLimit: [
    '{ limitPerPeriod: a whole number from 1, periodSec: a number above 0 }',
    (value) => {
      const { limitPerPeriod, periodSec } = Object(value) as QueueRateLimit;
      return is.wholeFrom(1)[1](limitPerPeriod) && is.positive[1](periodSec) && periodSec < 1e10;
    },
  ],
  priorityEnabled: is.flag,
  priorityOrder: is.oneOf('highest-first', 'lowest-first'),
  partitionQueue: is.flag,
  minPollingIntervalMs: is.positive,
  onConflict: is.oneOf('update_if_latest_version', 'always_update', 'never_update'),
};

/** Throws if users may not give a queue this name. */
export function checkQueueName(name: string): void {
  if (isName(name, 255) && !/\p{Cc}/u.test(name) && !name.startsWith(INTERNAL_QUEUE_PREFIX)) return;
  throw new DBOSInvalidArgumentError(
    `A queue's name must have 1 to 255 bytes, no control characters, and not begin with ${INTERNAL_QUEUE_PREFIX}; ` +
      `${JSON.stringify(name)} does not.`,
  );
}

/** The error for a per-worker limit above the global one. */
export function workerLimitTooHigh(name: string): Error {
  return new DBOSInvalidArgumentError(
    `Queue ${JSON.stringify(name)}: workerConcurrency must not be above concurrency.`,
  );
}

/** Checks a queue's settings and puts them in the stored form. */
export function toQueueRow(name: string, options: RegisterQueueOptions): QueueRow {
  checkOptions(`Queue ${JSON.stringify(name)}`, options, RULES);
  if ((options.workerConcurrency ?? 0) > (options.concurrency ?? Infinity)) throw workerLimitTooHigh(name);
  return {
    name,
    concurrency: options.concurrency ?? null,
    worker_concurrency: options.workerConcurrency ?? null,
    rate_limit: options.rateLimit?.limitPerPeriod ?? null,
    rate_period_seconds: options.rateLimit?.periodSec ?? null,
    priority_enabled: options.priorityEnabled ?? false,
    lowest_first: options.priorityOrder === 'lowest-first',
    partitioned: options.partitionQueue ?? false,
    polling_interval_ms: options.minPollingIntervalMs ?? null,
  };
}

/** The reverse of `toQueueRow`. */
export function fromQueueRow(row: QueueRow): QueueParameters {
  const { rate_limit: limitPerPeriod, rate_period_seconds: periodSec } = row;
  return {
    concurrency: row.concurrency ?? undefined,
    workerConcurrency: row.worker_concurrency ?? undefined,
    rateLimit: limitPerPeriod === null || periodSec === null ? undefined : { limitPerPeriod, periodSec },
    priorityEnabled: row.priority_enabled,
    priorityOrder: row.lowest_first ? 'lowest-first' : 'highest-first',
    partitionQueue: row.partitioned,
    minPollingIntervalMs: row.polling_interval_ms ?? undefined,
  };
}
