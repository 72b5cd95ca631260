import type { Registry } from '../decorators/registry';
import type { WorkflowHandle } from '../runtime/handle';
import type { WorkflowFilter } from '../runtime/management/filter';
import type { ForkRequest } from '../runtime/management/repair';
import type { StepInfo, WorkflowStatus } from '../runtime/management/status';
import type { RegisterQueueOptions } from '../runtime/queues/parameters';
import type { WorkflowQueue } from '../runtime/queues/workflow-queue';
import type { WorkflowSchedule } from '../scheduler/types';

/** The calls of `DBOSClient` that the dashboard and the commands are built on. */
export interface Management {
  getWorkflow(workflowID: string): Promise<WorkflowStatus | undefined>;
  listWorkflows(filter: WorkflowFilter): Promise<WorkflowStatus[]>;
  listWorkflowSteps(workflowID: string, page?: { limit?: number; offset?: number }): Promise<StepInfo[] | undefined>;
  cancelWorkflows(workflowIDs: readonly string[], options: { cancelChildren?: boolean }): Promise<void>;
  resumeWorkflows(workflowIDs: readonly string[], options: { queueName?: string }): Promise<void>;
  forkWorkflows(
    forks: readonly ForkRequest[],
    options: { applicationVersion?: string; queueName?: string },
  ): Promise<string[]>;
  deleteWorkflows(workflowIDs: readonly string[], deleteChildren?: boolean): Promise<void>;
  retrieveQueue(name: string): Promise<WorkflowQueue | null>;
  registerQueue(name: string, options: RegisterQueueOptions): Promise<WorkflowQueue>;
  listSchedules(): Promise<WorkflowSchedule[]>;
  getSchedule(name: string): Promise<WorkflowSchedule | null>;
  pauseSchedule(name: string): Promise<void>;
  resumeSchedule(name: string): Promise<void>;
  triggerSchedule(name: string): Promise<WorkflowHandle<unknown>>;
}

/** What workflows are read through. The registry knows the masks of workflows that a client or SQL started. */
export interface Source {
  management: Management;
  registry?: Registry;
}
