import type { TestDatabase } from '../../test/support/database';
import type { Violations } from '../rig/command';

/** Which processes hold a lease, and since when. One that lost its lease comes back with a later time. */
export interface Leases {
  holders: string;
  /** The age of the oldest heartbeat. */
  silentSeconds: number;
}

/** Looks at the leases as peers do. */
export async function readLeases(database: TestDatabase): Promise<Leases> {
  const [leases] = await database.query<Leases>(
    `select string_agg(executor || ' since ' || started_at, ', ' order by executor) as holders,
       extract(epoch from clock_timestamp() - min(heartbeat_at))::float8 as "silentSeconds" from holdfast.workers`,
  );
  return leases;
}

/** The leases are the same in every reading, none ran out, and no workflow was taken over. Gives the longest silence. */
export async function checkLeases(
  database: TestDatabase,
  readings: Leases[],
  leaseSeconds: number,
  violations: Violations,
): Promise<number> {
  const check = 'no live process loses its lease';
  const holders = new Set(readings.map((reading) => reading.holders));
  if (holders.size > 1) violations.add(check, [...holders].join(', and then '));
  const longest = Math.max(...readings.map((reading) => reading.silentSeconds));
  if (longest > leaseSeconds) violations.add(check, `a process sent no heartbeat for ${longest} s`);
  const [{ count }] = await database.query<{ count: number }>(
    'select count(*)::integer from holdfast.workflow_status where recovery_attempts > 0',
  );
  if (count > 0) violations.add(check, `${count} workflows were taken over`);
  return longest;
}
