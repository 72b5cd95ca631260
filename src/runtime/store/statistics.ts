import { epochMs } from './constants';
import type { Database } from './database';

/** The unfinished workflows of one queue, or of none, by state. */
export interface BacklogRow {
  queue: string | null;
  delayed: number;
  enqueued: number;
  pending: number;
  /** How long the one that has been enqueued for longest has waited. */
  oldest_seconds: number | null;
}

/** Counts all unfinished workflows, in one pass over them. */
export function countBacklog(database: Database): Promise<BacklogRow[]> {
  const count = (status: string): string => `coalesce(sum(count) filter (where status = '${status}'), 0)::integer`;
  return database.query(`
    select queue, ${count('DELAYED')} as delayed, ${count('ENQUEUED')} as enqueued, ${count('PENDING')} as pending,
      extract(epoch from clock_timestamp() - min(since) filter (where status = 'ENQUEUED'))::float8 as oldest_seconds
    from (select queue, status, count(*), min(updated_at) as since from holdfast.runs group by queue, status) counted
    group by queue order by queue`);
}

/** The workflows that ended in one span of time. */
export interface ThroughputRow {
  /** The span's start, in milliseconds. */
  at: number;
  succeeded: number;
  failed: number;
  cancelled: number;
}

/** Counts the ends of workflows in the latest `spans` spans of `seconds` each. The last span is still running. */
export function countThroughput(database: Database, seconds: number, spans: number): Promise<ThroughputRow[]> {
  const first = (Math.floor(database.clock.now() / 1000 / seconds) - spans + 1) * seconds;
  // The totals need only the index of end times, and the exceptions are few, so no successful row is read.
  return database.query(
    `with unsuccessful as materialized (
       select floor((date_part('epoch', finished_at) - $1::float8) / $2::float8)::integer as span,
         count(*) filter (where status <> 'CANCELLED') as failed, count(*) filter (where status = 'CANCELLED') as cancelled
       from holdfast.outcomes where status <> 'SUCCESS' and finished_at >= to_timestamp($1) group by 1)
     select ($1 + span * $2) * 1000 as at, coalesce(failed, 0)::integer as failed, coalesce(cancelled, 0)::integer as cancelled,
       ((select count(*) from holdfast.outcomes
         where finished_at >= to_timestamp($1 + span * $2) and finished_at < to_timestamp($1 + (span + 1) * $2))
        - coalesce(failed + cancelled, 0))::integer as succeeded
     from generate_series(0, $3::integer - 1) span left join unsuccessful using (span) order by span`,
    [first, seconds, spans],
  );
}

/** A process that has not signed off. Times are in milliseconds. */
export interface WorkerRow {
  id: string;
  executor: string;
  version: string | null;
  codes: string[];
  queues: string[] | null;
  started_at: number;
  silent_ms: number;
  /** The workflows that it holds in memory. */
  active: number;
}

/** All workers, the oldest first. */
export function readWorkers(database: Database): Promise<WorkerRow[]> {
  return database.query(`
    select id, executor, version, to_json(codes) as codes, to_json(queues) as queues,
      ${epochMs('started_at')} as started_at, ${epochMs('clock_timestamp() - heartbeat_at')} as silent_ms,
      coalesce(active, 0)::integer as active
    from holdfast.workers left join (
      select owner as id, count(*) as active from holdfast.runs where owner is not null group by owner) held using (id)
    order by started_at`);
}
