import { handleOf, type WorkflowHandle } from '../../runtime/handle';
import { getWorkflowStatus } from '../../runtime/management/inspect';
import { type ForkOptions, type ForkRequest, forkWorkflows, resumeWorkflows } from '../../runtime/management/repair';
import type { WorkflowStatus } from '../../runtime/management/status';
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

function handlesOf<R>(ids: readonly string[]): WorkflowHandle<R>[] {
  const { runtime } = ambientScope();
  return ids.map((id) => handleOf(runtime, id));
}

/** The repairing part of `DBOS`. */
export const repairCalls: RepairCalls = {
  getWorkflowStatus: async (workflowID) => getWorkflowStatus(ambientScope(), workflowID),
  resumeWorkflow: async (workflowID, options) => (await repairCalls.resumeWorkflows([workflowID], options))[0] as never,
  async resumeWorkflows(workflowIDs, options) {
    await resumeWorkflows(ambientScope(), workflowIDs, options);
    return handlesOf(workflowIDs);
  },
  forkWorkflow: async (workflowID, startStep, { newWorkflowID, ...options } = {}) =>
    (await repairCalls.forkWorkflows([{ workflowID, startStep, newWorkflowID }], options))[0] as never,
  forkWorkflows: async (forks, options) => handlesOf(await forkWorkflows(ambientScope(), forks, options)),
};
