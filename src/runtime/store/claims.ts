import { epochMs } from './constants';
import type { Database } from './database';

/** The process that claims work, and what it can run. */
export interface Claimant {
  id: string;
  executor: string;
  /** The `codeKey` of everything that it can run. */
  codes: readonly string[];
  version?: string;
  /** The queues that it serves, besides the engine's own; all if absent. */
  queues?: readonly string[];
}

/** What the names of the engine's own queues begin with. Every process serves them. */
export const INTERNAL_QUEUE_PREFIX = '_holdfast';

/** A workflow that this process now owns. */
export interface ClaimedRow {
  key: string;
  epoch: number;
  id: string;
  code: string;
  input: string;
  checked: boolean;
  authenticated_user?: string | null;
  authenticated_roles?: readonly string[] | null;
  assumed_role?: string | null;
  request?: string | null;
  deadline_ms?: number | null;
  recovery_attempts: number;
  queue?: string | null;
  partition_key?: string;
}

const CLAIMED_COLUMNS = `(run).key, (run).epoch, (run).code, (run).recovery_attempts, (run).queue, (run).partition_key,
  ${epochMs('(run).deadline')} as deadline_ms, (workflow).id, (workflow).input, (workflow).checked,
  (workflow).authenticated_user, (workflow).authenticated_roles, (workflow).assumed_role, (workflow).request`;

/** SQL that is true if a process of the given version counts as the latest, as one without a version does. */
export function isLatestVersion(version: string): string {
  return `(${version} is null or ${version} = (select name from holdfast.versions order by promoted_at desc limit 1))`;
}

/** SQL for how many started workflows of the queue of the run `r` are in worker $1's share. */
const held = (within: string): string => `(select count(*) from holdfast.runs held
  where held.status = 'PENDING' and held.queue = r.queue and ${within} and held.last_owner = $1)`;

// A workflow that was unloaded keeps its place in its last owner's share of a queue; anyone else needs room for it.
const claimDueSql = (lock: string): string => `
    with due as materialized (
      select r.key, r.queue, r.wake_at, share.lane, share.room from holdfast.runs r
      left join lateral (
        select case when q.partitioned then r.partition_key end as lane, q.worker_concurrency -
          case when q.partitioned then ${held('held.partition_key = r.partition_key')} else ${held('true')} end as room
        from holdfast.queues q
        where q.name = r.queue and q.worker_concurrency is not null and r.last_owner is distinct from $1 offset 0) share on true
      where r.status = 'PENDING' and r.owner is null and r.wake_at <= now() and r.code = any ($3::text[])
        and coalesce(r.version = $4, r.version is null and ${isLatestVersion('$4::text')})
        and (r.queue is null or $5::text[] is null or r.queue = any ($5) or starts_with(r.queue, '${INTERNAL_QUEUE_PREFIX}'))
        and (share.room is null or share.room > 0)
      order by r.wake_at limit $6 for update of r ${lock}),
    chosen as materialized (
      select key from (
        select key, room, row_number() over (partition by queue, lane, room is null order by wake_at) as nth from due) ranked
      where room is null or nth <= room),
    unsubscribed as (delete from holdfast.subscriptions where key = any (array(select key from chosen))),
    claimed as (
      update holdfast.runs r
      set epoch = epoch + 1, owner = $1, last_owner = $1, executor = $2, version = $4, wake_at = null,
        deadline = coalesce(deadline, clock_timestamp() + timeout_ms * interval '1 ms'), updated_at = clock_timestamp()
      where key = any (array(select key from chosen))
      returning r as run, (select w from holdfast.workflows w where w.key = r.key) as workflow)
    select ${CLAIMED_COLUMNS} from claimed order by (run).key`;

const CLAIM_DUE = { name: 'claim_due', text: claimDueSql('') };
const CLAIM_DUE_UNLOCKED = { name: 'claim_due_unlocked', text: claimDueSql('skip locked') };

/** Claims started workflows that have no owner and are due: woken, handed over, or left by a dead process. */
export async function claimDue(database: Database, by: Claimant, limit: number): Promise<ClaimedRow[]> {
  const values = [by.id, by.executor, by.codes, by.version, by.queues, limit];
  // Most locks are brief, and skipping their rows would leave those to the next poll. A frozen peer's are not.
  return (await database.runUnlessBlocked<ClaimedRow>(CLAIM_DUE, values)) ?? database.run(CLAIM_DUE_UNLOCKED, values);
}

const CLAIM_QUEUED = {
  name: 'claim_queued',
  text: `select ${CLAIMED_COLUMNS}, limited_partition, retry_ms
    from holdfast.claim_queued($1, $2, $3, $4, $5, $6, $7, ${isLatestVersion('$7::text')} is true)
    order by (run).priority desc, (run).key`,
};

/** A partition that has used up its rate limit, and the time until it may start more. */
export interface RateLimited {
  limited_partition: string;
  retry_ms: number;
}

/** Starts up to `each` enqueued workflows from each partition, within the queue's limits; none if the queue stays locked. */
export async function claimQueued(
  database: Database,
  by: Claimant,
  queue: string,
  partitions: string[],
  each: number,
): Promise<{ claimed: ClaimedRow[]; limited: RateLimited[] }> {
  const values = [queue, partitions, each, by.id, by.executor, by.codes, by.version];
  const rows = (await database.runUnlessBlocked<ClaimedRow & RateLimited>(CLAIM_QUEUED, values)) ?? [];
  return { claimed: rows.filter((row) => row.key !== null), limited: rows.filter((row) => row.key === null) };
}

// Steps from one partition to the next in the index, so the cost does not grow with the backlog.
const PARTITIONS = {
  name: 'partitions',
  text: `
    with recursive found as (
      (select partition_key from holdfast.runs where status = 'ENQUEUED' and queue = $1 and partition_key >= $2
       order by queue, partition_key limit 1)
      union all
      select following.partition_key from found, lateral (
        select partition_key from holdfast.runs
        where status = 'ENQUEUED' and queue = $1 and partition_key > found.partition_key
        order by queue, partition_key limit 1) following)
    select partition_key from found limit $3`,
};

/** The partitions of a queue that have work, in order, beginning with `from`. */
export async function partitionsWithWork(
  database: Database,
  queue: string,
  from: string,
  limit: number,
): Promise<string[]> {
  const rows = await database.run<{ partition_key: string }>(PARTITIONS, [queue, from, limit]);
  return rows.map((row) => row.partition_key);
}
