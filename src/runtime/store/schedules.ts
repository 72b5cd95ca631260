import { isLatestVersion } from './claims';
import { epochMs } from './constants';
import type { Database } from './database';
import type { Worker } from './workers';
import { type StartRow, startsFrom } from './writes/start';

/** What a schedule runs, and when. */
export interface ScheduleDefinition {
  name: string;
  workflow_name: string;
  class_name: string;
  crontab: string;
  timezone: string;
  /** Encoded; null for none. */
  context: string | null;
  catch_up: boolean;
  queue: string | null;
}

/** A schedule as it is stored. */
export interface ScheduleRow extends ScheduleDefinition {
  id: string;
  paused: boolean;
  revision: number;
  position_ms: number;
  last_slot_ms: number | null;
  rest_until_ms: number;
  /** It comes from `@Scheduled`. */
  declared: boolean;
  declarers: string[];
  /** A running process is able to fire it. */
  served: boolean;
}

/** Which schedules to read. What is left out does not narrow the choice. */
export interface ScheduleSelection {
  names?: readonly string[];
  prefixes?: readonly string[];
  workflowNames?: readonly string[];
  paused?: readonly boolean[];
}

const NOW = epochMs('clock_timestamp()');
const DEFINITION = 'workflow_name, class_name, crontab, timezone, context, catch_up, queue';
const definitionOf = (row: string): string => DEFINITION.replace(/\w+/g, `${row}.$&`);

const anyWorker = (condition: string): string =>
  `exists (select from holdfast.workers w where ${condition} and ${isLatestVersion('w.version')})`;
const STILL_DECLARED = anyWorker('w.id = any (s.declarers)');
const CODE_IS_RUNNING = anyWorker(`s.class_name || chr(31) || chr(31) || s.workflow_name = any (w.codes)`);

/** The assignments that give the schedule `s` the definition in `row`. New times apply from now, not to the past. */
function redefine(row: string): string {
  return `(${DEFINITION}, revision, position_ms) = (${definitionOf(row)}, s.revision + 1,
    case when (s.crontab, s.timezone) = (${row}.crontab, ${row}.timezone) then s.position_ms
      else greatest(s.position_ms, ${NOW}) end)`;
}

const READ = {
  name: 'schedules',
  text: `
    select name, id, ${DEFINITION}, paused, revision::float8, position_ms::float8, last_slot_ms::float8,
      rest_until_ms::float8, defined_by is not null as declared, declarers::text[],
      case when defined_by is null then ${CODE_IS_RUNNING} else ${STILL_DECLARED} end as served
    from holdfast.schedules s
    where ($1::text[] is null or name = any ($1)) and ($2::text[] is null or name ^@ any ($2))
      and ($3::text[] is null or workflow_name = any ($3)) and ($4::boolean[] is null or paused = any ($4))
    order by name`,
};

/** The chosen schedules, by name. */
export function readSchedules(database: Database, which: ScheduleSelection = {}): Promise<ScheduleRow[]> {
  return database.run(READ, [which.names, which.prefixes, which.workflowNames, which.paused]);
}

/** Whether a worker counts as the latest version. */
export async function isLatest(database: Database, { version }: Worker): Promise<boolean> {
  if (version === undefined) return true;
  const statement = { name: 'is_latest', text: `select where ${isLatestVersion('$1::text')}` };
  return (await database.run(statement, [version])).length > 0;
}

/** Adds a schedule. False if one with another ID has the name, so that a repeated statement is no conflict. */
export async function insertSchedule(database: Database, id: string, definition: ScheduleDefinition): Promise<boolean> {
  const rows = await database.query(
    `insert into holdfast.schedules as s (name, id, ${DEFINITION}, position_ms)
     select name, $1, ${DEFINITION}, ${NOW} from json_populate_record(null::holdfast.schedules, $2)
     on conflict (name) do update set id = s.id where s.id = $1 returning name`,
    [id, JSON.stringify(definition)],
  );
  return rows.length > 0;
}

/** Adds or redefines all of the schedules, or none if running code declares some of them. Returns the names of those. */
export async function upsertSchedules(database: Database, definitions: ScheduleDefinition[]): Promise<string[]> {
  const rows = await database.query<{ name: string }>(
    `with given as (select * from json_populate_recordset(null::holdfast.schedules, $1)),
     declared as (select name from holdfast.schedules s where name in (select name from given) and ${STILL_DECLARED}),
     saved as (
       insert into holdfast.schedules as s (name, id, ${DEFINITION}, position_ms)
       select name, gen_random_uuid(), ${DEFINITION}, ${NOW} from given where not exists (select from declared) order by name
       on conflict (name) do update set ${redefine('excluded')}, declarers = '{}', defined_by = null, defined_at = null)
     select name from declared`,
    [JSON.stringify(definitions)],
  );
  return rows.map((row) => row.name);
}

/** Changes parts of a schedule. False if there is none, or if it is declared. */
export async function changeSchedule(
  database: Database,
  name: string,
  changes: Partial<ScheduleDefinition>,
): Promise<boolean> {
  const rows = await database.query(
    `update holdfast.schedules s set ${redefine('(json_populate_record(s, $2))')}
     where name = $1 and defined_by is null returning name`,
    [name, JSON.stringify(changes)],
  );
  return rows.length > 0;
}

/** Pauses or resumes a schedule. One that does not catch up leaves the slots of the pause behind. */
export async function setPaused(database: Database, name: string, paused: boolean): Promise<void> {
  await database.query(
    `update holdfast.schedules set paused = $2, revision = revision + 1,
       position_ms = case when catch_up then position_ms else greatest(position_ms, ${NOW}) end
     where name = $1 and paused <> $2`,
    [name, paused],
  );
}

/** Deletes a schedule, if there is one. False if running code declares it. */
export async function removeSchedule(database: Database, name: string): Promise<boolean> {
  const kept = await database.query(
    `with removed as (delete from holdfast.schedules s where name = $1 and not ${STILL_DECLARED})
     select from holdfast.schedules s where name = $1 and ${STILL_DECLARED}`,
    [name],
  );
  return kept.length === 0;
}

/**
 * Records that a worker's code declares a schedule. Its definition replaces the stored one if the worker `overrules`, or
 * if the worker that stored that is gone or outdated. Tells whether it did.
 */
export async function declareSchedule(
  database: Database,
  worker: Worker,
  definition: ScheduleDefinition,
  overrules: boolean,
): Promise<boolean> {
  const defined = await database.query(
    `insert into holdfast.schedules as s (name, id, ${DEFINITION}, position_ms, declarers, defined_by, defined_at)
     select name, gen_random_uuid(), ${DEFINITION}, ${NOW}, array[$2::uuid], $2, now()
     from json_populate_record(null::holdfast.schedules, $1) where ${isLatestVersion('$3::text')}
     on conflict (name) do update set ${redefine('excluded')}, defined_by = $2, defined_at = now()
     where s.defined_by is not null and ($4 or not ${anyWorker('w.id = s.defined_by')}) returning name`,
    [JSON.stringify(definition), worker.id, worker.version, overrules],
  );
  await database.query(
    `update holdfast.schedules s
     set declarers = array(select id from holdfast.workers where id = any (s.declarers)) || $2::uuid
     where name = $1 and defined_by is not null and $2 <> all (declarers)`,
    [definition.name, worker.id],
  );
  return defined.length > 0;
}

/** Deletes a declared schedule that only code from before the worker's launch had, and that none still running has. */
export async function retireSchedule(database: Database, worker: Worker, name: string): Promise<boolean> {
  const rows = await database.query(
    `delete from holdfast.schedules s
     where name = $1 and not paused and not ${STILL_DECLARED} and ${anyWorker('w.id = $2 and w.started_at > s.defined_at')}
     returning name`,
    [name, worker.id],
  );
  return rows.length > 0;
}

const FIRE = {
  name: 'fire_schedule',
  text: `
    with moved as (
      update holdfast.schedules set position_ms = $6::bigint, last_slot_ms = $6, rest_until_ms = ${NOW} + $7::integer
      where name = $2 and id = $3 and revision = $4 and position_ms = $5 and not paused
        and greatest($6, rest_until_ms) <= ${NOW} and ${isLatestVersion('$8::text')}
      returning rest_until_ms::float8),
    ${startsFrom('$1::json', 'exists (select from moved)')}
    select rest_until_ms from moved`,
};

/**
 * Starts runs and moves the schedule to the last of their slots, both or neither. Gives the schedule as it is then, or
 * undefined if `seen` was outdated or it is too early by the database's clock.
 */
export async function fireSchedule(
  database: Database,
  { version }: Worker,
  seen: ScheduleRow,
  { runs, lastSlot, restMs }: { runs: StartRow[]; lastSlot: number; restMs: number },
): Promise<ScheduleRow | undefined> {
  const values = [JSON.stringify(runs), seen.name, seen.id, seen.revision, seen.position_ms, lastSlot, restMs, version];
  const [moved] = await database.run<Pick<ScheduleRow, 'rest_until_ms'>>(FIRE, values, true);
  return moved && { ...seen, ...moved, position_ms: lastSlot, last_slot_ms: lastSlot };
}

/** Starts runs of a schedule without moving it. Those whose IDs exist are left out. */
export async function insertRuns(database: Database, runs: StartRow[]): Promise<void> {
  await database.query(`with ${startsFrom('$1::json')} select`, [JSON.stringify(runs)]);
}
