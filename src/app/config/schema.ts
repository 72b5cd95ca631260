import { DBOSInitializationError } from '../../errors';
import type { Serializer } from '../../runtime/settings';
import type { Logger } from '../../telemetry/logger';
import * as is from './readers';
import type { DBOSConfig } from './types';

/** Makes the compiler check that the readers and the public types have the same keys. */
type ReadersFor<T> = Record<keyof NonNullable<T>, is.Reader<unknown>>;

const port = is.integer(0, 65535);
const count = is.integer(1);
const texts = is.listOf(is.text);
const logLevel = is.oneOf(['debug', 'info', 'warn', 'error', 'silent'], { warning: 'warn', verbose: 'debug' });

const queueName = is.reader('a queue or its name', (value) => {
  const name = is.isSection(value) ? value.name : value;
  return typeof name === 'string' && name !== '' ? name : undefined;
});

const environment: is.Reader<Record<string, string>> = (value, path, problems) => {
  const entries = Object.entries(is.anySection(value, path, problems) ?? {});
  return Object.fromEntries(entries.map(([key, each]) => [key, is.text(each ?? '', `${path}.${key}`, problems) ?? '']));
};

const readConfig = is.section({
  name: is.text,
  databaseUrl: is.text,
  systemDatabaseUrl: is.text,
  poolSize: count,
  systemDatabasePoolSize: count,
  poolTimeoutSeconds: is.seconds(0.001),
  transactionPooler: is.flag,
  runMigrations: is.flag,
  useListenNotify: is.flag,
  executorID: is.text,
  applicationVersion: is.text,
  leaseSeconds: is.seconds(0.1),
  shutdownGraceSeconds: is.seconds(0),
  unloadAfterSeconds: is.seconds(0),
  maxActiveWorkflows: count,
  maxPayloadBytes: is.bytes,
  retention: is.timeSpan,
  listenQueues: is.listOf(queueName),
  schedulerPollingIntervalMs: count,
  serializer: is.withMethods<Serializer>('name', 'stringify', 'parse'),
  logLevel,
  logger: is.withMethods<Logger>('debug', 'info', 'warn', 'error'),
  database: is.section({
    hostname: is.text,
    port: is.integer(1, 65535),
    username: is.text,
    password: is.text,
    app_db_name: is.text,
    local_suffix: is.flag,
    ssl: is.reader('true, false or no-verify', (value) => (value === 'no-verify' ? value : is.toFlag(value))),
    ssl_ca: is.text,
    connectionTimeoutMillis: count,
    app_db_client: is.oneOf(['knex', 'pg-node', 'typeorm', 'drizzle']),
    migrate: texts,
    rollback: texts,
    sys_db_name: is.text,
  } satisfies ReadersFor<DBOSConfig['database']>),
  runtimeConfig: is.section({
    entrypoints: texts,
    port,
    host: is.text,
    admin_port: port,
    start: texts,
    setup: texts,
  } satisfies ReadersFor<DBOSConfig['runtimeConfig']>),
  http: is.section({
    cors_middleware: is.flag,
    credentials: is.flag,
    allowed_origins: texts,
    maxBodyBytes: is.bytes,
    maxBodyDepth: count,
    maxConcurrentRequests: count,
  } satisfies ReadersFor<DBOSConfig['http']>),
  admin: is.section({
    enabled: is.flag,
    port,
    host: is.text,
    token: is.text,
    allowedHosts: texts,
    probePort: port,
  } satisfies ReadersFor<DBOSConfig['admin']>),
  openapi: is.section({
    serve: is.flag,
    docs: is.flag,
    version: is.oneOf(['3.0.3', '3.1'], { '3.0': '3.0.3', '3.1.0': '3.1' }),
  } satisfies ReadersFor<DBOSConfig['openapi']>),
  telemetry: is.section({
    logs: is.section({ logLevel, addContextMetadata: is.flag, silent: is.flag }),
    OTLPExporter: is.section({ logsEndpoint: texts, tracesEndpoint: texts }),
  } satisfies ReadersFor<DBOSConfig['telemetry']>),
  application: is.anySection,
  env: environment,
  language: is.oneOf(['node']),
  version: is.text,
  enablePatching: is.flag,
  systemDatabaseSchemaName: is.text,
  systemDatabasePool: is.anySection,
} satisfies ReadersFor<DBOSConfig>);

/** The settings from one place, checked and converted, with each synonym moved to its main key. */
export type CheckedConfig = is.Read<typeof readConfig>;

/** Checks the settings that come from `origin`, and throws one error that lists all that is wrong. */
export function checkConfig(given: unknown, origin: string): CheckedConfig {
  const problems: string[] = [];
  const config = readConfig(given, '', problems) ?? {};
  const either = <T>(keys: string, main: T, synonym: T): T => {
    if (main !== undefined && synonym !== undefined && main !== synonym) {
      problems.push(`${keys} are the same setting, but differ. Remove one.`);
    }
    return main ?? synonym;
  };
  const logs = config.telemetry?.logs;
  const level = either('logLevel and telemetry.logs.logLevel', config.logLevel, logs?.logLevel);
  const checked: CheckedConfig = {
    ...config,
    databaseUrl: either('databaseUrl and systemDatabaseUrl', config.databaseUrl, config.systemDatabaseUrl),
    poolSize: either('poolSize and systemDatabasePoolSize', config.poolSize, config.systemDatabasePoolSize),
    logLevel: logs?.silent ? 'silent' : level,
    admin: {
      ...config.admin,
      port: either('admin.port and runtimeConfig.admin_port', config.admin?.port, config.runtimeConfig?.admin_port),
    },
  };
  if (problems.length > 0) throw invalidConfig(origin, problems);
  return checked;
}

/** The port in the environment variable `PORT`, if there is one. */
export function portFromEnvironment(): number | undefined {
  const problems: string[] = [];
  const found = process.env.PORT ? port(process.env.PORT, 'PORT', problems) : undefined;
  if (problems.length > 0) throw invalidConfig('the environment', problems);
  return found;
}

/** The error for settings that cannot be used. */
export function invalidConfig(origin: string, problems: string[]): DBOSInitializationError {
  return new DBOSInitializationError([`Invalid configuration in ${origin}:`, ...problems].join('\n  '));
}
