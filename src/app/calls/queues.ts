import type { QueueConflictResolution, RegisterQueueOptions } from '../../runtime/queues/parameters';
import {
  deleteQueue,
  listQueues,
  registerQueue,
  retrieveQueue,
  setWorkflowDelay,
  setWorkflowPriority,
  type WorkflowDelay,
} from '../../runtime/queues/registration';
import type { WorkflowQueue } from '../../runtime/queues/workflow-queue';
import type { Site } from '../../runtime/scope';

/** The calls that manage queues and the work that waits in them. */
export interface QueueCalls {
  /** Stores a queue's settings, and returns the queue with the settings that hold afterwards. */
  registerQueue(name: string, options?: RegisterQueueOptions): Promise<WorkflowQueue>;
  /** The queue with this name, or null. */
  retrieveQueue(name: string): Promise<WorkflowQueue | null>;
  /** All queues, by name. */
  listQueues(): Promise<WorkflowQueue[]>;
  /** Deletes a queue, if there is one. What waits in it stays, and runs if the name is registered again. */
  deleteQueue(name: string): Promise<void>;
  /** Changes the priority of a workflow that has not started. */
  setWorkflowPriority(workflowID: string, priority: number): Promise<void>;
  /** Changes how long a workflow that has not started still waits. */
  setWorkflowDelay(workflowID: string, delay: WorkflowDelay): Promise<void>;
}

/** `site` tells where each call comes from. */
export function queueCalls(site: () => Site, onConflict: QueueConflictResolution): QueueCalls {
  return {
    registerQueue: async (name, options) =>
      registerQueue(site(), name, { ...options, onConflict: options?.onConflict ?? onConflict }),
    retrieveQueue: async (name) => retrieveQueue(site(), name),
    listQueues: async () => listQueues(site()),
    deleteQueue: async (name) => deleteQueue(site(), name),
    setWorkflowPriority: async (workflowID, priority) => setWorkflowPriority(site(), workflowID, priority),
    setWorkflowDelay: async (workflowID, delay) => setWorkflowDelay(site(), workflowID, delay),
  };
}
