import { type Client, escapeIdentifier, escapeLiteral } from 'pg';
import { ADVISORY_LOCK_CLASS, epochMs } from './constants';
import type { CheckpointRow } from './writes/checkpoint';

/** Apart from `holdfast`, since routines belong to a build of the application and not to the engine's migrations. */
const SCHEMA = 'holdfast_procedures';

/**
 * Runs a query and gives its rows as Postgres would send them to a client: as text, with names and types. PLV8's own
 * conversion loses digits of numerics, among other things. The binary form of a record is what tells its types.
 * Deployed routines call it by name, so a change needs a new name.
 */
export const READ_ROWS = `${SCHEMA}.read_rows_1`;

/** Creates what all routines need. */
export const ROUTINE_SET_UP = `create extension if not exists plv8;
do $$ begin
  if to_regnamespace('${SCHEMA}') is null then
    create schema ${SCHEMA};
    -- Routines run with the rights of their caller, so this gives nobody anything new.
    grant usage on schema ${SCHEMA} to public;
  end if;
  if to_regproc('${READ_ROWS}') is null then
    create function ${READ_ROWS}(p_sql text) returns text language plpgsql as $body$
    declare
      r record;
      v_rows text[] := '{}';
      v_names json;
      v_binary text;
    begin
      for r in execute p_sql loop
        if v_binary is null then
          v_binary := encode(record_send(r), 'hex');
          v_names := to_json(array(select json_object_keys(replace(row_to_json(r)::text, E'\\\\u0000', E'\\\\u0001')::json)));
        end if;
        v_rows := array_append(v_rows, r::text);
      end loop;
      return json_build_array(v_rows, v_names, v_binary);
    end $body$;
    grant execute on function ${READ_ROWS} to public;
  end if;
end $$;`;

/** The code of a routine, and the application that it belongs to. */
export interface RoutineDefinition {
  name: string;
  code: string;
  application: string;
}

const qualified = (name: string): string => `${SCHEMA}.${escapeIdentifier(name)}`;

/** Creates a routine. */
export function createRoutineSql({ name, code, application }: RoutineDefinition): string {
  let quote = '$js$';
  while (code.includes(quote)) quote = `${quote.slice(0, -1)}_$`;
  return `create or replace function ${qualified(name)}(input text)
returns table (ok boolean, result text, report text) rows 1 language plv8 as ${quote}\n${code}\n${quote};
grant execute on function ${qualified(name)} to public;
comment on function ${qualified(name)} is ${escapeLiteral(application)};`;
}

/** Calls a routine. With `checkpoint`, a success is recorded by the same statement. */
export function callRoutine(
  name: string,
  input: string,
  checkpoint?: CheckpointRow,
): { text: string; values: string[] } {
  const from = `from ${qualified(name)}($1)`;
  if (!checkpoint) return { text: `select ok, result, report ${from}`, values: [input] };
  const { key, epoch, position, rank, started_ms } = checkpoint;
  const finishedMs = `greatest($7, ${epochMs('clock_timestamp()')}::bigint)`;
  return {
    text: `select ok, result, report,
      case when ok then holdfast.checkpoint($2, $3, $4, $5, $6, result, $7, ${finishedMs}) end ${from}`,
    values: [input, key, epoch, position, rank, checkpoint.name, started_ms].map(String),
  };
}

/** Whether the server could run routines, be the extension created in this database or not. */
export async function serverHasPlv8(client: Client): Promise<boolean> {
  return (await client.query(`select from pg_available_extensions where name = 'plv8'`)).rowCount === 1;
}

/** The routines in the database, of all applications and builds. */
export async function listRoutines(client: Client): Promise<{ name: string; application: string | null }[]> {
  const { rows } = await client.query<{ name: string; application: string | null }>(
    `select proname as name, obj_description(p.oid, 'pg_proc') as application
    from pg_proc p join pg_language l on l.oid = prolang join pg_namespace n on n.oid = pronamespace
    where nspname = '${SCHEMA}' and lanname = 'plv8' order by 1`,
  );
  return rows;
}

/** Loads a routine without running its procedure, and gives the `zoneOffsets` that it sees. */
export async function probeRoutine(client: Client, name: string): Promise<string | undefined> {
  return (await client.query<{ result: string }>(`select result from ${qualified(name)}(null)`)).rows[0]?.result;
}

/** Creates the routines that are missing, all or none, and returns their names. */
export function deployRoutines(client: Client, routines: RoutineDefinition[]): Promise<string[]> {
  return inTurn(client, async () => {
    await client.query(ROUTINE_SET_UP);
    const present = new Set((await listRoutines(client)).map(({ name }) => name));
    const missing = routines.filter(({ name }) => !present.has(name));
    for (const routine of missing) {
      await client.query(createRoutineSql(routine));
      await probeRoutine(client, routine.name);
    }
    return missing.map(({ name }) => name);
  });
}

/** Drops those of an application's routines that match, and returns their names. */
export function dropRoutines(
  client: Client,
  application: string,
  matches: (name: string) => boolean,
): Promise<string[]> {
  return inTurn(client, async () => {
    const own = (await listRoutines(client)).filter((routine) => routine.application === application);
    const names = own.map(({ name }) => name).filter(matches);
    for (const name of names) await client.query(`drop function ${qualified(name)}`);
    return names;
  });
}

/** A failure leaves the transaction to end with the connection. */
async function inTurn<T>(client: Client, change: () => Promise<T>): Promise<T> {
  await client.query(`begin isolation level read committed; select pg_advisory_xact_lock(${ADVISORY_LOCK_CLASS}, 0)`);
  const result = await change();
  await client.query('commit');
  return result;
}
