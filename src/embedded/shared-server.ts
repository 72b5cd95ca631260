import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../errors';
import type { Logger } from '../telemetry/logger';
import { Cluster } from './cluster';
import { RosterEntry, withLock } from './roster';

const WATCH_INTERVAL_MS = 1000;

/** A running embedded Postgres. */
export interface EmbeddedServer {
  url: string;
  /** Ends this use of the server. Safe to call twice, and after the server has died. */
  close(): Promise<void>;
}

/**
 * Starts the server whose files are in `directory`, or joins it if it runs. It is restarted if it dies, and stops when
 * its last user closes it. If that user is killed instead, the server keeps running for the next one.
 */
export async function joinServer(directory: string, logger: Logger): Promise<EmbeddedServer> {
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  writeFileSync(join(directory, '.gitignore'), '*\n');
  const cluster = new Cluster(directory);
  const user = new RosterEntry(join(directory, 'users'));
  const locked = (work: () => Promise<void>): Promise<void> => withLock(join(directory, 'lock'), work);

  await locked(async () => {
    await cluster.start({ keepPort: user.others().length > 0 });
    user.add();
  });

  let checking: Promise<void> | undefined;
  const restartIfDead = async (): Promise<void> => {
    // Deleting the folder is how people reset the database; an empty one must not appear under a running app.
    if (!existsSync(cluster.dataDirectory) || cluster.pid !== undefined) return;
    logger.warn('The embedded Postgres has stopped. Starting it again.');
    await locked(() => cluster.start({ keepPort: true }));
  };
  const watch = setInterval(() => {
    checking ??= restartIfDead()
      .catch((error: unknown) => logger.error(`The embedded Postgres did not start again: ${messageOf(error)}`))
      .finally(() => (checking = undefined));
  }, WATCH_INTERVAL_MS).unref();

  let closing: Promise<void> | undefined;
  const leave = async (): Promise<void> => {
    clearInterval(watch);
    await checking;
    if (!existsSync(cluster.dataDirectory)) return;
    await locked(async () => {
      user.remove();
      if (user.others().length === 0) await cluster.stop();
    });
  };
  return { url: cluster.url, close: () => (closing ??= leave()) };
}
