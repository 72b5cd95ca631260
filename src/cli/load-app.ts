import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { givenConfig } from '../app/ambient/lifecycle';
import { loadSettings, type DBOSConfig, type Settings } from '../app/config';
import { DBOSInitializationError } from '../errors';
import { loadEntrypoints } from './entrypoints';

/** The options that say which application a command is about. */
export interface AppOptions {
  configfile?: string;
  appDir?: string;
}

/** Adds the `AppOptions` to a command. */
export function withAppOptions(command: Command): Command {
  return command
    .option('-c, --configfile <file>', 'the configuration file (default: dbos-config.yaml, if there is one)')
    .option('-d, --appDir <directory>', 'change to this directory first');
}

/**
 * Loads the application's code, and gives its settings: the file's, under those that the code gave to
 * `DBOS.setConfig`, under `overrides`.
 */
export async function loadApp({ appDir, configfile }: AppOptions, overrides: DBOSConfig = {}): Promise<Settings> {
  enterAppDirectory({ appDir });
  const settings = loadSettings(overrides, configfile);
  await loadEntrypoints(settings.entrypoints);
  const fromCode = givenConfig();
  return Object.keys(fromCode).length === 0 ? settings : loadSettings(fromCode, configfile, overrides);
}

/** Changes to the application's folder, if the options name one. */
export function enterAppDirectory({ appDir }: AppOptions): void {
  if (appDir === undefined) return;
  if (!statSync(appDir, { throwIfNoEntry: false })?.isDirectory()) {
    throw new DBOSInitializationError(`There is no directory ${appDir}.`);
  }
  process.chdir(appDir);
}
