import { getWorkflowStatus } from '../../runtime/management/inspect';
import { type ForkOptions, type ForkRequest, forkWorkflows, resumeWorkflows } from '../../runtime/management/repair';
import type { WorkflowStatus } from '../../runtime/management/status';
import type { Site } from '../../runtime/scope';

/** The calls that look at, resume and fork workflows, as a client has them. Those of `DBOS` give handles instead. */
export interface ClientRepairCalls {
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
}

/** `site` tells where each call comes from. */
export function clientRepairCalls(site: () => Site): ClientRepairCalls {
  return {
    getWorkflow: async (workflowID) => (await getWorkflowStatus(site(), workflowID)) ?? undefined,
    resumeWorkflow: async (workflowID, options) => resumeWorkflows(site(), [workflowID], options),
    resumeWorkflows: async (workflowIDs, options) => resumeWorkflows(site(), workflowIDs, options),
    forkWorkflow: async (workflowID, startStep, { newWorkflowID, ...options } = {}) =>
      (await forkWorkflows(site(), [{ workflowID, startStep, newWorkflowID }], options))[0] as string,
    forkWorkflows: async (forks, options) => forkWorkflows(site(), forks, options),
  };
}
