import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, dirname, extname, join } from 'node:path';
import { knex } from 'knex';
import { Client } from 'pg';
import { DBOSInitializationError, messageOf } from '../errors';
import type { Logger } from '../telemetry/logger';
import type { Settings } from './config';
import type { OpenDatabase } from './database';

const KNEX_EXTENSIONS = ['.js', '.cjs', '.mjs'];

/**
 * Applies the application's own migrations: the commands in `database.migrate`, else the Knex migrations in the folder
 * `migrations`, if there is one.
 */
export async function migrateApp(settings: Settings, database: OpenDatabase, logger: Logger): Promise<void> {
  const commands = settings.database.migrate;
  const folder = join(settings.directory, 'migrations');
  if (commands.length === 0 && !existsSync(folder)) return;

  // Migration tools fail, rather than wait, when another process is at work. The lock ends with its connection.
  const turn = new Client(database.connection).on('error', () => undefined);
  try {
    await turn.connect();
    await turn.query(`SELECT pg_advisory_lock(hashtextextended('holdfast app migrations', 0))`);
    if (commands.length === 0) await applyKnexMigrations(folder, database, logger);
    for (const command of commands) await runCommand(command, settings.directory, database.url);
  } catch (error) {
    throw new DBOSInitializationError(`The application's migrations failed: ${messageOf(error)}`, { cause: error });
  } finally {
    await turn.end();
  }
}

async function applyKnexMigrations(directory: string, database: OpenDatabase, logger: Logger): Promise<void> {
  const files = readdirSync(directory);
  const foreign = files.find((file) => /(?<!\.d)\.([cm]?ts|sql)$/.test(file));
  if (foreign)
    logger.warn(`migrations/${foreign} is not JavaScript. To apply it, set the command in database.migrate.`);
  if (!files.some((file) => KNEX_EXTENSIONS.includes(extname(file)))) return;

  const client = knex({
    client: 'pg',
    connection: () => ({ ...database.connection }) as object,
    // Knex names the migration that failed only here.
    log: { warn: (message) => logger.warn(message), error: (message) => logger.error(message) },
  });
  try {
    const [, applied] = (await client.migrate.latest({ directory, loadExtensions: KNEX_EXTENSIONS })) as [
      number,
      string[],
    ];
    for (const name of applied) logger.info(`Applied the migration ${name}.`);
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
