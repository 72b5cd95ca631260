import { DBOSInvalidArgumentError } from '../errors';
import { RuntimeCore } from '../runtime/core';
import type { Site } from '../runtime/scope';
import type { Serializer } from '../runtime/settings';
import { Database } from '../runtime/store/database';
import { migrate, requireMigrated } from '../runtime/store/migrate';
import type { Logger } from '../telemetry/logger';
import { type EnqueueCalls, enqueueCalls } from './calls/enqueue';
import { type ManagementCalls, managementCalls } from './calls/management';
import { type MessagingCalls, messagingCalls } from './calls/messaging';
import { type QueueCalls, queueCalls } from './calls/queues';
import { type ClientRepairCalls, clientRepairCalls } from './calls/repair';
import { type ClientScheduleCalls, clientScheduleCalls } from './calls/schedules';
import { loadSettings, type Settings } from './config';
import { openDatabase } from './database';
import { loggerFor } from './logging';

/** How a client reaches the application's database. What is left out is found as for the application. */
export interface DBOSClientOptions {
  databaseUrl?: string;
  /** Another name for `databaseUrl`. */
  systemDatabaseUrl?: string;
  /** The application's serializer, if it has one. */
  serializer?: Serializer;
  logger?: Logger;
  /** Accepted for code from DBOS, and not used. */
  applicationName?: string;
}

/** Enqueues, reaches and manages workflows from a program that has none of the application's code. */
export interface DBOSClient
  extends EnqueueCalls, MessagingCalls, ManagementCalls, ClientRepairCalls, QueueCalls, ClientScheduleCalls {
  /** Closes the connections. Calls that are still waiting fail. */
  destroy(): Promise<void>;
}

const cores = new WeakMap<DBOSClient, RuntimeCore>();

/** Makes clients. */
export const DBOSClient = {
  /** Connects to the application's database. */
  async create({ applicationName, ...options }: DBOSClientOptions = {}): Promise<DBOSClient> {
    return connectClient(loadSettings(options));
  },
};

/** Connects a client to the database that an application with these settings uses. */
export async function connectClient(settings: Settings): Promise<DBOSClient> {
  const logger = loggerFor(settings);
  const server = await openDatabase(settings, logger);
  try {
    await (settings.runtime.runMigrations ? migrate : requireMigrated)(server.connection);
    const database = await Database.open(server.connection, settings.runtime.transactionPooler, logger);
    const core = new RuntimeCore(database, { ...settings.runtime, applicationVersion: undefined, logger });
    return clientOn(core, () => core.close().finally(server.close));
  } catch (error) {
    await server.close();
    throw error;
  }
}

/** A client on connections that exist, such as a runtime's. */
export function clientOn(runtime: RuntimeCore, destroy: () => Promise<void>): DBOSClient {
  const site: Site = { runtime, frame: 'outside' };
  const client: DBOSClient = {
    ...messagingCalls(() => site),
    ...managementCalls(() => site),
    ...queueCalls(() => site, 'always_update'),
    ...clientScheduleCalls(() => site),
    ...clientRepairCalls(() => site),
    ...enqueueCalls(runtime),
    destroy,
  };
  cores.set(client, runtime);
  return client;
}

/** The connections of a client. */
export function coreOf(client: DBOSClient): RuntimeCore {
  const core = cores.get(client);
  if (core) return core;
  throw new DBOSInvalidArgumentError('This is not a client. Pass the result of await DBOSClient.create().');
}
