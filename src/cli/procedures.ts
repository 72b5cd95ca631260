import { writeFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import type { Client } from 'pg';
import type { Settings } from '../app/config';
import { Registry } from '../decorators/registry';
import { DBOSError, DBOSInitializationError, messageOf } from '../errors';
import { proceduresOf, staysLocal } from '../procedures/launch';
import { withConnection } from '../runtime/store/connection';
import {
  createRoutineSql,
  deployRoutines,
  dropRoutines,
  ROUTINE_SET_UP,
  type RoutineDefinition,
  serverHasPlv8,
} from '../runtime/store/procedures';
import { type AppOptions, loadApp, withAppOptions } from './load-app';
import { withDatabase } from './migrate';

/** `holdfast procedures`. */
export function proceduresCommand(): Command {
  const command = new Command('procedures').description('manage the PLV8 routines of the stored procedures');
  withAppOptions(command.command('compile'))
    .description('check that the procedures can run in the database; needs no database')
    .option('-o, --out <file>', 'also write the SQL that deploys them')
    .action(compile);
  withAppOptions(command.command('deploy'))
    .description("add this build's routines to the database; those of other builds stay")
    .action(deploy);
  withAppOptions(command.command('drop'))
    .description("remove this build's routines from the database")
    .option('--stale', "remove those of the application's other builds instead")
    .addOption(new Option('--all', "remove those of all the application's builds").conflicts('stale'))
    .action(drop);
  return command;
}

async function compile(options: AppOptions & { out?: string }): Promise<void> {
  const routines = await routinesOf(await loadApp(options));
  for (const { name } of routines) console.log(`Compiled ${name}.`);
  if (options.out === undefined) return;
  writeFileSync(options.out, `${[ROUTINE_SET_UP, ...routines.map(createRoutineSql)].join('\n\n')}\n`);
  console.log(`Wrote ${options.out}.`);
}

async function deploy(options: AppOptions): Promise<void> {
  const settings = await loadApp(options);
  const routines = await routinesOf(settings);
  if (routines.length === 0) return;
  await change(settings, async (client) => {
    if (!(await serverHasPlv8(client))) {
      throw new DBOSInitializationError(
        'The Postgres server has no PLV8. Install it, or deploy nothing: procedures then run in the process.',
      );
    }
    const added = await deployRoutines(client, routines);
    for (const { name } of routines) console.log(added.includes(name) ? `Deployed ${name}.` : `${name} is in place.`);
  });
}

async function drop(options: AppOptions & { stale?: boolean; all?: boolean }): Promise<void> {
  const settings = await loadApp(options);
  const current = options.all ? [] : (await routinesOf(settings)).map(({ name }) => name);
  const matches = (name: string): boolean => current.includes(name) !== Boolean(options.stale ?? options.all);
  await change(settings, async (client) => {
    const dropped = await dropRoutines(client, settings.name, matches);
    for (const name of dropped) console.log(`Dropped ${name}.`);
    if (dropped.length === 0) console.log('There was nothing to drop.');
  });
}

/** Those with `executeLocally` are included where they can be, so that the option can change without a deploy. */
async function routinesOf(settings: Settings): Promise<RoutineDefinition[]> {
  const procedures = proceduresOf(new Registry());
  if (procedures.length === 0) console.log('The application has no stored procedures.');
  const { compileProcedures } = await import('../procedures/compiler/compile.js');
  const compiled = compileProcedures(procedures, (fn, problem) => {
    if (staysLocal(fn)) console.warn(`warning: ${problem} It has executeLocally, so it is left out.`);
    return staysLocal(fn);
  });
  return compiled.map(({ name, code }) => ({ name, code, application: settings.name }));
}

function change(settings: Settings, use: (client: Client) => Promise<void>): Promise<void> {
  return withDatabase(settings, ({ connection }) =>
    withConnection(connection, use).catch((cause: unknown) => {
      if (cause instanceof DBOSError) throw cause;
      const { hint = '' } = cause as { hint?: string };
      throw new DBOSInitializationError(`The routines could not be changed: ${messageOf(cause)}. ${hint}`, { cause });
    }),
  );
}
