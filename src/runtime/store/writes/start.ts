import { FENCE, type Fence, ownedRows, owns, refusals, type Write, write, type WriteKind } from './kind';

/** A new workflow. Without `owner` it waits in `queue`. */
export interface StartRow {
  id: string;
  name: string;
  class_name: string;
  instance_name: string;
  input: string;
  checked: boolean;
  masks?: Record<number, string>;
  authenticated_user?: string;
  authenticated_roles?: readonly string[];
  assumed_role?: string;
  request?: string;
  parent_id?: string;
  /** The fence of the parent, which must still be its owner's. */
  parent_key?: string;
  parent_epoch?: number;
  generated_by?: string;
  schedule_name?: string;
  attributes?: Record<string, unknown>;
  version?: string;
  owner?: string;
  executor?: string;
  timeout_ms?: number;
  deadline_ms?: number;
  queue?: string;
  partition_key?: string;
  priority?: number;
  delay_ms?: number;
  deduplication_id?: string;
  debounce_limit_ms?: number;
}

/** The reply to a start whose ID exists. Otherwise it is the new key, or `HELD_BY` and an ID. */
export const TAKEN = 'taken';
/** Begins the reply to a start whose deduplication ID is held by the workflow whose ID follows. */
export const HELD_BY = '=';

const parentOwned = `(x.parent_key is null or ${owns('x.parent_key', 'x.parent_epoch')})`;

/** Starts or enqueues workflows that have no deduplication ID. With neither owner nor queue, any process takes one. */
export const start: WriteKind<StartRow> = {
  name: 'start',
  columns: {
    id: 'text',
    name: 'text',
    class_name: 'text',
    instance_name: 'text',
    input: 'text',
    checked: 'boolean',
    masks: 'jsonb',
    authenticated_user: 'text',
    authenticated_roles: 'jsonb',
    assumed_role: 'text',
    request: 'text',
    parent_id: 'text',
    parent_key: 'bigint',
    parent_epoch: 'integer',
    generated_by: 'bigint',
    schedule_name: 'text',
    attributes: 'jsonb',
    version: 'text',
    owner: 'uuid',
    executor: 'text',
    timeout_ms: 'bigint',
    deadline_ms: 'float8',
    queue: 'text',
    partition_key: 'text',
    priority: 'integer',
    delay_ms: 'float8',
  },
  // Keys follow the order of calls, which queues keep. Rows go in by ID, so that two processes that start
  // the same ones cannot deadlock.
  sql: (rows, fresh) => `
    start_keyed as materialized (
      select case when ${parentOwned} then nextval('holdfast.workflow_keys') end as key, x.* from ${rows} x),
    start_new as (
      insert into holdfast.workflows (
        key, id, name, class_name, instance_name, input, checked, masks, authenticated_user, authenticated_roles,
        assumed_role, request, parent_id, generated_by, schedule_name, attributes)
      select key, id, name, class_name, instance_name, input, checked, masks, authenticated_user, authenticated_roles,
        assumed_role, request, parent_id, generated_by, schedule_name, attributes
      from start_keyed where key is not null
      ${fresh ? '' : 'order by id collate "C", key on conflict (id) do nothing returning key'}),
    start_marked as not materialized (
      select *, ${fresh ? 'true' : '(key in (select key from start_new))'} and key is not null as is_new from start_keyed),
    start_runs as (
      insert into holdfast.runs (
        key, epoch, status, code, version, owner, last_owner, executor, wake_at, timeout_ms, deadline, queue,
        partition_key, priority)
      select key, (owner is not null)::integer,
        case when delay_ms is not null then 'DELAYED' when queue is not null then 'ENQUEUED' else 'PENDING' end,
        class_name || chr(31) || instance_name || chr(31) || name, version, owner, owner, executor,
        case when delay_ms is not null then clock_timestamp() + delay_ms * interval '1 ms'
          when owner is null and queue is null then clock_timestamp() end,
        timeout_ms, to_timestamp(deadline_ms / 1000), queue, coalesce(partition_key, ''), coalesce(priority, 0)
      from start_marked where is_new),
    start_replies as (
      select n, case when is_new then key::text when key is not null then '${TAKEN}' end as reply from start_marked)`,
};

/** The CTEs that store the `StartRow`s of a JSON array, for statements other than a group commit. IDs that exist are skipped. */
export function startsFrom(json: string, condition = 'true'): string {
  const columns = Object.entries(start.columns).map((column) => column.join(' '));
  return `given as (select * from json_to_recordset(${json}) as x(n integer, ${columns.join(', ')}) where ${condition}),
    ${start.sql('given', false)}`;
}

/** Enqueues workflows that have a deduplication ID. */
export const startUnlessHeld: WriteKind<{ workflow: StartRow; parent_key?: string; parent_epoch?: number }> = {
  name: 'deduplicate',
  columns: { workflow: 'json', parent_key: 'bigint', parent_epoch: 'integer' },
  sql: (rows) =>
    `deduplicate_replies as (select n, case when ${parentOwned} then holdfast.enqueue(workflow) end as reply from ${rows} x)`,
};

/** Stores what the checks made of the arguments of a workflow that was enqueued without its code, so that they run once. */
export const admit: WriteKind<Fence & Pick<StartRow, 'input' | 'assumed_role' | 'masks'>> = {
  name: 'admit',
  columns: { ...FENCE, input: 'text', assumed_role: 'text', masks: 'jsonb' },
  sql: (rows) => `${ownedRows('admit', rows)},
    admit_by_key as materialized (select jsonb_object_agg(key, jsonb_build_array(input, assumed_role, masks)) as rows from admit_owned),
    admit_stored as (
      update holdfast.workflows set checked = true, input = (select rows from admit_by_key) -> key::text ->> 0,
        assumed_role = nullif((select rows from admit_by_key) -> key::text ->> 1, ''),
        masks = nullif((select rows from admit_by_key) -> key::text -> 2, 'null')
      where key = any (array(select key from admit_owned))),
    ${refusals('admit')}`,
};

/** Where some enqueues of a statement are deduplicated, all take that path, since keys follow the order within one kind. */
export function inCallOrder(writes: Write[]): Write[] {
  if (!writes.some(({ kind }) => kind === startUnlessHeld)) return writes;
  return writes.map((entry) =>
    entry.kind === start && (entry.row as StartRow).queue ? enqueueOneByOne(entry.row as StartRow) : entry,
  );
}

/** The write that can deduplicate. */
export function enqueueOneByOne(row: StartRow): Write {
  return write(
    startUnlessHeld,
    { workflow: row, parent_key: row.parent_key, parent_epoch: row.parent_epoch },
    row.input,
  );
}
