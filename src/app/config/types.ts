import type { DatabaseClientName, Serializer } from '../../runtime/settings';
import type { Logger, LogLevel } from '../../telemetry/logger';

/** A number of bytes, or text such as `'512KB'` or `'16MB'`. */
export type ByteSize = number | string;

/** The settings of an application. `DBOS.setConfig` and dbos-config.yaml take the same ones; all are optional. */
export interface DBOSConfig {
  /** The application's name. Default: the one in package.json. */
  name?: string;
  /** `postgresql://user:password@host:port/database`, or `'embedded'` to ask for the embedded server. */
  databaseUrl?: string;
  /** Synonym of `databaseUrl`. */
  systemDatabaseUrl?: string;
  /** Connections for the application's transactions. Default: 10. */
  poolSize?: number;
  /** Synonym of `poolSize`. */
  systemDatabasePoolSize?: number;
  /** How long a transaction waits for a connection. Default: 30. */
  poolTimeoutSeconds?: number;
  /** The database address is a pooler in transaction mode, such as PgBouncer. Default: false. */
  transactionPooler?: boolean;
  /** Whether launch creates and updates Holdfast's own tables. Default: true. */
  runMigrations?: boolean;
  /** Whether processes wake each other with NOTIFY, rather than only polling. Default: true. */
  useListenNotify?: boolean;
  /** A label for this process in statuses. Default: `hostname:pid`. */
  executorID?: string;
  /** Keeps each workflow on processes of the version that started it. Default: any process resumes any workflow. */
  applicationVersion?: string;
  /** How long a frozen or cut-off process keeps its workflows. Default: 30. */
  leaseSeconds?: number;
  /** How long a stop waits for running steps and requests. Default: 10. */
  shutdownGraceSeconds?: number;
  /** How long a workflow that only waits stays in memory. Default: 3. */
  unloadAfterSeconds?: number;
  /** The most workflows that a process takes from queues and other processes to hold at once. Default: 1000. */
  maxActiveWorkflows?: number;
  /** The largest stored input, result, message or event. Default: 16 MB. */
  maxPayloadBytes?: ByteSize;
  /** Finished workflows are deleted after this long, such as `'30d'`. Default: never. */
  retention?: string;
  /** The queues that this process serves. Default: all. */
  listenQueues?: readonly (string | { readonly name: string })[];
  /** How often stored schedules are read again. Default: 30000. */
  schedulerPollingIntervalMs?: number;
  /** Replaces the encoding of stored values. */
  serializer?: Serializer;
  /** Default: `'info'`. */
  logLevel?: LogLevel;
  /** Replaces the default logger. */
  logger?: Logger;

  database?: DatabaseConfig;
  runtimeConfig?: RuntimeConfig;
  http?: HttpConfig;
  admin?: AdminConfig;
  openapi?: OpenApiConfig;
  telemetry?: TelemetryConfig;
  /** The application's own values, for `getConfig`. */
  application?: Record<string, unknown>;
  /** Copied to `process.env`. */
  env?: Record<string, string>;

  /** No effect. */
  language?: 'node';
  /** No effect. To pin workflows to a version, set `applicationVersion`. */
  version?: string;
  /** No effect: `DBOS.patch` always works. */
  enablePatching?: boolean;
  /** No effect: the schema is always `holdfast`. */
  systemDatabaseSchemaName?: string;
  /** No effect: Holdfast opens its own connections. */
  systemDatabasePool?: object;
}

/** The database's address in separate fields, and how the application uses it. */
export interface DatabaseConfig {
  hostname?: string;
  /** Default: 5432. */
  port?: number;
  /** Default: `postgres`. */
  username?: string;
  /** Default: `PGPASSWORD`. */
  password?: string;
  /** Default: the application's name. */
  app_db_name?: string;
  /** Adds `_local` to the database's name. */
  local_suffix?: boolean;
  /** Default: verified TLS, except to this machine. `'no-verify'` encrypts without checking the certificate. */
  ssl?: boolean | 'no-verify';
  /** A file with the certificate authority to trust. */
  ssl_ca?: string;
  connectionTimeoutMillis?: number;
  /** The library that transactions get as their client. Default: `'knex'`. */
  app_db_client?: DatabaseClientName;
  /** Shell commands that apply the application's migrations. Default: Knex, on the folder `migrations`. */
  migrate?: readonly string[];
  /** Shell commands that undo the last of them. */
  rollback?: readonly string[];
  /** No effect: Holdfast's tables are in the application's database. */
  sys_db_name?: string;
}

/** What `holdfast start` loads, and where it listens. */
export interface RuntimeConfig {
  /** Default: `dist/operations.js`. */
  entrypoints?: readonly string[];
  /** Default: `PORT`, else 3000. */
  port?: number;
  /** Default: every address. */
  host?: string;
  /** Synonym of `admin.port`. */
  admin_port?: number;
  /** No effect. */
  start?: readonly string[];
  /** No effect. */
  setup?: readonly string[];
}

/** CORS and the limits on requests. */
export interface HttpConfig {
  /** Default: true. */
  cors_middleware?: boolean;
  /** Whether browsers may send credentials across origins. Default: only from `allowed_origins`. */
  credentials?: boolean;
  /** Default: any origin. */
  allowed_origins?: readonly string[];
  /** Default: 1 MB. */
  maxBodyBytes?: ByteSize;
  /** Default: 64. */
  maxBodyDepth?: number;
  /** Requests beyond this many at once get a 503. Default: 2000. */
  maxConcurrentRequests?: number;
}

/** The admin port, with the dashboard, health and metrics. */
export interface AdminConfig {
  /** Default: true under `holdfast start`; under `DBOS.launch`, true if `port` is set. */
  enabled?: boolean;
  /** Default: the application's port plus one. */
  port?: number;
  /** Default: 127.0.0.1. Any address beyond loopback needs a `token`. */
  host?: string;
  /** What the dashboard and its API ask for. Health and metrics do not. */
  token?: string;
  /** Host names under which it is reached, besides localhost and its own address. */
  allowedHosts?: readonly string[];
  /** Another port, on the application's host, with only /healthz, /readyz and /metrics. */
  probePort?: number;
}

/** The served OpenAPI document. */
export interface OpenApiConfig {
  /** Whether /openapi.json is served. Default: true. */
  serve?: boolean;
  /** Whether /docs is served. Default: as `serve`. */
  docs?: boolean;
  /** Default: `'3.0.3'`. */
  version?: '3.0.3' | '3.1';
}

/** Logging. */
export interface TelemetryConfig {
  logs?: {
    /** Synonym of the top-level `logLevel`. */
    logLevel?: LogLevel;
    /** Whether entries carry the request and workflow IDs. Default: true. */
    addContextMetadata?: boolean;
    /** The same as the level `'silent'`. */
    silent?: boolean;
  };
  /** No effect: traces go to the OpenTelemetry SDK that the application registers. */
  OTLPExporter?: { logsEndpoint?: string | readonly string[]; tracesEndpoint?: string | readonly string[] };
}
