import type { Span } from '@opentelemetry/api';
import type { Knex } from 'knex';
import type { PoolClient } from 'pg';
import { DBOSInvalidWorkflowTransitionError } from '../../errors';
import { readConfig } from '../../runtime/application-config';
import type { StepStatus } from '../../runtime/execution/step-attempt';
import { type HttpRequest, NO_REQUEST } from '../../runtime/request';
import { loggerOf, misplaced } from '../../runtime/scope';
import type { OpenTransaction } from '../../runtime/transactions/open-transaction';
import { createLogger, type Logger } from '../../telemetry/logger';
import { NO_SPAN } from '../../telemetry/tracing';
import { ambientScope, scopeIfLaunched } from './current';

/** What code can ask about the call that it runs in. */
export interface Surroundings {
  /** The ID of the workflow that is running. */
  readonly workflowID: string | undefined;
  /** The position of the step that is running. */
  readonly stepID: number | undefined;
  /** The attempt and abort signal of the step that is running. */
  readonly stepStatus: StepStatus | undefined;
  /** Empty for a guest. */
  readonly authenticatedUser: string;
  readonly authenticatedRoles: string[];
  /** The role by which the caller passed the latest role check. */
  readonly assumedRole: string;
  /** The request that led to the call. In a workflow it lacks credentials and the raw body. */
  readonly request: HttpRequest;
  readonly span: Span;
  /** Its entries carry the request and workflow IDs. */
  readonly logger: Logger;
  /** The logger without those IDs. */
  readonly globalLogger: Logger;
  /** The Knex client of the transaction that is running. */
  readonly knexClient: Knex;
  /** The pg connection of the transaction that is running, whatever the configured client is. */
  readonly pgClient: PoolClient;
  /** The configured database client of the transaction that is running. */
  readonly sqlClient: unknown;
  readonly applicationVersion: string | undefined;
  /** This process's label in statuses. */
  readonly executorID: string;
  /** True in a workflow function, but not in its steps or transactions. */
  isInWorkflow(): boolean;
  isInStep(): boolean;
  isInTransaction(): boolean;
  /** Reads a dotted path under `application` in the configuration. A value of another type than the default throws. */
  getConfig<T>(key: string): T | undefined;
  getConfig<T>(key: string, defaultValue: T): T;
}

let earlyLogger: Logger | undefined;

function openTransaction(member: string): OpenTransaction {
  const scope = ambientScope();
  if (scope.transaction) return scope.transaction;
  throw misplaced(`DBOS.${member}`, scope, 'Use it in a method with @DBOS.transaction().');
}

/** The read-only part of `DBOS`. */
export const surroundings: Surroundings = {
  get workflowID() {
    return scopeIfLaunched()?.execution?.id;
  },
  get stepID() {
    return scopeIfLaunched()?.step?.stepID;
  },
  get stepStatus() {
    return scopeIfLaunched()?.step;
  },
  get authenticatedUser() {
    return scopeIfLaunched()?.identity.authenticatedUser ?? '';
  },
  get authenticatedRoles() {
    return [...(scopeIfLaunched()?.identity.authenticatedRoles ?? [])];
  },
  get assumedRole() {
    return scopeIfLaunched()?.identity.assumedRole ?? '';
  },
  get request() {
    return scopeIfLaunched()?.request ?? NO_REQUEST;
  },
  get span() {
    return scopeIfLaunched()?.span ?? NO_SPAN;
  },
  get logger() {
    const scope = scopeIfLaunched();
    return scope ? loggerOf(scope) : surroundings.globalLogger;
  },
  get globalLogger() {
    return scopeIfLaunched()?.runtime.logger ?? (earlyLogger ??= createLogger('info'));
  },
  get knexClient() {
    const { client } = openTransaction('knexClient');
    const { databaseClient } = ambientScope().runtime.settings;
    if (databaseClient === 'knex') return client as Knex;
    throw new DBOSInvalidWorkflowTransitionError(
      `The database client is ${databaseClient}, not Knex. Use DBOS.sqlClient.`,
    );
  },
  get pgClient() {
    return openTransaction('pgClient').connection;
  },
  get sqlClient() {
    return openTransaction('sqlClient').client;
  },
  get applicationVersion() {
    return scopeIfLaunched()?.runtime.settings.applicationVersion;
  },
  get executorID() {
    return scopeIfLaunched()?.runtime.settings.executorID ?? '';
  },
  isInWorkflow: () => scopeIfLaunched()?.frame === 'workflow',
  isInStep: () => scopeIfLaunched()?.frame === 'step',
  isInTransaction: () => scopeIfLaunched()?.frame === 'transaction',
  getConfig: <T>(key: string, defaultValue?: T) =>
    readConfig(ambientScope().runtime.settings.application, key, defaultValue),
};
