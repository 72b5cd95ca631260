import { startThrowawayServer } from '../../src/embedded';
import { afterFile } from './cleanup';
import { connectTo, type TestDatabase } from './database';
import { until } from './until';

/** A Postgres server that a test may break. */
export interface PrivatePostgres extends TestDatabase {
  /** Ends it without a checkpoint: by an immediate shutdown (the default), or by SIGKILL to its main process. */
  crash(how?: 'immediate' | 'SIGKILL'): Promise<void>;
  /** Shuts it down cleanly. */
  stop(): Promise<void>;
  /** Starts it again on the same address, and waits until it accepts connections. */
  start(): Promise<void>;
  /** Stops it if it runs, and starts it again. */
  restart(): Promise<void>;
}

/** Starts a server of the test's own, which takes a second or two. It is deleted after the file. */
export async function startPrivatePostgres(): Promise<PrivatePostgres> {
  const { cluster, url, close } = await startThrowawayServer();
  afterFile(close);
  const stop = () => cluster.stop();
  const start = () => cluster.start({ keepPort: true });
  return {
    ...connectTo(url),
    stop,
    start,
    restart: () => stop().then(start),
    async crash(how = 'immediate') {
      if (how === 'immediate') return cluster.stop('QUIT');
      const { pid } = cluster;
      if (pid === undefined) throw new Error('This Postgres is not running.');
      process.kill(pid, 'SIGKILL');
      await until(() => cluster.pid === undefined, 'Postgres to die');
    },
  };
}
