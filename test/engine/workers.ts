import { DBOSClient, type DBOSConfig } from 'holdfast';
import { afterFile, createDatabase, startProcess, type TestDatabase } from '../support';

const TABLES = `create table effects (workflow text, name text, pid int); create table stock (sku text primary key, count int)`;

/** A database with the worker fixture's tables, a client on it, and the means to start workers. */
export async function createCluster(given?: TestDatabase, fixture = 'engine/worker') {
  const db = given ?? (await createDatabase());
  await db.query(TABLES);
  const client = await DBOSClient.create({ databaseUrl: db.url, logger: silent });
  afterFile(client.destroy);

  /** Starts a process without waiting for it. */
  const spawn = (env: Record<string, string> = {}, config: DBOSConfig = {}) => {
    const child = startProcess(fixture, {
      env: { CONFIG: JSON.stringify({ databaseUrl: db.url, ...config }), DIRECT_URL: db.url, ...env },
    });
    let calls = 0;
    // eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests read results without declaring their shape
    const call = async (name: string, ...args: unknown[]): Promise<any> => {
      const id = calls++;
      child.send({ id, call: name, args });
      const reply = await child.waitForMessage((message) => message.id === id);
      if (reply.error) throw new Error(reply.error);
      return reply.result;
    };
    return Object.assign(child, { call });
  };

  return {
    db,
    client,
    spawn,
    /** Starts a process and waits until it has launched. */
    async worker(env?: Record<string, string>, config?: DBOSConfig) {
      const child = spawn(env, config);
      await child.waitForMessage('ready');
      return child;
    },
    /** How often each effect of a workflow and its children happened. */
    async effectsOf(workflowID: string) {
      const sql = `select name, count(*)::int from effects where workflow = $1 or workflow like $1 || '-%' group by name`;
      return Object.fromEntries((await db.query(sql, [workflowID])).map(({ name, count }) => [name, count]));
    },
  };
}

const silent = { debug() {}, info() {}, warn() {}, error() {} };

/** What the fixture's `order` workflow returns. */
export const ORDER_RESULT = ['reserve', 'charge', 'child', 'confirm', 'mail'];
/** The effects of an order that nothing interrupted. */
export const ONCE_EACH = Object.fromEntries(ORDER_RESULT.map((name) => [name, 1]));
