import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, escapeIdentifier, type ClientConfig } from 'pg';
import { joinServer, startThrowawayServer } from '../embedded';
import { DBOSInitializationError, messageOf } from '../errors';
import type { Logger } from '../telemetry/logger';
import type { DatabaseSource, Settings } from './config';
import { readUrl } from './config/connection-url';

const CONNECT_TIMEOUT_MS = 10_000;
const STARTUP_PATIENCE_MS = 30_000;
const NO_SUCH_DATABASE = '3D000';
const STARTING_UP = '57P03';
/** A name that was taken before the statement began gives the first; one taken during it, the second. */
const ALREADY_CREATED = ['42P04', '23505'];

/** A database that accepts connections. */
export interface OpenDatabase {
  connection: ClientConfig;
  /** The same address for other programs, with the password. */
  url: string;
  /** Only this machine can reach it. */
  singleHost: boolean;
  /** Lets go of the embedded server. Safe to call twice. */
  close(): Promise<void>;
}

/**
 * Reaches the configured database, creating it if need be, or else starts or joins the embedded server. With
 * `throwaway`, an embedded server is a new one in a temporary folder.
 */
export async function openDatabase(
  settings: Pick<Settings, 'database' | 'directory'>,
  logger: Logger,
  { throwaway = false }: { throwaway?: boolean } = {},
): Promise<OpenDatabase> {
  const { source } = settings.database;
  if (source.kind === 'server') return reachServer(source, logger);
  if (process.env.NODE_ENV === 'production' && !source.requested && !throwaway) {
    throw new DBOSInitializationError(
      'No database is configured, and NODE_ENV is production. Set DATABASE_URL or databaseUrl to the address of a ' +
        'Postgres server, or to "embedded" to keep the data in the folder .holdfast on this machine.',
    );
  }
  const directory = join(settings.directory, '.holdfast');
  try {
    const { url, close } = await (throwaway ? startThrowawayServer() : joinServer(directory, logger));
    return { ...readUrl(url, 'The embedded Postgres', { sslmode: 'disable' }), singleHost: true, close };
  } catch (error) {
    throw new DBOSInitializationError(
      `The embedded Postgres${throwaway ? '' : ` in ${directory}`} did not start: ${messageOf(error)}\n` +
        'To use another Postgres server instead, set DATABASE_URL.',
      { cause: error },
    );
  }
}

async function reachServer(source: DatabaseSource & { kind: 'server' }, logger: Logger): Promise<OpenDatabase> {
  const { connection, url } = readUrl(source.url, `The address in ${source.origin}`, source.defaultParameters);
  if (source.connectionTimeoutMillis) connection.connectionTimeoutMillis = source.connectionTimeoutMillis;
  const { host, port, user, database = '' } = connection;
  const failure = (action: string, error: unknown, advice: string): Error =>
    new DBOSInitializationError(
      `Cannot ${action} the database "${database}" at ${host}:${port} as "${user}" (from ${source.origin}): ` +
        `${messageOf(error)}. ${advice}`,
      { cause: error },
    );

  try {
    await runOnce(connection, 'SELECT 1');
  } catch (error) {
    if (codeOf(error) !== NO_SUCH_DATABASE) throw failure('connect to', error, adviceFor(error));
    try {
      await runOnce({ ...connection, database: 'postgres' }, `CREATE DATABASE ${escapeIdentifier(database)}`);
      logger.info(`Created the database "${database}".`);
    } catch (creation) {
      const advice = 'It does not exist yet. Create it, or give this role CREATEDB.';
      if (!ALREADY_CREATED.includes(codeOf(creation))) throw failure('create', creation, advice);
    }
  }
  return { connection, url, singleHost: false, close: () => Promise.resolve() };
}

async function runOnce(connection: ClientConfig, sql: string): Promise<void> {
  const deadline = performance.now() + STARTUP_PATIENCE_MS;
  for (;;) {
    const client = new Client({ connectionTimeoutMillis: CONNECT_TIMEOUT_MS, ...connection });
    // The calls below report the same errors.
    client.on('error', () => undefined);
    try {
      await client.connect();
      await client.query(sql);
      return;
    } catch (error) {
      if (codeOf(error) !== STARTING_UP || performance.now() > deadline) throw error;
    } finally {
      await client.end();
    }
    await sleep(200);
  }
}

function codeOf(error: unknown): string {
  return String((error as { code?: unknown }).code);
}

/** The driver gives its own errors no code, so the text has to decide. */
function adviceFor(error: unknown): string {
  const symptom = `${codeOf(error)} ${messageOf(error)}`;
  if (/does not support SSL/.test(symptom)) {
    return 'On a network that you trust, switch TLS off with ?sslmode=disable in the URL or database.ssl: false.';
  }
  if (/CERT|UNABLE_TO_VERIFY/.test(symptom)) {
    return "Name the server's certificate authority with ?sslrootcert=<file> in the URL or database.ssl_ca.";
  }
  if (/^28|password/.test(symptom)) return 'Check the user, the password and the TLS setting.';
  return 'Check the address, and that the server is running.';
}
