import { dirname, join } from 'node:path';
import { Command } from 'commander';
import { DBOSError } from '../../errors';
import { createLogger } from '../../telemetry/logger';
import { enterAppDirectory } from '../load-app';
import { stopRequested } from '../signals';
import { type StartOptions, withStartOptions } from '../start';
import { watchSources } from './compiler';
import { Restarter } from './restarter';
import { watchFiles } from './watch-files';

interface DevOptions extends StartOptions {
  project?: string;
}

/** `holdfast dev`. */
export function devCommand(): Command {
  return withStartOptions(new Command('dev'))
    .description('compile and serve the application, and do both again at each change')
    .option('--project <file>', 'the tsconfig.json that builds the application')
    .action(dev);
}

async function dev(options: DevOptions): Promise<void> {
  enterAppDirectory(options);
  const { configfile, port, adminPort, loglevel, appVersion } = options;
  const directory = dirname(configfile ?? '.');
  const project = options.project ?? join(directory, 'tsconfig.json');
  const restarter = new Restarter(
    {
      openapi: asArguments({ configfile, project }),
      start: asArguments({ configfile, port, 'admin-port': adminPort, loglevel, 'app-version': appVersion }),
    },
    createLogger(loglevel ?? 'info'),
  );

  const stopSignal = stopRequested();
  let isBuilt = false;
  const compiler = watchSources(project, {
    onCompiling() {
      isBuilt = false;
      restarter.cancel();
      console.log('Compiling...');
    },
    onCompiled(errorCount) {
      isBuilt = errorCount === 0;
      if (isBuilt) restarter.restart();
      else console.log(`Found ${errorCount} error${errorCount === 1 ? '' : 's'}. Waiting for a change.`);
    },
  });
  const configFiles = configfile ? [configfile] : ['dbos-config.yaml', 'dbos-config.yml'];
  const stopWatching = watchFiles([...configFiles, join(directory, 'migrations')], () => {
    if (isBuilt) restarter.restart();
  });

  const compilerEnd = await Promise.race([compiler.ended, stopSignal.then(() => undefined)]);
  stopWatching();
  compiler.process.stdout?.destroy();
  await Promise.all([compiler.stop(), restarter.stop()]);
  if (compilerEnd) throw new DBOSError(`The TypeScript compiler ended with ${compilerEnd}.`);
}

function asArguments(options: Record<string, string | number | undefined>): string[] {
  return Object.entries(options).flatMap(([name, value]) => (value === undefined ? [] : `--${name}=${value}`));
}
