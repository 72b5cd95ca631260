import type { ArgumentMasks } from '../../validation/masks';
import type { Codec } from '../codec/codec';
import type { HttpRequest } from '../request';
import type { ListedStepRow, WorkflowRow } from '../store/listing';
import type { StatusString } from './status-string';

/** What is known about a workflow. Times are in milliseconds since 1970. */
export interface WorkflowStatus {
  workflowID: string;
  status: StatusString;
  workflowName: string;
  /** Empty for a free function. */
  workflowClassName: string;
  /** The name of its configured instance, or empty. */
  workflowConfigName: string;
  authenticatedUser: string;
  authenticatedRoles: string[];
  assumedRole: string;
  request: HttpRequest;
  input?: unknown[];
  output?: unknown;
  error?: unknown;
  /** Whether `resumeWorkflow` would run it again after it has stopped. */
  resumable: boolean;
  /** The process that runs it, or last did. */
  executorId?: string;
  applicationVersion?: string;
  /** How often its process died under it. */
  recoveryAttempts: number;
  createdAt: number;
  updatedAt: number;
  dequeuedAt?: number;
  completedAt?: number;
  timeoutMS?: number;
  deadlineEpochMS?: number;
  delayUntilEpochMS?: number;
  queueName?: string;
  queuePartitionKey?: string;
  /** 0 if it has none. */
  priority: number;
  deduplicationID?: string;
  parentWorkflowID?: string;
  forkedFrom?: string;
  wasForkedFrom: boolean;
  scheduleName?: string;
  attributes?: Record<string, unknown>;
  /**
   * Which of the inputs must not be shown.
   * @internal
   */
  masks?: ArgumentMasks;
}

/** One operation of a workflow. A wait that has not ended has no `completedAtEpochMs`. */
export interface StepInfo {
  /** Its position, which is what `forkWorkflow` takes. */
  functionID: number;
  name: string;
  output: unknown;
  /** Null unless it failed. */
  error: unknown;
  childWorkflowID: string | null;
  startedAtEpochMs: number;
  completedAtEpochMs?: number;
  /** When its sleep or timeout ends. */
  deadlineEpochMs?: number;
}

/** A listing must not fail for one payload, so what cannot be decoded here is given as it is stored. */
async function decodeLeniently(codec: Codec, text: string | null): Promise<unknown> {
  try {
    return await codec.decode(text);
  } catch {
    return text;
  }
}

/** Decodes a stored workflow. */
export async function toStatus(codec: Codec, row: WorkflowRow): Promise<WorkflowStatus> {
  const [input, result, request] = await Promise.all(
    [row.input, row.result, row.request].map((text) => decodeLeniently(codec, text)),
  );
  return {
    workflowID: row.id,
    status: row.status,
    workflowName: row.name,
    workflowClassName: row.class_name,
    workflowConfigName: row.instance_name,
    authenticatedUser: row.authenticated_user ?? '',
    authenticatedRoles: row.authenticated_roles ?? [],
    assumedRole: row.assumed_role ?? '',
    request: typeof request === 'object' ? (request as HttpRequest) : {},
    input: input === undefined || Array.isArray(input) ? input : [input],
    output: row.status === 'SUCCESS' ? result : undefined,
    error: row.status === 'ERROR' ? result : undefined,
    resumable: row.halted || row.status === 'CANCELLED' || row.status === 'MAX_RECOVERY_ATTEMPTS_EXCEEDED',
    executorId: row.executor ?? undefined,
    applicationVersion: row.version ?? undefined,
    recoveryAttempts: row.recovery_attempts,
    createdAt: row.created_at,
    updatedAt: row.updated_at,
    dequeuedAt: row.dequeued_at ?? undefined,
    completedAt: row.finished_at ?? undefined,
    timeoutMS: row.timeout_ms ?? undefined,
    deadlineEpochMS: row.deadline ?? undefined,
    delayUntilEpochMS: row.delay_until ?? undefined,
    queueName: row.queue ?? undefined,
    queuePartitionKey: row.partition_key || undefined,
    priority: Math.abs(row.priority),
    deduplicationID: row.deduplication_id ?? undefined,
    parentWorkflowID: row.parent_id ?? undefined,
    forkedFrom: row.forked_from ?? undefined,
    wasForkedFrom: row.was_forked_from,
    scheduleName: row.schedule_name ?? undefined,
    attributes: row.attributes ?? undefined,
    ...(row.masks && { masks: row.masks }),
  };
}

/** Decodes a stored operation. */
export async function toStepInfo(codec: Codec, row: ListedStepRow): Promise<StepInfo> {
  const result = await decodeLeniently(codec, row.result);
  return {
    functionID: row.position,
    name: row.name,
    output: row.failed ? undefined : result,
    error: row.failed ? result : null,
    childWorkflowID: row.child_id,
    startedAtEpochMs: row.started_ms,
    completedAtEpochMs: row.finished_ms ?? undefined,
    deadlineEpochMs: row.wake_ms ?? undefined,
  };
}
