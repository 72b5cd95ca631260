import { Command, Option } from 'commander';
import { migrateApp } from '../app/app-migrations';
import { loadSettings, type Settings } from '../app/config';
import { type OpenDatabase, openDatabase } from '../app/database';
import { loggerFor } from '../app/logging';
import { grantEngine } from '../runtime/store/grants';
import { migrate } from '../runtime/store/migrate';
import type { Logger } from '../telemetry/logger';

/** `holdfast migrate`. */
export function migrateCommand(): Command {
  return new Command('migrate')
    .description("bring Holdfast's tables up to date, then apply the application's migrations")
    .option('--grant <role...>', "let these roles use Holdfast's tables without the right to change the schema")
    .addOption(configOption())
    .action(async ({ config, grant = [] }: { config?: string; grant?: string[] }) => {
      const settings = loadSettings({}, config);
      await withDatabase(settings, async (database, logger) => {
        // First, because the application's migrations may use Holdfast's views and functions.
        await migrate(database.connection);
        for (const role of grant) await grantEngine(database.connection, role);
        await migrateApp(settings, database, logger);
      });
      console.log('The database is up to date.');
    });
}

/** The option that names the configuration file. */
export function configOption(): Option {
  return new Option('-c, --config <file>', 'the configuration file (default: dbos-config.yaml)');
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
