/** The states of a workflow. */
export const StatusString = {
  DELAYED: 'DELAYED',
  ENQUEUED: 'ENQUEUED',
  PENDING: 'PENDING',
  SUCCESS: 'SUCCESS',
  ERROR: 'ERROR',
  CANCELLED: 'CANCELLED',
  MAX_RECOVERY_ATTEMPTS_EXCEEDED: 'MAX_RECOVERY_ATTEMPTS_EXCEEDED',
  RETRIES_EXCEEDED: 'MAX_RECOVERY_ATTEMPTS_EXCEEDED',
} as const;
/** A state of a workflow. */
export type StatusString = (typeof StatusString)[keyof typeof StatusString];
