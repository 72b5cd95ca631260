import { is } from '../../decorators/config-checks';
import { checkName, checkOptions } from '../../runtime/arguments';
import type { RuntimeCore } from '../../runtime/core';
import { handleOf, type WorkflowHandle } from '../../runtime/handle';
import { describeByName, sqlRunner, storeWithin, type TransactionClient } from '../../runtime/operations/enqueue';
import type { EnqueueOptions, StartWorkflowParams } from '../../runtime/operations/start-params';
import { storeWorkflow } from '../../runtime/operations/store-workflow';
import type { StartRow } from '../../runtime/store/writes/start';
import { functionNameOf, type WorkflowReference } from './workflow-reference';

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

/** The calls with which a client enqueues workflows whose code it does not have. */
export interface EnqueueCalls {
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
}

const IDENTITY_RULES = {
  authenticatedUser: is.text,
  authenticatedRoles: ['a list of strings', Array.isArray],
} as const;

/** The enqueuing part of a client. */
export function enqueueCalls(runtime: RuntimeCore): EnqueueCalls {
  return {
    async enqueue(options, ...args) {
      return handleOf(runtime, await storeWorkflow(runtime, await describe(runtime, options, args), options));
    },
    async enqueueInTransaction(transaction, options, ...args) {
      return handleOf(
        runtime,
        await storeWithin(sqlRunner(transaction), await describe(runtime, options, args), options),
      );
    },
  };
}

async function describe(runtime: RuntimeCore, options: ClientEnqueueOptions, args: unknown[]): Promise<StartRow> {
  const { workflowName, workflowClassName, workflowConfigName, authenticatedUser, authenticatedRoles, ...how } =
    options;
  const { queueName, workflowID, duplicationPolicy, appVersion, workflowTimeoutMS, attributes, ...waiting } = how;
  checkOptions('enqueue', { authenticatedUser, authenticatedRoles }, IDENTITY_RULES);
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
