import { Command } from 'commander';
import { rollBackApp } from '../app/app-migrations';
import { type AppOptions, withAppOptions } from './load-app';
import { loadAppIfBuilt, withDatabase } from './migrate';

/** `holdfast rollback`. Holdfast's own migrations only add, so older code runs on them and they stay. */
export function rollbackCommand(): Command {
  return withAppOptions(new Command('rollback'))
    .description("undo the application's latest migrations; Holdfast's tables and the workflows in them stay")
    .action(async (options: AppOptions) => {
      const settings = await loadAppIfBuilt(options);
      await withDatabase(settings, (database, logger) => rollBackApp(settings, database, logger));
    });
}
