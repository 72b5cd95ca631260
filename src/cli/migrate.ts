import { existsSync } from 'node:fs';
import { Command } from 'commander';
import { migrateApp } from '../app/app-migrations';
import { loadSettings, type Settings } from '../app/config';
import { type OpenDatabase, openDatabase } from '../app/database';
import { loggerFor } from '../app/logging';
import { DBOSFailLoadOperationsError } from '../errors';
import { grantEngine } from '../runtime/store/grants';
import { migrate } from '../runtime/store/migrate';
import type { Logger } from '../telemetry/logger';
import { type AppOptions, loadApp, withAppOptions } from './load-app';

/** `holdfast migrate`. */
export function migrateCommand(): Command {
  return withAppOptions(new Command('migrate'))
    .description("bring Holdfast's tables up to date, then apply the application's migrations")
    .option('--grant <role...>', "let these roles use Holdfast's tables without the right to change the schema")
    .action(async (options: AppOptions & { grant?: string[] }) => {
      const settings = await loadAppIfBuilt(options);
      await withDatabase(settings, async (database, logger) => {
        // First, because the application's migrations may use Holdfast's views and functions.
        await migrate(database.connection);
        for (const role of options.grant ?? []) await grantEngine(database.connection, role);
        await migrateApp(settings, database, logger);
        const { database: name, host, port } = database.connection;
        console.log(`The database "${name}" at ${host}:${port} is up to date.`);
      });
    });
}

/** Migrations need no code. But where there is some, it may name the database. */
export async function loadAppIfBuilt(options: AppOptions): Promise<Settings> {
  try {
    return await loadApp(options);
  } catch (error) {
    if (!(error instanceof DBOSFailLoadOperationsError)) throw error;
    const settings = loadSettings({}, options.configfile);
    if (settings.entrypoints.some(existsSync)) throw error;
    return settings;
  }
}

/** Runs a command's work on the application's database. */
export async function withDatabase(
  settings: Settings,
  use: (database: OpenDatabase, logger: Logger) => Promise<void>,
): Promise<void> {
  const logger = loggerFor(settings);
  for (const warning of settings.warnings) logger.warn(warning);
  const database = await openDatabase(settings, logger);
  try {
    await use(database, logger);
  } finally {
    await database.close();
  }
}
