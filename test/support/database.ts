import { randomBytes } from 'node:crypto';
import { Client, Pool } from 'pg';
import { afterFile } from './cleanup';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests read rows without declaring their shape
type Row = Record<string, any>;

/** A database of a test's own. */
export interface TestDatabase {
  url: string;
  /** Runs SQL, with `$1` placeholders, and gives the rows (of the last statement, if there are several). */
  query<R = Row>(sql: string, params?: unknown[]): Promise<R[]>;
}

/**
 * One empty database for a test file or a `describe` block. Call it at the top; it exists from `beforeAll` on.
 *
 *     const db = useDatabase();
 *     beforeAll(() => DBOS.setConfig({ databaseUrl: db.url }));
 */
export function useDatabase(): TestDatabase {
  const { database, create } = planDatabase();
  beforeAll(create);
  return database;
}

/** Another empty database, for use inside a test or hook. It is dropped after the file. */
export async function createDatabase(): Promise<TestDatabase> {
  const { database, create } = planDatabase();
  await create();
  return database;
}

/** Queries on any database. They work again after the server has restarted or has ended the connections. */
export function connectTo(url: string): TestDatabase {
  const pool = new Pool({ connectionString: url, max: 4, application_name: 'test' });
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  afterFile(() => pool.end());
  return { url, query: async (sql, params) => [await pool.query(sql, params)].flat().at(-1)?.rows ?? [] };
}

/** The address of the database `name` on the server that all test files share. */
export function sharedServerUrl(name = 'postgres'): string {
  return new URL(`/${name}`, process.env.HOLDFAST_TEST_SERVER_URL).href;
}

function planDatabase(): { database: TestDatabase; create(): Promise<void> } {
  const name = `test_${randomBytes(8).toString('hex')}`;
  // Dropping it also keeps what a file left behind from loading the server for the files after it.
  afterFile(() => administer(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`));
  return { database: connectTo(sharedServerUrl(name)), create: () => administer(`CREATE DATABASE ${name}`) };
}

async function administer(sql: string): Promise<void> {
  const client = new Client(sharedServerUrl());
  await client.connect();
  await client.query(sql).finally(() => client.end());
}
