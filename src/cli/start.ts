import { Command, InvalidArgumentError, Option } from 'commander';
import { launchApplication, lifecycleCalls } from '../app/ambient/lifecycle';
import { migrateApp } from '../app/app-migrations';
import type { Settings } from '../app/config';
import { urlOf } from '../app/urls';
import type { LogLevel } from '../telemetry/logger';
import { loadApp, withAppOptions, type AppOptions } from './load-app';
import { stopRequested } from './signals';

/** The options of the commands that serve an application. */
export interface StartOptions extends AppOptions {
  port?: number;
  adminPort?: number;
  loglevel?: LogLevel;
  appVersion?: string;
}

/** What a script that wraps `holdfast start` can add to it. */
export interface StartHooks {
  onServing?(url: string, settings: Settings): void;
}

/** `holdfast start`. */
export function startCommand(hooks: StartHooks): Command {
  return withStartOptions(new Command('start'))
    .description('load the built application and serve it until SIGINT or SIGTERM')
    .action((options: StartOptions) => start(options, hooks));
}

/** Adds the `StartOptions` to a command. */
export function withStartOptions(command: Command): Command {
  const levels: LogLevel[] = ['debug', 'info', 'warn', 'error', 'silent'];
  return withAppOptions(command)
    .option('-p, --port <port>', 'the port (default: PORT, else runtimeConfig.port, else 3000)', parsePort)
    .option('--admin-port <port>', "the dashboard's port (default: admin.port, else the port plus one)", parsePort)
    .addOption(new Option('-l, --loglevel <level>', 'overrides logLevel').choices(levels))
    .option('--app-version <version>', 'overrides applicationVersion');
}

async function start(options: StartOptions, hooks: StartHooks): Promise<void> {
  const settings = await loadApp(options, {
    runtimeConfig: { port: options.port },
    admin: { port: options.adminPort },
    logLevel: options.loglevel,
    applicationVersion: options.appVersion,
  });
  const stopSignal = stopRequested();
  try {
    const application = await launchApplication(settings, {
      deferAdmin: true,
      // A server's tables change only when someone asks for that.
      prepareDatabase: settings.database.source.kind === 'embedded' ? migrateApp.bind(null, settings) : undefined,
    });
    const url = urlOf(settings.host, await application.listen());
    const adminLines = await application.openAdmin(settings.admin.enabled ?? true);
    console.log(`${settings.name} is listening on ${url}`);
    if (settings.openapi.docs) console.log(`Its API is described at ${url}/docs`);
    for (const line of adminLines) console.log(line);
    hooks.onServing?.(url, settings);
    console.log(`Stopping on ${await stopSignal}. Another signal ends the process at once.`);
  } finally {
    await lifecycleCalls.shutdown();
  }
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('It must be a whole number from 0 to 65535.');
}
