import type { Logger } from 'holdfast';
import { type TestDatabase, until } from '../support';

/** A crontab whose next slot is years away. */
export const RARELY = '0 0 29 2 mon';
export const EVERY_SECOND = '* * * * * *';

/** A logger that keeps its entries as "level message". */
export function keptLog(): { logger: Logger; lines: string[] } {
  const lines: string[] = [];
  const keep = (level: string) => (message: unknown) => void lines.push(`${level} ${String(message)}`);
  return { lines, logger: { debug: () => {}, info: keep('info'), warn: keep('warn'), error: keep('error') } };
}

/** The database's time. */
export async function now(db: TestDatabase): Promise<number> {
  return (await db.query('select floor(extract(epoch from clock_timestamp()) * 1000)::float8 as ms'))[0].ms;
}

/** The slots of a schedule's runs, in order. */
export async function slotsOf(db: TestDatabase, name: string): Promise<number[]> {
  const rows = await db.query(
    'select right(workflow_id, 24) as slot from holdfast.workflow_status where schedule_name = $1 order by 1',
    [name],
  );
  return rows.map((row) => Date.parse(row.slot));
}

/** Waits until a schedule has started a slot later than `time`, by default now. Gives all its slots. */
export async function untilFired(db: TestDatabase, name: string, time?: number): Promise<number[]> {
  const after = time ?? (await now(db));
  return until(async () => {
    const slots = await slotsOf(db, name);
    return slots.some((slot) => slot > after) && slots;
  }, `a run of ${name}`);
}

/** Makes it look as if no process had been there for the schedules for that much longer. */
export async function extendDowntime(db: TestDatabase, ms: number): Promise<void> {
  await db.query('update holdfast.schedules set position_ms = position_ms - $1', [ms]);
}

/** Every second from the first of these slots to the last. */
export function everySecondOf(slots: number[]): number[] {
  return Array.from({ length: (slots.at(-1)! - slots[0]) / 1000 + 1 }, (_, index) => slots[0] + index * 1000);
}
