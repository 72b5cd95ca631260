import type { WorkflowFilter } from '../../runtime/management/filter';
import {
  listApplicationVersions,
  listWorkflows,
  listWorkflowSteps,
  setLatestApplicationVersion,
} from '../../runtime/management/inspect';
import { cancelWorkflows, deleteWorkflows } from '../../runtime/management/repair';
import type { StepInfo, WorkflowStatus } from '../../runtime/management/status';
import type { Site } from '../../runtime/scope';
import type { VersionInfo } from '../../runtime/store/versions';

/** The calls that inspect and stop workflows. */
export interface ManagementCalls {
  /** The workflows that match, oldest first. */
  listWorkflows(filter?: WorkflowFilter): Promise<WorkflowStatus[]>;
  /** The unfinished workflows that have a queue and match, without outputs. */
  listQueuedWorkflows(filter?: WorkflowFilter): Promise<WorkflowStatus[]>;
  /** A workflow's operations in the order of their calls, or undefined if there is no workflow with this ID. */
  listWorkflowSteps(workflowID: string, page?: { limit?: number; offset?: number }): Promise<StepInfo[] | undefined>;
  /** Cancels a workflow unless it has finished. Its running step is told to abort, and no further one starts. */
  cancelWorkflow(workflowID: string, options?: { cancelChildren?: boolean }): Promise<void>;
  /** Cancels any number of workflows. */
  cancelWorkflows(workflowIDs: readonly string[], options?: { cancelChildren?: boolean }): Promise<void>;
  /** Deletes a workflow in any state, with its steps, messages, events and streams. Its ID is then free. */
  deleteWorkflow(workflowID: string, deleteChildren?: boolean): Promise<void>;
  /** Deletes any number of workflows. */
  deleteWorkflows(workflowIDs: readonly string[], deleteChildren?: boolean): Promise<void>;
  /** The versions that have been launched, the latest first. */
  listApplicationVersions(): Promise<VersionInfo[]>;
  /** The version that takes work without a version; undefined if none has been launched. */
  getLatestApplicationVersion(): Promise<VersionInfo | undefined>;
  /** Makes an earlier version the latest again, as after a rollback. */
  setLatestApplicationVersion(versionName: string): Promise<void>;
}

/** `site` tells where each call comes from. */
export function managementCalls(site: () => Site): ManagementCalls {
  return {
    listWorkflows: async (filter) => listWorkflows(site(), filter),
    listQueuedWorkflows: async (filter) => listWorkflows(site(), { ...filter, queuesOnly: true }),
    listWorkflowSteps: async (workflowID, page) => listWorkflowSteps(site(), workflowID, page),
    cancelWorkflow: async (workflowID, options) => cancelWorkflows(site(), [workflowID], options),
    cancelWorkflows: async (workflowIDs, options) => cancelWorkflows(site(), workflowIDs, options),
    deleteWorkflow: async (workflowID, deleteChildren) => deleteWorkflows(site(), [workflowID], deleteChildren),
    deleteWorkflows: async (workflowIDs, deleteChildren) => deleteWorkflows(site(), workflowIDs, deleteChildren),
    listApplicationVersions: async () => listApplicationVersions(site()),
    getLatestApplicationVersion: async () => (await listApplicationVersions(site()))[0],
    setLatestApplicationVersion: async (versionName) => setLatestApplicationVersion(site(), versionName),
  };
}
