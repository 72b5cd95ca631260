import type { ClientConfig } from 'pg';
import type { Claimant } from './claims';
import { ADVISORY_LOCK_CLASS, epochMs } from './constants';
import type { Database } from './database';
import { Session } from './session';

/** A process as its peers see it. */
export interface Worker extends Claimant {
  /** Equal for processes that can see each other's process IDs. */
  host: string;
  leaseSeconds: number;
  /** Absent behind a pooler, where no lock can be kept. */
  lockID?: number;
}

/** The `application_name` of a worker's connections, by which a peer finds and ends their transactions. */
export function applicationName(workerID: string): string {
  return `holdfast:${workerID}`;
}

// Recovery from a crashed backend drops all locks without a new postmaster, but it does reset the statistics.
const SERVER_STARTED_AT = 'greatest(pg_postmaster_start_time(), pg_stat_get_bgwriter_stat_reset_time())';

/** A session that holds the worker's lock whenever it is connected. */
export function openWorkerSession(config: ClientConfig, { lockID }: Worker): Session {
  return new Session(config, async (connection) => {
    if (lockID === undefined) return;
    // Shared, because an earlier session of this worker may not have been noticed as dead yet.
    await connection.query(
      `set default_transaction_isolation = 'read committed'; select pg_advisory_lock_shared(${ADVISORY_LOCK_CLASS}, ${lockID})`,
    );
  });
}

/** Renews the worker's lease, adding its row if there is none. Returns the database's time. */
export async function heartbeat(session: Session, worker: Worker): Promise<number> {
  const returning = `returning ${epochMs('clock_timestamp()')} as now`;
  let [row] = await session.query<{ now: number }>(
    `update holdfast.workers set heartbeat_at = clock_timestamp(), server_started_at = ${SERVER_STARTED_AT}
     where id = $1 ${returning}`,
    [worker.id],
  );
  if (!row) {
    const { id, executor, version, codes, queues, host, leaseSeconds, lockID } = worker;
    [row] = await session.query<{ now: number }>(
      `insert into holdfast.workers (
         id, executor, version, codes, queues, host, pid, lease_seconds, lock_id, server_started_at, started_at, heartbeat_at)
       values ($1, $2, $3, $4, $5, $6, $7, $8, $9, ${SERVER_STARTED_AT}, now(), now()) ${returning}`,
      [id, executor, version, codes, queues, host, process.pid, leaseSeconds, lockID],
    );
  }
  return (row as { now: number }).now;
}

/** Another process, with the evidence on whether it lives. */
export interface Peer {
  id: string;
  executor: string;
  host: string;
  pid: number;
  heartbeat_at: string;
  /** Counted from the server's start at the earliest: nobody could renew a lease while it was down. */
  lease_left_ms: number;
  /** It missed a heartbeat, and the lock that it took in this run of the server is gone. */
  lock_lost: boolean;
  /** It has the same code and version as the asking worker. */
  alike: boolean;
}

/** Who owns what. */
export interface Survey {
  peers: Peer[];
  /** Owners of workflows that are no longer workers. */
  departed: string[];
  /** `key:epoch` of each workflow that the asking worker owns. */
  owned: string[];
}

const SURVEY = {
  name: 'survey',
  text: `
    with recursive owners as (
      (select owner from holdfast.runs where owner is not null order by owner limit 1)
      union all
      select following.owner from owners,
        lateral (select owner from holdfast.runs where owner > owners.owner order by owner limit 1) following)
    select
      (select coalesce(json_agg(peer), '[]') from (
        select id, executor, host, pid, heartbeat_at::text,
          lease_seconds * 1000 - extract(epoch from now() - greatest(heartbeat_at, ${SERVER_STARTED_AT})) * 1000 as lease_left_ms,
          case when lock_id is not null and server_started_at = ${SERVER_STARTED_AT} and heartbeat_at < now() - interval '1.2 s'
            then not exists (
              select from pg_locks
              where locktype = 'advisory' and classid = ${ADVISORY_LOCK_CLASS} and objid = lock_id::oid and objsubid = 2)
            else false end as lock_lost,
          exists (select from holdfast.workers own
            where own.id = $1 and own.codes = w.codes and own.version is not distinct from w.version) as alike
        from holdfast.workers w where id <> $1) peer) as peers,
      (select coalesce(json_agg(owner), '[]') from owners
       where owner <> $1 and not exists (select from holdfast.workers where id = owner)) as departed,
      (select coalesce(json_agg(key || ':' || epoch), '[]') from holdfast.runs where owner = $1) as owned`,
};

/** Looks at all workers and owners with one statement. */
export async function survey(database: Database, workerID: string): Promise<Survey> {
  return (await database.run<Survey>(SURVEY, [workerID]))[0] as Survey;
}

/** Removes a worker, unless it has sent a heartbeat since `heartbeatAt`. Tells whether it is gone. */
export async function removeWorker(database: Database, id: string, heartbeatAt: string): Promise<boolean> {
  const text = `delete from holdfast.workers where id = $1 and heartbeat_at = $2 returning id`;
  return (await database.run({ name: 'remove_worker', text }, [id, heartbeatAt])).length > 0;
}

/**
 * The server's side of one of a worker's connections: its process ID, or behind a pooler, where that is unknown, the
 * `application_name` that its transaction has taken.
 */
export type Backend = string;

const IS_BACKEND = 'backend in (pid::text, application_name)';

/** Rolls back a worker's open transactions, or that of one backend, so that their row locks hold nobody up. */
export async function endTransactionsOf(database: Database, workerID: string, only?: Backend): Promise<void> {
  const text = `select pg_terminate_backend(pid) from pg_stat_activity, cast($2 as text) backend
    where starts_with(application_name, $1) and xact_start is not null and pid <> pg_backend_pid()
      and (backend is null or ${IS_BACKEND})`;
  await database.run({ name: 'end_transactions', text }, [applicationName(workerID), only]);
}

/** Those of the backends that are executing a statement. */
export async function activeBackends(database: Database, backends: Backend[]): Promise<Backend[]> {
  const text = `select backend from pg_stat_activity, unnest($1::text[]) backend where ${IS_BACKEND} and state not like 'idle%'`;
  return (await database.run<{ backend: Backend }>({ name: 'active_backends', text }, [backends])).map(
    (row) => row.backend,
  );
}

/** The CTE `freed`, which makes the workflows of worker $1 due for anyone. */
function disown(recoveries: number, condition: string): string {
  return `freed as (
    update holdfast.runs
    set owner = null, epoch = epoch + 1, wake_at = now(), recovery_attempts = recovery_attempts + ${recoveries}, updated_at = now()
    where ${condition} and key = any (array(
      select key from (select key from holdfast.runs where owner = $1 offset 0) theirs, lateral (
        select from holdfast.runs r where r.key = theirs.key and r.owner::text = $1::text for update) locked))
    returning key)`;
}

const RECOVER = {
  name: 'recover',
  text: `with ${disown(1, 'not exists (select from holdfast.workers where id = $1)')} select count(*)::integer as count from freed`,
};

/** Frees the workflows of a worker that was removed, which counts as a recovery for each. Returns how many. */
export async function recoverFrom(database: Database, workerID: string): Promise<number> {
  return (await database.run<{ count: number }>(RECOVER, [workerID]))[0]?.count ?? 0;
}

const SIGN_OFF = {
  name: 'sign_off',
  text: `with gone as (delete from holdfast.workers where id = $1), ${disown(0, 'true')} select count(*)::integer as count from freed`,
};

/** Removes a worker that stops gracefully, and frees what it still owns. Returns how many workflows that were. */
export async function signOff(database: Database, workerID: string): Promise<number> {
  return (await database.run<{ count: number }>(SIGN_OFF, [workerID]))[0]?.count ?? 0;
}
