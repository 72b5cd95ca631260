import { INTERNAL_QUEUE_PREFIX, isLatestVersion } from './claims';
import type { Database } from './database';

/** Unfinished workflows of one kind that no live process can run. */
export interface StrandedRow {
  code: string;
  version: string | null;
  queue: string | null;
  count: number;
}

/** Finds the work whose code, version or queue no live process has. */
export function findStranded(database: Database): Promise<StrandedRow[]> {
  return database.query(`
    select * from (
      select code, version, queue, count(*)::integer as count, bool_or(status <> 'PENDING') as enqueued
      from holdfast.runs where owner is null group by code, version, queue) work
    where (enqueued and queue is not null and not exists (select from holdfast.queues where name = work.queue))
      or not exists (
        select from holdfast.workers w
        where work.code = any (w.codes)
          and coalesce(work.version = w.version, work.version is null and ${isLatestVersion('w.version')})
          and (work.queue is null or w.queues is null or work.queue = any (w.queues)
            or starts_with(work.queue, '${INTERNAL_QUEUE_PREFIX}')))
    order by count desc`);
}
