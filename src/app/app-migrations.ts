import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, dirname, extname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'pg';
import { DBOSInitializationError, messageOf } from '../errors';
import { load } from '../support/libraries';
import type { Logger } from '../telemetry/logger';
import type { Settings } from './config';
import type { OpenDatabase } from './database';

const KNEX_EXTENSIONS = ['.js', '.cjs', '.mjs'];
const LOCK_POLL_MS = 100;

type Direction = 'migrate' | 'rollback';

/**
 * Applies the application's own migrations: the commands in `database.migrate`, else the Knex migrations in the folder
 * `migrations`, if there is one.
 */
export function migrateApp(settings: Settings, database: OpenDatabase, logger: Logger): Promise<void> {
  return run('migrate', settings, database, logger);
}

/** Undoes the application's latest migrations: by the commands in `database.rollback`, else Knex's last batch. */
export async function rollBackApp(settings: Settings, database: OpenDatabase, logger: Logger): Promise<void> {
  const { migrate, rollback } = settings.database;
  if (rollback.length === 0 && migrate.length > 0) {
    throw new DBOSInitializationError(
      'database.migrate names commands, but database.rollback does not. Add the command that undoes a migration.',
    );
  }
  if (rollback.length === 0 && !existsSync(knexFolder(settings))) {
    throw new DBOSInitializationError(
      `There is nothing to roll back: ${knexFolder(settings)} does not exist, and database.rollback names no command.`,
    );
  }
  await run('rollback', settings, database, logger);
}

function knexFolder({ directory }: Settings): string {
  return join(directory, 'migrations');
}

async function run(direction: Direction, settings: Settings, database: OpenDatabase, logger: Logger): Promise<void> {
  const commands = settings.database[direction];
  const folder = knexFolder(settings);
  if (commands.length === 0 && !existsSync(folder)) return;

  // Migration tools fail, rather than wait, when another process is at work. The lock ends with its connection.
  const turn = new Client(database.connection).on('error', () => undefined);
  try {
    await turn.connect();
    await takeLock(turn);
    if (commands.length === 0) await runKnex(direction, folder, database, logger);
    for (const command of commands) await runCommand(command, settings.directory, database.url);
  } catch (error) {
    const what = direction === 'migrate' ? 'migrations' : 'rollback';
    throw new DBOSInitializationError(`The application's ${what} failed: ${messageOf(error)}`, { cause: error });
  } finally {
    await turn.end();
  }
}

/**
 * The lock belongs to a transaction, since behind a pooler a session's lock would outlive this process. It is polled
 * for, since CREATE INDEX CONCURRENTLY would wait for a statement that waits for the lock, and neither would ever end.
 */
async function takeLock(client: Client): Promise<void> {
  await client.query('begin isolation level read committed; set local idle_in_transaction_session_timeout = 0');
  const tryLock = `select where pg_try_advisory_xact_lock(hashtextextended('holdfast app migrations', 0))`;
  while ((await client.query(tryLock)).rowCount === 0) await sleep(LOCK_POLL_MS);
}

async function runKnex(direction: Direction, directory: string, database: OpenDatabase, logger: Logger): Promise<void> {
  const files = readdirSync(directory);
  const foreign = files.find((file) => /(?<!\.d)\.([cm]?ts|sql)$/.test(file));
  if (foreign)
    logger.warn(`migrations/${foreign} is not JavaScript. To apply it, set the command in database.migrate.`);
  if (!files.some((file) => KNEX_EXTENSIONS.includes(extname(file)))) return;

  const client = load.knex().knex({
    client: 'pg',
    connection: () => ({ ...database.connection }) as object,
    // Knex names the migration that failed only here.
    log: { warn: (message) => logger.warn(message), error: (message) => logger.error(message) },
  });
  try {
    const isUp = direction === 'migrate';
    const config = { directory, loadExtensions: KNEX_EXTENSIONS };
    const [, names] = (await client.migrate[isUp ? 'latest' : 'rollback'](config)) as [number, string[]];
    for (const name of names) logger.info(`${isUp ? 'Applied' : 'Rolled back'} the migration ${name}.`);
    if (!isUp && names.length === 0) logger.info('No migration is applied, so none was rolled back.');
  } finally {
    await client.destroy();
  }
}

async function runCommand(command: string, directory: string, databaseUrl: string): Promise<void> {
  const PATH = [...binFolders(directory), process.env.PATH].join(delimiter);
  const env = { ...process.env, PATH, DATABASE_URL: databaseUrl };
  const child = spawn(command, { shell: true, cwd: directory, env, stdio: ['ignore', 'inherit', 'inherit'] });
  const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
  if (code !== 0) throw new Error(`"${command}" ended with ${signal ?? `code ${code}`}.`);
}

/** Where npm would look for a script's programs. */
function binFolders(directory: string): string[] {
  const parent = dirname(directory);
  return [join(directory, 'node_modules', '.bin'), ...(parent === directory ? [] : binFolders(parent))];
}
