import { epochMs } from './constants';
import type { Database } from './database';
import { cancelling, type EndedRow, ENDED_COLUMNS } from './lifecycle';
import type { QueueRow } from './queues';

/** How many rows one statement of housekeeping handles. */
export const CHORE_SIZE = 1000;

/** What there is to do, now and next. Times are the database's, in milliseconds. */
export interface Agenda {
  now: number;
  has_signals: boolean;
  has_due: boolean;
  next_due: number | null;
  next_delayed: number | null;
  next_deadline: number | null;
  queues: (QueueRow & { has_work: boolean })[];
}

const first = (column: string, condition: string): string =>
  epochMs(`(select ${column} from holdfast.runs where ${condition} order by ${column} limit 1)`);

const AGENDA = {
  name: 'agenda',
  text: `select ${epochMs('now()')} as now,
    (select true from holdfast.signals order by serial limit 1) is true as has_signals,
    ${first('wake_at', `status = 'PENDING' and owner is null and wake_at <= now()`)} is not null as has_due,
    ${first('wake_at', `status = 'PENDING' and owner is null and wake_at > now()`)} as next_due,
    ${first('wake_at', `status = 'DELAYED'`)} as next_delayed,
    ${first('deadline', 'deadline is not null')} as next_deadline,
    (select coalesce(json_agg(listed), '[]') from (
      select q.*, (select true from holdfast.runs where status = 'ENQUEUED' and queue = q.name
        order by queue, partition_key limit 1) is true as has_work
      from holdfast.queues q) listed) as queues`,
};

/** The one statement with which a process polls for work, however many workflows wait. */
export async function readAgenda(database: Database): Promise<Agenda> {
  return (await database.run<Agenda>(AGENDA, []))[0] as Agenda;
}

// A workflow subscribes, commits, and only then looks at what it waits for. So either it sees the cause of a signal, or
// this statement sees its subscription. One that is not unloaded yet keeps the mark and comes back at once.
const RELAY = {
  name: 'relay',
  text: `
    with taken as (
      delete from holdfast.signals where serial = any (array(
        select serial from holdfast.signals order by serial limit ${CHORE_SIZE} for update skip locked))
      returning subject),
    woken as materialized (
      select key from holdfast.runs where status = 'PENDING' and key = any (array(
        select s.key from taken, lateral (select key from holdfast.subscriptions where subject = taken.subject offset 0) s))
      order by key for no key update),
    marked as (update holdfast.runs set wake_at = least(wake_at, now()) where key = any (array(select key from woken))),
    unsubscribed as (delete from holdfast.subscriptions where key = any (array(select key from woken)))
    select (select count(*) from taken)::integer as signals, (select count(*) from woken)::integer as woken`,
};

/** Makes the unloaded workflows due that wait for something which has happened. */
export async function relaySignals(database: Database): Promise<{ signals: number; woken: number }> {
  const rows = await database.runUnlessBlocked<{ signals: number; woken: number }>(RELAY, []);
  return rows?.[0] ?? { signals: 0, woken: 0 };
}

const END_DELAYS = {
  name: 'end_delays',
  text: `
    update holdfast.runs
    set status = case when queue is null then 'PENDING' else 'ENQUEUED' end, wake_at = case when queue is null then wake_at end,
      deduplication_id = case when debounce_until is null then deduplication_id end, updated_at = clock_timestamp()
    where key = any (array(
      select key from holdfast.runs where status = 'DELAYED' and wake_at <= now() order by wake_at limit ${CHORE_SIZE} for update))
    returning queue, partition_key`,
};

/** Moves delayed workflows whose time has come into their queues. */
export function endDelays(database: Database): Promise<{ queue: string | null; partition_key: string }[]> {
  return database.run(END_DELAYS, []);
}

const CANCEL_OVERDUE = {
  name: 'cancel_overdue',
  text: `
    with ${cancelling(`deadline <= now() order by deadline limit ${CHORE_SIZE}`)}
    select ${ENDED_COLUMNS} from ending`,
};

/** Cancels workflows whose deadline has passed. */
export async function cancelOverdue(database: Database): Promise<EndedRow[]> {
  return (await database.runUnlessBlocked<EndedRow>(CANCEL_OVERDUE, [])) ?? [];
}
