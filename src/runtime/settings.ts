import type { ClientConfig } from 'pg';
import type { Logger } from '../telemetry/logger';

/** Turns workflow inputs, results, messages and events into text and back, for instance to encrypt them. */
export interface Serializer {
  /** Stored with each value, so that values written by another serializer are recognised. */
  name(): string;
  stringify(value: unknown): string | Promise<string>;
  parse(text: string): unknown;
}

/** The library that transactions get as their client. */
export type DatabaseClientName = 'knex' | 'pg-node' | 'typeorm' | 'drizzle';

/** How to reach the database. */
export interface DatabaseSettings {
  /** Separate fields, never a `connectionString`. */
  connection: ClientConfig;
  /** The address is a pooler in transaction mode, so nothing may depend on a session. */
  transactionPooler: boolean;
}

/** What a runtime needs to know, with every default filled in. */
export interface RuntimeSettings extends DatabaseSettings {
  /** Only this machine can reach the database, as with the embedded one. */
  singleHost: boolean;
  databaseClient: DatabaseClientName;
  /** Connections for the application's transactions. The engine's own come on top. */
  poolSize: number;
  /** How long a transaction waits for one of them. */
  poolTimeoutSeconds: number;
  runMigrations: boolean;
  useListenNotify: boolean;
  /** A label for this process in statuses. */
  executorID: string;
  applicationVersion?: string;
  leaseSeconds: number;
  /** How long a stop waits for running steps and requests. */
  shutdownGraceSeconds: number;
  /** How long a workflow that only waits stays in memory. */
  unloadAfterSeconds: number;
  /** The most workflows that a process takes from queues and from other processes to hold at once. */
  maxActiveWorkflows: number;
  /** The largest stored input, result, message or event. */
  maxPayloadBytes: number;
  /** The queues that this process serves; all if absent. */
  listenQueues?: readonly string[];
  /** Finished workflows are deleted after this long; never if absent. */
  retentionSeconds?: number;
  serializer?: Serializer;
  logger: Logger;
  /** The free-form `application` section of the configuration. */
  application: Record<string, unknown>;
}
