import { inspect } from 'node:util';
import { Command } from 'commander';
import { DBOSError, DBOSFailLoadOperationsError } from '../errors';
import { devCommand } from './dev/command';
import { initCommand } from './init/command';
import { migrateCommand } from './migrate';
import { openApiCommand } from './openapi';
import { ownManifest } from './own-package';
import { proceduresCommand } from './procedures';
import { queueCommand } from './queue';
import { rollbackCommand } from './rollback';
import { scheduleCommand } from './schedule';
import { startCommand, type StartHooks } from './start';
import { workflowCommand } from './workflow';

/** Runs the `holdfast` command with these arguments, then ends the process. */
export async function runCommandLine(args: string[], hooks: StartHooks = {}): Promise<never> {
  const program = new Command('holdfast')
    .description('Run and manage a Holdfast application')
    .version(ownManifest().version)
    .addCommand(initCommand())
    .addCommand(devCommand())
    .addCommand(startCommand(hooks))
    .addCommand(workflowCommand())
    .addCommand(queueCommand())
    .addCommand(scheduleCommand())
    .addCommand(migrateCommand())
    .addCommand(rollbackCommand())
    .addCommand(openApiCommand())
    .addCommand(proceduresCommand());
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    console.error(describeFailure(error));
    process.exitCode = 1;
  }
  // The application's own timers and sockets must not keep the process alive, but what was printed must get out.
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  process.exit();
}

/** Holdfast's own errors say all there is to say. One from the application's code needs its stack. */
function describeFailure(error: unknown): string {
  if (!(error instanceof DBOSError)) return inspect(error);
  const hasOwnStack = error instanceof DBOSFailLoadOperationsError && error.cause !== undefined;
  return hasOwnStack ? `${error.message}\n\n${inspect(error.cause)}` : error.message;
}
