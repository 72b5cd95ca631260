import type { Client } from 'pg';
import type { StoredProcedureConfig } from '../decorators/configs';
import type { RegisteredFunction } from '../decorators/registered-function';
import type { Registry } from '../decorators/registry';
import { DBOSInitializationError } from '../errors';
import type { Runtime } from '../runtime/runtime';
import { withConnection } from '../runtime/store/connection';
import { listRoutines, probeRoutine, serverHasPlv8 } from '../runtime/store/procedures';
import { zoneOffsets } from '../runtime/transactions/routine';
import type * as Compiler from './compiler/compile';

/** The stored procedures of an application. */
export function proceduresOf(registry: Registry): RegisteredFunction[] {
  return registry.functions.filter((fn) => fn.operation?.kind === 'procedure');
}

/** Whether a procedure asks to run in the process even where it could run in the database. */
export function staysLocal({ operation }: RegisteredFunction): boolean {
  return (operation?.config as StoredProcedureConfig).executeLocally === true;
}

/** Decides where each stored procedure runs. */
export async function prepareProcedures(runtime: Runtime): Promise<void> {
  const procedures = proceduresOf(runtime.registry).filter((fn) => !staysLocal(fn));
  if (procedures.length === 0) return;
  await withConnection(runtime.settings.connection, async (client) => {
    if (await serverHasPlv8(client)) await useRoutines(runtime, client, procedures);
    else runtime.logger.info('The Postgres server has no PLV8, so stored procedures run in this process.');
  });
}

async function useRoutines(runtime: Runtime, client: Client, procedures: RegisteredFunction[]): Promise<void> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only here, and Jest has no import()
  const { compileProcedures } = require('./compiler/compile') as typeof Compiler;
  const compiled = compileProcedures(procedures);
  const deployed = new Set((await listRoutines(client)).map(({ name }) => name));
  const missing = compiled.filter(({ name }) => !deployed.has(name));
  if (missing.length > 0) {
    throw new DBOSInitializationError(
      `The database lacks the current code of ${missing.map(({ fn }) => fn.label).join(', ')}. ` +
        'Run "holdfast procedures deploy" with this build and its environment, or set executeLocally: true.',
    );
  }
  // The zone decides what a date, or a timestamp without a zone, means.
  if ((await probeRoutine(client, compiled[0]?.name as string)) !== zoneOffsets()) {
    return runtime.logger.warn(
      'PLV8 has another time zone than this process and would read dates differently, so stored procedures run in ' +
        'this process. Give this process and the Postgres server the same TZ, such as UTC.',
    );
  }
  for (const routine of compiled) runtime.appDatabase.routines.set(routine.fn, routine);
}
