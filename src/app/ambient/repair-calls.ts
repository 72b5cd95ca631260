import { handleOf, type WorkflowHandle } from '../../runtime/handle';
import type { ForkOptions, ForkRequest } from '../../runtime/management/repair';
import type { WorkflowStatus } from '../../runtime/management/status';
import { clientRepairCalls } from '../calls/repair';
import { ambientScope } from './current';

/** The management calls that differ from a client's in name or result. */
export interface RepairCalls {
  /** Null if there is no workflow with this ID. */
  getWorkflowStatus(workflowID: string): Promise<WorkflowStatus | null>;
  /** Runs a cancelled, given-up or halted workflow on from where it was, or starts an enqueued one at once. */
  resumeWorkflow<R = unknown>(workflowID: string, options?: { queueName?: string }): Promise<WorkflowHandle<R>>;
  /** Resumes any number of workflows. */
  resumeWorkflows<R = unknown>(
    workflowIDs: readonly string[],
    options?: { queueName?: string },
  ): Promise<WorkflowHandle<R>[]>;
  /** Starts a copy of a workflow that keeps the results of the operations before `startStep` and runs the rest. */
  forkWorkflow<R = unknown>(workflowID: string, startStep: number, options?: ForkOptions): Promise<WorkflowHandle<R>>;
  /** Forks any number of workflows. */
  forkWorkflows<R = unknown>(
    forks: readonly ForkRequest[],
    options?: Omit<ForkOptions, 'newWorkflowID'>,
  ): Promise<WorkflowHandle<R>[]>;
}

const byID = clientRepairCalls(ambientScope);
const handle = <R>(workflowID: string): WorkflowHandle<R> => handleOf(ambientScope().runtime, workflowID);

/** The repairing part of `DBOS`. */
export const repairCalls: RepairCalls = {
  getWorkflowStatus: async (workflowID) => (await byID.getWorkflow(workflowID)) ?? null,
  resumeWorkflow: (workflowID, options) => byID.resumeWorkflow(workflowID, options).then(() => handle(workflowID)),
  resumeWorkflows: (ids, options) => byID.resumeWorkflows(ids, options).then(() => ids.map((id) => handle(id))),
  forkWorkflow: async (...args) => handle(await byID.forkWorkflow(...args)),
  forkWorkflows: async (...args) => (await byID.forkWorkflows(...args)).map((id) => handle(id)),
};
