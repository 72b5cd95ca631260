import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, resolve } from 'node:path';
import type { OpenApiVersion } from '../../../openapi/endpoint';
import type { AdminSettings } from '../../admin/settings';
import type { HttpSettings } from '../../http/settings';
import type { RuntimeSettings } from '../../runtime/settings';
import { manifestIn } from '../../support/manifest';
import type { Logger, LogLevel } from '../../telemetry/logger';
import { chooseDatabase, type DatabaseSource } from './database-source';
import { readConfigFile } from './file';
import { warnOfIgnored } from './ignored';
import { isSection } from './readers';
import { checkConfig, portFromEnvironment, type CheckedConfig } from './schema';
import type { DBOSConfig } from './types';

const MB = 1024 * 1024;

/** An application's settings, with every default filled in. */
export interface Settings {
  name: string;
  /** The configuration file's folder, else the working directory. Relative paths and `.holdfast` start here. */
  directory: string;
  runtime: Omit<RuntimeSettings, 'connection' | 'singleHost' | 'logger'>;
  logging: { level: LogLevel; logger?: Logger; addContextMetadata: boolean };
  database: { source: DatabaseSource; migrate: string[]; rollback: string[] };
  /** Absolute paths. */
  entrypoints: string[];
  port: number;
  host?: string;
  admin: AdminSettings;
  http: HttpSettings;
  openapi: { serve: boolean; docs: boolean; version: OpenApiVersion };
  schedulerPollingIntervalMs: number;
  /** To be logged at launch. */
  warnings: string[];
}

/**
 * Combines settings given in code with those of the configuration file, which they override key by key, and copies the
 * `env` section to `process.env`. The default file is optional; one that is named must exist. A command's
 * options override both.
 */
export function loadSettings(given: DBOSConfig, configFile?: string, commandLine: DBOSConfig = {}): Settings {
  const warnings: string[] = [];
  const file = resolve(configFile ?? ['dbos-config.yaml', 'dbos-config.yml'].find(existsSync) ?? 'dbos-config.yaml');
  const hasFile = configFile !== undefined || existsSync(file);
  const fromFile = hasFile ? checkConfig(readConfigFile(file, warnings), file) : {};
  const fromCode = overlay(
    checkConfig(given, 'the given settings'),
    checkConfig(commandLine, 'the options'),
  ) as CheckedConfig;
  const config = overlay(fromFile, fromCode) as CheckedConfig;
  Object.assign(process.env, config.env);

  const { database, runtimeConfig, admin, http, openapi } = config;
  const directory = dirname(file);
  const name = config.name ?? manifestIn(directory).name ?? basename(directory);
  return {
    name,
    directory,
    runtime: runtimeSettings(config),
    logging: {
      level: config.logLevel ?? 'info',
      logger: config.logger,
      addContextMetadata: config.telemetry?.logs?.addContextMetadata ?? true,
    },
    database: {
      source: chooseDatabase(config, name, directory),
      migrate: database?.migrate ?? [],
      rollback: database?.rollback ?? [],
    },
    entrypoints: (runtimeConfig?.entrypoints ?? ['dist/operations.js']).map((path) => resolve(directory, path)),
    port: fromCode.runtimeConfig?.port ?? portFromEnvironment() ?? runtimeConfig?.port ?? 3000,
    host: runtimeConfig?.host,
    admin: { ...admin, host: admin?.host ?? '127.0.0.1' },
    http: {
      cors: http?.cors_middleware ?? true,
      credentials: http?.credentials,
      allowedOrigins: http?.allowed_origins,
      maxBodyBytes: http?.maxBodyBytes ?? MB,
      maxBodyDepth: http?.maxBodyDepth ?? 64,
      maxConcurrentRequests: http?.maxConcurrentRequests ?? 2000,
    },
    openapi: {
      serve: openapi?.serve ?? true,
      docs: openapi?.docs ?? openapi?.serve ?? true,
      version: openapi?.version ?? '3.0.3',
    },
    schedulerPollingIntervalMs: config.schedulerPollingIntervalMs ?? 30_000,
    warnings: [...warnings, ...warnOfIgnored(config)],
  };
}

function runtimeSettings(config: CheckedConfig): Settings['runtime'] {
  return {
    transactionPooler: config.transactionPooler ?? false,
    databaseClient: config.database?.app_db_client ?? 'knex',
    poolSize: config.poolSize ?? 10,
    poolTimeoutSeconds: config.poolTimeoutSeconds ?? 30,
    runMigrations: config.runMigrations ?? true,
    useListenNotify: config.useListenNotify ?? true,
    executorID: config.executorID ?? `${hostname()}:${process.pid}`,
    applicationVersion: config.applicationVersion,
    leaseSeconds: config.leaseSeconds ?? 30,
    shutdownGraceSeconds: config.shutdownGraceSeconds ?? 10,
    unloadAfterSeconds: config.unloadAfterSeconds ?? 3,
    maxActiveWorkflows: config.maxActiveWorkflows ?? 1000,
    maxPayloadBytes: config.maxPayloadBytes ?? 16 * MB,
    listenQueues: config.listenQueues,
    retentionSeconds: config.retention,
    serializer: config.serializer,
    application: config.application ?? {},
  };
}

/** Merges the sections that both sides have. Everything else, such as a logger, is passed on as it is. */
function overlay(base: unknown, top: unknown): unknown {
  if (!isPlain(base) || !isPlain(top)) return top === undefined ? base : top;
  const merged = new Map(Object.entries(base));
  for (const [key, value] of Object.entries(top)) merged.set(key, overlay(merged.get(key), value));
  return Object.fromEntries(merged);
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return isSection(value) && Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) === null;
}
