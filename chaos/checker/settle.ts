import { setTimeout as sleep } from 'node:timers/promises';
import type { TestDatabase } from '../../test/support/database';
import type { Customers } from '../load/customers';
import { forSeconds } from '../load/pace';
import { note, type Violations } from '../rig/command';

/** How long the bank gets to finish its work once the load has stopped. */
const DUE_SECONDS = 90;
/** A bank that is late has failed, but may go on, since only finished books show whether it lost anything too. */
const LATE_SECONDS = 300;
/** The longest that `settle` takes. */
export const SETTLE_SECONDS = DUE_SECONDS + LATE_SECONDS;

/** For the evidence: what the unfinished workflows wait for, and who holds locks. */
const WHY_STUCK = [
  `select id, status, executor, owner, wake_at, array(
     select concat_ws(' ', name, case when rank is null then 'until ' || to_timestamp(wake_ms / 1000.0) end)
     from holdfast.steps s where s.key = r.key order by position) as steps
   from holdfast.runs r join holdfast.workflows using (key) order by key limit 100`,
  `select application_name, state, wait_event, xact_start, left(query, 80) as query from pg_stat_activity
   where xact_start < now() - interval '5 s'`,
];

/** Waits until all that was asked for by now is done, or the time is up. It restarts and repairs nothing. */
export async function settle(database: TestDatabase, customers: Customers, violations: Violations): Promise<void> {
  const slot = `interest ${Math.floor(Date.now() / 1000)}`;
  if (await finishesWithin(DUE_SECONDS, database, customers, slot)) return;
  violations.add('the backlog is cleared in time', `work was left after ${DUE_SECONDS} s`);
  if (await finishesWithin(LATE_SECONDS, database, customers, slot)) return;
  for (const { payment } of customers.open) violations.add('each request is answered in the end', payment.reference);
  for (const sql of WHY_STUCK) for (const row of await database.query(sql)) note(JSON.stringify(row));
}

async function finishesWithin(
  seconds: number,
  database: TestDatabase,
  customers: Customers,
  slot: string,
): Promise<boolean> {
  const wires = customers.orders.filter((order) => order.kind === 'wire').length;
  for (const inTime = forSeconds(seconds); inTime(); await sleep(250)) {
    if (customers.open.size > 0) continue;
    const [{ done }] = await database.query<{ done: boolean }>(
      `select not exists (select from holdfast.workflow_status where completed_at is null)
        and (select count(distinct reference) from ledger where reference like 'wire-%') >= $1
        and exists (select from ledger where reference = $2) as done`,
      [wires, slot],
    );
    if (done) return true;
  }
  return false;
}
