import { SubjectPrefix } from '../waiting/subjects';
import type { Database } from './database';
import { KEYS } from './lifecycle';

/** The CTEs that delete the finished workflows among `keys`. In one statement, nothing of them is ever left over. */
function purge(keys: string): string {
  const tables = ['workflows', 'steps', 'messages', 'events', 'stream_entries', 'subscriptions'];
  return `gone as (delete from holdfast.outcomes where key = any (${keys}) returning key),
    ${tables.map((table) => `${table}_gone as (delete from holdfast.${table} where key = any (array(select key from gone)))`).join(',\n')}`;
}

const DELETE = { name: 'delete', text: `with ${purge(KEYS)} select` };

/** Deletes those of the workflows that are finished. */
export async function deleteFinished(database: Database, ids: readonly string[]): Promise<void> {
  await database.run(DELETE, [ids]);
}

// An unfinished workflow needs those that it started, joined or awaits: replay may ask for their results again.
const EXPIRE = {
  name: 'expire',
  text: `
    with old as materialized (
      select key, finished_at from holdfast.outcomes
      where finished_at >= $1::timestamptz and finished_at < now() - $2::float8 * interval '1 s'
      order by finished_at limit $3),
    ${purge(`array(
      select old.key from old, lateral (select id, parent_id from holdfast.workflows where key = old.key offset 0) w
      where (select true from holdfast.runs where key = (select key from holdfast.workflows where id = w.parent_id)) is null
        and (select true from holdfast.steps s where s.child_id = w.id
          and (select true from holdfast.runs where key = s.key) limit 1) is null
        and (select true from holdfast.subscriptions s where s.subject = '${SubjectPrefix.done}' || w.id
          and (select true from holdfast.runs where key = s.key) limit 1) is null)`)}
    select (select count(*) from old)::integer as seen, (select count(*) from gone)::integer as deleted,
      (select max(finished_at) + interval '1 microsecond' from old)::text as next`,
};

/** Deletes one batch of workflows that finished long ago, looking from the time `from` on. */
export async function deleteExpired(
  database: Database,
  from: string,
  ageSeconds: number,
  limit: number,
): Promise<{ seen: number; deleted: number; next: string }> {
  const [row] = await database.run<{ seen: number; deleted: number; next: string }>(EXPIRE, [from, ageSeconds, limit]);
  return row as NonNullable<typeof row>;
}
