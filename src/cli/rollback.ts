import { Command } from 'commander';
import { rollBackApp } from '../app/app-migrations';
import { loadSettings } from '../app/config';
import { configOption, withDatabase } from './migrate';

/** `holdfast rollback`. Holdfast's own migrations only add, so older code runs on them and they stay. */
export function rollbackCommand(): Command {
  return new Command('rollback')
    .description("undo the application's latest migrations; Holdfast's tables and the workflows in them stay")
    .addOption(configOption())
    .action(async ({ config }: { config?: string }) => {
      const settings = loadSettings({}, config);
      await withDatabase(settings, (database, logger) => rollBackApp(settings, database, logger));
    });
}
