import type { RequestListener } from 'node:http';
import type { AnyClass } from '../decorators/metadata';
import { writeConfig } from '../runtime/application-config';
import { CallerContext } from '../runtime/contexts/caller-context';
import { createInitContext } from '../runtime/contexts/init-context';
import type { Invoker, QueueReference, Starter } from '../runtime/contexts/invokers';
import type { OperationContext, WorkflowContext } from '../runtime/contexts/workflow-context';
import type { WorkflowHandle } from '../runtime/handle';
import type { WorkflowFilter } from '../runtime/management/filter';
import type { WaitTimeout } from '../runtime/operations/time';
import type { HttpRequest } from '../runtime/request';
import { outsideScope } from '../runtime/scope';
import { dropEngineSchema } from '../runtime/store/migrate';
import { givenConfig } from './ambient/lifecycle';
import { migrateApp } from './app-migrations';
import { Application } from './application';
import { type DBOSConfig, loadSettings } from './config';

/** Whom a test calls as. */
export interface WorkflowInvokeParams {
  authenticatedUser?: string;
  authenticatedRoles?: readonly string[];
  request?: HttpRequest;
}

/** The real runtime, with the means for a test to call into it. */
export interface TestingRuntime {
  /** Runs a step, transaction or procedure and gives its result. For a workflow it gives the handle. */
  invoke<T extends object>(
    target: T,
    workflowID?: string,
    params?: WorkflowInvokeParams,
  ): Invoker<T, OperationContext> & Starter<T, WorkflowContext>;
  /** Runs a workflow and gives its result. */
  invokeWorkflow<T extends object>(
    target: T,
    workflowID?: string,
    params?: WorkflowInvokeParams,
  ): Invoker<T, WorkflowContext>;
  /** Starts or enqueues a workflow and gives its handle. */
  startWorkflow<T extends object>(
    target: T,
    workflowID?: string,
    params?: WorkflowInvokeParams,
    queue?: QueueReference,
  ): Starter<T, WorkflowContext>;
  send<T>(destinationID: string, message: T, topic?: string, idempotencyKey?: string): Promise<void>;
  getEvent<T>(workflowID: string, key: string, timeout?: WaitTimeout): Promise<T | null>;
  retrieveWorkflow<R = unknown>(workflowID: string): WorkflowHandle<R>;
  /** The IDs of the workflows that match, newest first. */
  getWorkflows(filter?: WorkflowFilter): Promise<{ workflowUUIDs: string[] }>;
  /** The routes as a listener, for supertest or a Node server. */
  getHandlersCallback(): RequestListener;
  /** What the admin port serves, as a listener. The testing runtime opens no port itself. */
  getAdminCallback(): RequestListener;
  getConfig<T>(key: string): T | undefined;
  getConfig<T>(key: string, defaultValue: T): T;
  /** Changes a value under `application` in the configuration, for this runtime. */
  setConfig(key: string, value: unknown): void;
  /** Runs one SQL statement, with `$1` placeholders, and returns its rows. */
  queryUserDB<Row = Record<string, unknown>>(sql: string, ...params: unknown[]): Promise<Row[]>;
  /** Creates the tables of the TypeORM entities. */
  createUserSchema(): Promise<void>;
  /** Drops the tables of the TypeORM entities. */
  dropUserSchema(): Promise<void>;
  /** Starts the schedules and consumers again. */
  initEventReceivers(): Promise<void>;
  /** Stops the schedules and consumers. */
  deactivateEventReceivers(): Promise<void>;
  /** Stops the runtime, and deletes its database if that was made for it. */
  destroy(): Promise<void>;
}

/**
 * Launches the given classes, or all that are declared. `config` is the path of a configuration file, or settings.
 * With no database configured it gets one of its own, with the application's migrations applied. `wipe` deletes all of
 * Holdfast's data in a configured one first.
 */
export async function createTestingRuntime(
  classes?: readonly AnyClass[],
  config?: string | DBOSConfig,
  wipe = false,
): Promise<TestingRuntime> {
  const settings =
    typeof config === 'object'
      ? loadSettings({ ...givenConfig(), ...config })
      : loadSettings(givenConfig(), defaultAsOptional(config));
  const application = await Application.launch(settings, {
    classes,
    throwaway: true,
    deferAdmin: true,
    async prepareDatabase(database, logger) {
      if (settings.database.source.kind !== 'server') await migrateApp(settings, database, logger);
      else if (wipe) await dropEngineSchema(database.connection);
    },
  });
  const { runtime } = application;
  const as = ({ authenticatedUser = '', authenticatedRoles = [], request }: WorkflowInvokeParams = {}): CallerContext =>
    new CallerContext(
      outsideScope(runtime, { identity: { authenticatedUser, authenticatedRoles, assumedRole: '' }, request }),
    );
  const { getConfig, queryUserDB, createUserSchema, dropUserSchema } = createInitContext(runtime);
  return {
    invoke: (target, workflowID, params) => as(params).invoke(target, workflowID),
    invokeWorkflow: (target, workflowID, params) => as(params).invokeWorkflow(target, workflowID),
    startWorkflow: (target, workflowID, params, queue) => as(params).startWorkflow(target, workflowID, queue),
    send: (...args) => as().send(...args),
    getEvent: (...args) => as().getEvent(...args),
    retrieveWorkflow: (workflowID) => as().retrieveWorkflow(workflowID),
    getWorkflows: (filter) => as().getWorkflows(filter),
    getHandlersCallback: () => application.http.requestListener,
    getAdminCallback: () => application.admin().requestListener,
    getConfig,
    setConfig: (key, value) =>
      void (runtime.settings.application = writeConfig(runtime.settings.application, key, value)),
    queryUserDB,
    createUserSchema,
    dropUserSchema,
    initEventReceivers: () => application.startReceivers(),
    deactivateEventReceivers: () => application.stopReceivers(),
    destroy: () => application.stop(),
  };
}

/** Tests name the default file just to reach the third argument, and it need not exist. */
function defaultAsOptional(file: string | undefined): string | undefined {
  return file === 'dbos-config.yaml' ? undefined : file;
}
