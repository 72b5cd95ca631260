import { isLatestVersion } from './claims';
import type { Database } from './database';
import { KEYS } from './lifecycle';

/** A queue's stored settings. */
export interface QueueRow {
  name: string;
  concurrency: number | null;
  worker_concurrency: number | null;
  rate_limit: number | null;
  rate_period_seconds: number | null;
  priority_enabled: boolean;
  lowest_first: boolean;
  partitioned: boolean;
  polling_interval_ms: number | null;
}

const SETTINGS = `concurrency, worker_concurrency, rate_limit, rate_period_seconds, priority_enabled, lowest_first,
  partitioned, polling_interval_ms`;

/** All queues. */
export function readQueues(database: Database): Promise<QueueRow[]> {
  return database.run({ name: 'queues', text: `select name, ${SETTINGS} from holdfast.queues order by name` }, []);
}

/** The queue with this name, if there is one. */
export async function readQueue(database: Database, name: string): Promise<QueueRow | undefined> {
  return (await readQueues(database)).find((row) => row.name === name);
}

/** Adds a queue. One that exists is replaced if `replace` is true and `version` is absent or the latest. */
export async function saveQueue(database: Database, row: QueueRow, replace: boolean, version?: string): Promise<void> {
  const given = `select ${SETTINGS} from json_populate_record(null::holdfast.queues, $1)`;
  await database.query(
    `insert into holdfast.queues (name, ${SETTINGS}) select $1::json ->> 'name', * from (${given}) given
     on conflict (name) do update set (${SETTINGS}) = (${given}) where $2 and ${isLatestVersion('$3::text')}`,
    [JSON.stringify(row), replace, version],
  );
}

/** Changes some settings of a queue, unless that would put its per-worker limit above its global one. */
export async function updateQueue(database: Database, name: string, changes: Partial<QueueRow>): Promise<boolean> {
  const rows = await database.query(
    `update holdfast.queues q set (${SETTINGS}) = (select ${SETTINGS} from json_populate_record(q, $2))
     where name = $1 and (select worker_concurrency > concurrency from json_populate_record(q, $2)) is not true
     returning name`,
    [name, JSON.stringify(changes)],
  );
  return rows.length > 0;
}

/** Deletes a queue. Its workflows stay, and run if the name is registered again. */
export async function removeQueue(database: Database, name: string): Promise<void> {
  await database.query(
    'with starts as (delete from holdfast.queue_starts where queue = $1) delete from holdfast.queues where name = $1',
    [name],
  );
}

/** Forgets starts that no rate limit counts any more, for partitions that are never claimed from again. */
export async function pruneQueueStarts(database: Database): Promise<void> {
  await database.query(
    `delete from holdfast.queue_starts s where started_at < now() - coalesce(
       (select rate_period_seconds from holdfast.queues where name = s.queue), 0) * interval '1 s'`,
  );
}

/** Changes the stored priority of a workflow that waits in a queue. */
export async function reprioritize(database: Database, id: string, priority: number): Promise<void> {
  await database.query(
    `update holdfast.runs set priority = $2, updated_at = now() where key = any (${KEYS}) and status || '' <> 'PENDING'`,
    [[id], priority],
  );
}

/** Makes a workflow that has not started wait until a time. */
export async function delayUntil(database: Database, id: string, epochMs: number): Promise<void> {
  await database.query(
    `update holdfast.runs set status = 'DELAYED', wake_at = to_timestamp($2::float8 / 1000), updated_at = now()
     where key = any (${KEYS}) and status || '' <> 'PENDING'`,
    [[id], epochMs],
  );
}
