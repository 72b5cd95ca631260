import type { Database } from './database';
import { type StartRow, startsFrom } from './writes/start';

const COUNT_ENQUEUED = {
  name: 'count_enqueued',
  text: `
    select count(*)::integer as count from (
      select from holdfast.runs where status = 'ENQUEUED' and queue = $1 and partition_key = $2
      order by priority desc, key limit $3) waiting`,
};

/** How many workflows wait in a partition of a queue, counting no further than `limit`. */
export async function countEnqueued(
  database: Database,
  queue: string,
  partitionKey: string,
  limit: number,
): Promise<number> {
  const [row] = await database.run<{ count: number }>(COUNT_ENQUEUED, [queue, partitionKey, limit]);
  return row?.count ?? 0;
}

// After a rebalance, the old and the new reader of a partition may write overlapping runs of messages at once. Places in
// the queue are drawn under a lock, or the tail of the run that commits second could come before the head of the first.
const ENQUEUE_IN_TURN = {
  name: 'enqueue_in_turn',
  text: `
    with turn as materialized (select $2::json as list from pg_advisory_xact_lock(hashtextextended($1, 0))),
    ${startsFrom('(select list from turn)')}
    select count(*) from start_replies`,
};

/** Enqueues workflows in one commit, behind all that were enqueued in the same `lane`. IDs that exist are skipped. */
export async function enqueueInTurn(database: Database, lane: string, rows: readonly StartRow[]): Promise<void> {
  await database.run(ENQUEUE_IN_TURN, [lane, JSON.stringify(rows)]);
}

const STORE_FAILED = {
  name: 'store_failed',
  text: `
    with stored as (
      insert into holdfast.workflows (key, id, name, class_name, instance_name, input, checked, masks)
      select nextval('holdfast.workflow_keys'), id, name, class_name, instance_name, input, checked, masks
      from json_populate_record(null::holdfast.workflows, $1)
      on conflict (id) do nothing returning key)
    insert into holdfast.outcomes (key, epoch, status, result, halted, recovery_attempts, partition_key, priority)
    select key, 0, 'ERROR', $2, false, 0, '', 0 from stored`,
};

/** Stores a workflow that has failed with `error` before it could start, unless its ID exists. */
export async function storeFailed(database: Database, row: StartRow, error: string | null): Promise<void> {
  await database.run(STORE_FAILED, [JSON.stringify(row), error]);
}
