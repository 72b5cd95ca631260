import { is } from '../decorators/config-checks';
import type { FunctionName } from '../decorators/registry';
import { checkName, checkOptions } from '../runtime/arguments';
import { RuntimeCore } from '../runtime/core';
import { handleOf, type WorkflowHandle } from '../runtime/handle';
import { getWorkflowStatus } from '../runtime/management/inspect';
import { type ForkOptions, type ForkRequest, forkWorkflows, resumeWorkflows } from '../runtime/management/repair';
import type { WorkflowStatus } from '../runtime/management/status';
import { describeByName, sqlRunner, storeWithin, type TransactionClient } from '../runtime/operations/enqueue';
import type { EnqueueOptions, StartWorkflowParams } from '../runtime/operations/start-params';
import { storeWorkflow } from '../runtime/operations/store-workflow';
import type { Site } from '../runtime/scope';
import type { Serializer } from '../runtime/settings';
import { Database } from '../runtime/store/database';
import { migrate, requireMigrated } from '../runtime/store/migrate';
import type { StartRow } from '../runtime/store/writes/start';
import type { Logger } from '../telemetry/logger';
import { type ManagementCalls, managementCalls } from './calls/management';
import { type MessagingCalls, messagingCalls } from './calls/messaging';
import { type QueueCalls, queueCalls } from './calls/queues';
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

/** Names a workflow for a program that does not have its code. */
export interface WorkflowReference {
  workflowName: string;
  /** Required for a method. */
  workflowClassName?: string;
  /** Required for a method of a configured instance. */
  workflowConfigName?: string;
}

/** What a client enqueues, and how. */
export interface ClientEnqueueOptions
  extends
    WorkflowReference,
    Omit<EnqueueOptions, 'applicationVersion'>,
    Pick<StartWorkflowParams, 'workflowID' | 'duplicationPolicy'> {
  queueName: string;
  /** The version that must run it. Default: the latest. */
  appVersion?: string;
  workflowTimeoutMS?: number;
  attributes?: Record<string, unknown>;
  /** Whom it runs as, for a workflow that requires a role. */
  authenticatedUser?: string;
  authenticatedRoles?: readonly string[];
}

type AnyWorkflow = (...args: never[]) => Promise<unknown>;
type ArgumentsOf<W extends AnyWorkflow> = [Parameters<W>[number]] extends [never] ? unknown[] : Parameters<W>;

/** Enqueues, reaches and manages workflows from a program that has none of the application's code. */
export interface DBOSClient extends MessagingCalls, ManagementCalls, QueueCalls, ClientScheduleCalls {
  /** Enqueues a workflow by name. Its roles and arguments are checked by the process that runs it. */
  enqueue<W extends AnyWorkflow>(
    options: ClientEnqueueOptions,
    ...args: ArgumentsOf<W>
  ): Promise<WorkflowHandle<Awaited<ReturnType<W>>>>;
  /** Enqueues a workflow in an open transaction of the caller's, so that it exists only if that commits. */
  enqueueInTransaction<W extends AnyWorkflow>(
    client: TransactionClient,
    options: ClientEnqueueOptions,
    ...args: ArgumentsOf<W>
  ): Promise<WorkflowHandle<Awaited<ReturnType<W>>>>;
  /** Undefined if there is no workflow with this ID. */
  getWorkflow(workflowID: string): Promise<WorkflowStatus | undefined>;
  /** Runs a cancelled, given-up or halted workflow on from where it was, or starts an enqueued one at once. */
  resumeWorkflow(workflowID: string, options?: { queueName?: string }): Promise<void>;
  /** Resumes any number of workflows. */
  resumeWorkflows(workflowIDs: readonly string[], options?: { queueName?: string }): Promise<void>;
  /** Starts a copy of a workflow that keeps the results of the operations before `startStep`. Returns its ID. */
  forkWorkflow(workflowID: string, startStep: number, options?: ForkOptions): Promise<string>;
  /** Forks any number of workflows. */
  forkWorkflows(forks: readonly ForkRequest[], options?: Omit<ForkOptions, 'newWorkflowID'>): Promise<string[]>;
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
    async enqueue(options, ...args) {
      const { id } = await storeWorkflow(runtime, await describe(runtime, options, args), options);
      return handleOf(runtime, id);
    },
    async enqueueInTransaction(transaction, options, ...args) {
      return handleOf(
        runtime,
        await storeWithin(sqlRunner(transaction), await describe(runtime, options, args), options),
      );
    },
    getWorkflow: async (workflowID) => (await getWorkflowStatus(site, workflowID)) ?? undefined,
    resumeWorkflow: async (workflowID, options) => resumeWorkflows(site, [workflowID], options),
    resumeWorkflows: async (workflowIDs, options) => resumeWorkflows(site, workflowIDs, options),
    forkWorkflow: async (workflowID, startStep, { newWorkflowID, ...options } = {}) =>
      (await forkWorkflows(site, [{ workflowID, startStep, newWorkflowID }], options))[0] as string,
    forkWorkflows: async (forks, options) => forkWorkflows(site, forks, options),
    destroy,
  };
  cores.set(client, runtime);
  return client;
}

/** The connections of a client. */
export function coreOf(client: DBOSClient): RuntimeCore {
  return cores.get(client) as RuntimeCore;
}

/** Checks a reference and puts it in the engine's form. */
export function functionNameOf({
  workflowName,
  workflowClassName,
  workflowConfigName,
}: WorkflowReference): FunctionName {
  return {
    name: checkName('workflowName', workflowName),
    className: workflowClassName ? checkName('workflowClassName', workflowClassName) : '',
    instanceName: workflowConfigName ? checkName('workflowConfigName', workflowConfigName) : '',
  };
}

async function describe(runtime: RuntimeCore, options: ClientEnqueueOptions, args: unknown[]): Promise<StartRow> {
  const { workflowName, workflowClassName, workflowConfigName, authenticatedUser, authenticatedRoles, ...how } =
    options;
  const { queueName, workflowID, duplicationPolicy, appVersion, workflowTimeoutMS, attributes, ...waiting } = how;
  checkOptions('enqueue', { authenticatedUser }, { authenticatedUser: is.text });
  const row = await describeByName(runtime, functionNameOf(options), args, {
    queueName: checkName('queueName', queueName),
    workflowID,
    duplicationPolicy,
    timeoutMS: workflowTimeoutMS,
    workflowAttributes: attributes,
    enqueueOptions: { ...waiting, applicationVersion: appVersion },
  });
  return {
    ...row,
    authenticated_user: authenticatedUser,
    authenticated_roles: authenticatedRoles?.map((role) => checkName('A role', role)),
  };
}
