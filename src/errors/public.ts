export * from './classes';
export {
  DBOSConflictingWorkflowError as DBOSWorkflowConflictUUIDError,
  DBOSMaxRecoveryAttemptsExceededError as DBOSDeadLetterQueueError,
  DBOSMaxStepRetriesError as DBOSMaxStepRetriesExceeded,
  DBOSQueueDeduplicatedError as DBOSQueueDuplicatedError,
} from './classes';
