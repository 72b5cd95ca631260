import { createTestingRuntime, type DBOSConfig, type TestingRuntime } from 'holdfast';
import { listen } from '../../src/http/listener';
import { createDatabase, type TestDatabase } from '../support';
import { Client } from './client';

export type Classes = NonNullable<Parameters<typeof createTestingRuntime>[0]>;

let database: Promise<TestDatabase> | undefined;

/** A testing runtime behind a real socket. All those of a test file share one database. */
class TestServer extends Client {
  runtime!: TestingRuntime;
  db!: TestDatabase;
  readonly logs: Record<string, unknown>[] = [];
  stop = async () => {};

  async start(classes: Classes, config: DBOSConfig) {
    const at = (level: string) => (message: unknown, fields?: object) =>
      void this.logs.push({ ...fields, level, message });
    const logger = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
    this.db = await (database ??= createDatabase());
    this.runtime = await createTestingRuntime(classes, { databaseUrl: this.db.url, logger, ...config });
    const listener = await listen(this.runtime.getHandlersCallback(), { port: 0, host: '127.0.0.1' });
    this.port = listener.port;
    this.stop = async () => {
      this.agent.destroy();
      await listener.close(0);
      await this.runtime.destroy();
    };
    return this;
  }
}

/** Serves the classes until `stop` is called. */
export function startServer(classes: Classes, config: DBOSConfig = {}) {
  return new TestServer().start(classes, config);
}

/** Serves the classes during a test file or a `describe` block. */
export function useServer(classes: Classes, config: DBOSConfig = {}) {
  const server = new TestServer();
  beforeAll(() => server.start(classes, config));
  afterAll(() => server.stop());
  return server;
}
