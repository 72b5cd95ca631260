import type { TestDatabase } from '../../test/support/database';
import type { BankProcess } from '../rig/bank-process';
import { type Gauge, megabytes, things } from './flatness';

/** One reading of everything that could leak, by name. */
export type Footprint = Map<string, { value: number; gauge: Gauge }>;

/** Measures each process's heap, the connections, and each of the engine's tables. The bank's ledger is meant to grow. */
export async function readFootprint(database: TestDatabase, fleet: BankProcess[], rate: number): Promise<Footprint> {
  const footprint: Footprint = new Map();
  for (const member of fleet) {
    footprint.set(`${member.name} heap`, { value: (await member.measureMemory()).heap, gauge: megabytes(2) });
  }
  const [{ connections }] = await database.query<{ connections: number }>(
    `select count(*)::integer as connections from pg_stat_activity
     where backend_type = 'client backend' and application_name <> 'test'`,
  );
  footprint.set('connections', { value: connections, gauge: things(2 * fleet.length) });

  const tables = await database.query<{ name: string; bytes: number }>(
    `select relid::regclass::text as name, pg_total_relation_size(relid)::float8 as bytes
     from pg_stat_user_tables where schemaname = 'holdfast' order by 1`,
  );
  for (const { name, bytes } of tables) {
    const [{ count }] = await database.query<{ count: number }>(`select count(*)::integer from ${name}`);
    footprint.set(`${name} size`, { value: bytes, gauge: megabytes(1) });
    footprint.set(`${name} rows`, { value: count, gauge: things(3 * rate) });
  }
  return footprint;
}
