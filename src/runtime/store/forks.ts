import type { Database } from './database';

/** One workflow to copy. */
export interface ForkRow {
  id: string;
  new_id: string;
  start_step: number;
}

/** What the copies of one call have in common. */
export interface ForkSettings {
  version?: string;
  timeoutMS?: number;
  queue?: string;
  partitionKey?: string;
  replacementChildren?: Record<string, string>;
}

const FORK = {
  name: 'fork',
  text: `
    with source as materialized (
      select nextval('holdfast.workflow_keys') as new_key, x.new_id, x.start_step, w.*
      from json_to_recordset($1::json) x(id text, new_id text, start_step integer),
        lateral (select * from holdfast.workflows where id = x.id offset 0) w),
    copied as (
      insert into holdfast.workflows (
        key, id, name, class_name, instance_name, input, checked, masks, authenticated_user, authenticated_roles,
        assumed_role, request, forked_from, attributes)
      select new_key, new_id, name, class_name, instance_name, input, checked, masks, authenticated_user,
        authenticated_roles, assumed_role, request, id, attributes
      from source on conflict (id) do nothing returning key),
    forked as materialized (select * from source where (new_key in (select key from copied)) is true),
    runs_added as (
      insert into holdfast.runs (key, epoch, status, code, version, wake_at, timeout_ms, queue, partition_key)
      select new_key, 1, case when $4::text is null then 'PENDING' else 'ENQUEUED' end,
        class_name || chr(31) || instance_name || chr(31) || name,
        coalesce($2::text, (select version from holdfast.runs where key = forked.key),
          (select version from holdfast.outcomes where key = forked.key)),
        case when $4 is null then now() end, $3::bigint, $4, coalesce($5::text, '')
      from forked),
    steps_copied as (
      insert into holdfast.steps (key, position, rank, started_ms, finished_ms, wake_ms, failed, name, result, child_id)
      select new_key, s.position, s.rank, s.started_ms, s.finished_ms, s.wake_ms, s.failed, s.name, s.result,
        coalesce($6::jsonb ->> s.child_id, s.child_id)
      from forked, lateral (select * from holdfast.steps where key = forked.key and position < start_step offset 0) s),
    events_copied as (
      insert into holdfast.events (key, name, position, value)
      select new_key, e.name, e.position, e.value
      from forked, lateral (select * from holdfast.events where key = forked.key and position < start_step offset 0) e),
    streams_copied as (
      insert into holdfast.stream_entries (key, name, index, position, value)
      select new_key, e.name, row_number() over (partition by new_key, e.name order by e.index) - 1, e.position, e.value
      from forked, lateral (select * from holdfast.stream_entries where key = forked.key and position < start_step offset 0) e)
    select new_id from source
    where (new_key in (select key from copied)) is not true
      and (select forked_from from holdfast.workflows where id = source.new_id) is distinct from source.id`,
};

/** Copies workflows with their history below a step. Returns the new IDs that something other than such a fork has. */
export async function fork(database: Database, rows: ForkRow[], settings: ForkSettings): Promise<string[]> {
  const { version, timeoutMS, queue, partitionKey, replacementChildren = {} } = settings;
  const values = [JSON.stringify(rows), version, timeoutMS, queue, partitionKey, JSON.stringify(replacementChildren)];
  return (await database.run<{ new_id: string }>(FORK, values)).map((row) => row.new_id);
}
