import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { connectClient, type DBOSClient } from '../app/client';
import { loadSettings } from '../app/config';
import { Registry } from '../decorators/registry';
import { DBOSInitializationError, DBOSNonExistentWorkflowError, DBOSNotRegisteredError, messageOf } from '../errors';
import type { Logger } from '../telemetry/logger';
import { type AppOptions, enterAppDirectory, loadApp, withAppOptions } from './load-app';
import { harmless, NOT_DONE } from './output';

/** The options of every command that inspects or repairs an application. */
export interface ManageOptions extends AppOptions {
  json?: boolean;
  loadApp?: boolean;
}

/** Adds a sub-command that has the `ManageOptions`. */
export function manageCommand(parent: Command, usage: string, description: string): Command {
  return withAppOptions(parent.command(usage).description(description))
    .option('--load-app', "load the entry points, for the code's serializer, settings and masks")
    .option('--json', 'print JSON');
}

const warn = (message: unknown): void => console.error(harmless(messageOf(message)));
/** Standard output is for the result alone. */
const logger: Logger = { debug() {}, info() {}, warn, error: warn };

/** Runs a command's work with a client on the application's database. */
export async function manage(
  options: ManageOptions,
  work: (source: { management: DBOSClient; registry?: Registry }) => Promise<void>,
): Promise<void> {
  if (!options.loadApp) enterAppDirectory(options);
  const settings = options.loadApp ? await loadApp(options) : loadSettings({}, options.configfile);
  if (settings.database.source.kind === 'embedded' && !existsSync(join(settings.directory, '.holdfast'))) {
    throw new DBOSInitializationError(
      `No database is configured, and no application has run in ${settings.directory}. ` +
        "Name the application's folder with --appDir, or set DATABASE_URL.",
    );
  }
  const management = await connectClient({ ...settings, logging: { ...settings.logging, logger } });
  try {
    await work({ management, registry: options.loadApp ? new Registry() : undefined });
  } catch (error) {
    if (!(error instanceof DBOSNonExistentWorkflowError || error instanceof DBOSNotRegisteredError)) throw error;
    warn(error);
    process.exitCode = NOT_DONE;
  } finally {
    await management.destroy();
  }
}
