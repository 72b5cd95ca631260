import { SubjectPrefix } from '../waiting/subjects';
import type { Database } from './database';
import { conclude, RUN_COLUMNS } from './writes/finish';

/** A workflow that was ended from outside. */
export interface EndedRow {
  id: string;
  watched: boolean;
  owned: boolean;
  queue: string | null;
  partition_key: string;
}

/** Selects an `EndedRow` from the CTE that was given to `conclude`. */
export const ENDED_COLUMNS = 'id, watched, owner is not null as owned, queue, partition_key';

/** SQL for the keys of the workflows whose IDs are the first parameter. */
export const KEYS = 'array(select key from holdfast.workflows where id = any ($1::text[]))';

/** The CTE `ending` and those that cancel its workflows. `selection` is what follows WHERE in a query of `runs`. */
export function cancelling(selection: string): string {
  return `ending as materialized (
      select key, epoch, owner, ${RUN_COLUMNS}, (select id from holdfast.workflows w where w.key = r.key) as id,
        'CANCELLED' as status, null as result, false as halted
      from holdfast.runs r where ${selection} for update),
    ${conclude('ending')}`;
}

const CANCEL = {
  name: 'cancel',
  text: `
    with ${cancelling(`key = any (${KEYS}) order by key`)},
    given_up as (
      update holdfast.outcomes set status = 'CANCELLED', result = null, halted = false
      where key = any (${KEYS}) and (status || '' = 'MAX_RECOVERY_ATTEMPTS_EXCEEDED' or halted)
      returning (select id from holdfast.workflows w where w.key = outcomes.key) as id),
    given_up_signals as (insert into holdfast.signals (subject) select '${SubjectPrefix.done}' || id from given_up)
    select ${ENDED_COLUMNS} from ending union all select id, true, false, null, '' from given_up`,
};

/** Cancels those of the workflows that are unfinished or could be resumed. Their owners' next writes fail. */
export function cancel(database: Database, ids: readonly string[]): Promise<EndedRow[]> {
  return database.run(CANCEL, [ids]);
}

/** The IDs of the workflows that these started. */
export async function childrenOf(database: Database, ids: readonly string[]): Promise<string[]> {
  const text = 'select id from holdfast.workflows where parent_id = any ($1::text[])';
  return (await database.query<{ id: string }>(text, [ids])).map((row) => row.id);
}

/** Those of the IDs that no workflow has. */
export async function unknownIDs(database: Database, ids: readonly string[]): Promise<string[]> {
  const text =
    'select x as id from unnest($1::text[]) x where not exists (select from holdfast.workflows w where w.id = x offset 0)';
  return (await database.query<{ id: string }>(text, [ids])).map((row) => row.id);
}

const RESUME = {
  name: 'resume',
  text: `
    with stopped as (
      delete from holdfast.outcomes
      where key = any (${KEYS}) and (status || '' in ('CANCELLED', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED') or halted)
      returning *),
    restarted as (
      insert into holdfast.runs (key, epoch, status, code, version, wake_at, timeout_ms, queue, partition_key, watched)
      select key, epoch + 1, case when $2::text is null then 'PENDING' else 'ENQUEUED' end,
        (select class_name || chr(31) || instance_name || chr(31) || name from holdfast.workflows w where w.key = stopped.key),
        version, case when $2 is null then now() end, timeout_ms, $2, case when $3 then partition_key else '' end,
        -- Workflows go on waiting for one that is halted.
        halted
      from stopped returning queue, partition_key),
    waiting as materialized (
      select key, queue, partition_key, status from holdfast.runs where key = any (${KEYS}) order by key for update),
    hurried as (
      update holdfast.runs
      set epoch = epoch + 1, status = case when $2 is null then 'PENDING' else 'ENQUEUED' end, queue = $2,
        partition_key = case when $3 then partition_key else '' end, wake_at = case when $2 is null then now() end,
        deduplication_id = null, deadline = null, updated_at = clock_timestamp()
      where key = any (array(select key from waiting where status <> 'PENDING'))
      returning queue, partition_key)
    select * from restarted union select * from hurried`,
};

/**
 * Makes stopped, enqueued and delayed workflows run: at once, or through `queue`. Started ones are left to their course.
 * Returns where there is new work.
 */
export function resume(
  database: Database,
  ids: readonly string[],
  queue: { name: string; partitioned: boolean } | undefined,
): Promise<{ queue: string | null; partition_key: string }[]> {
  return database.run(RESUME, [ids, queue?.name, queue?.partitioned ?? false]);
}
