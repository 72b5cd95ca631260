import { messageOf } from './message';

/** The base class of every error that Holdfast raises. */
export class DBOSError extends Error {
  constructor(
    message: string,
    readonly dbosErrorCode: number = 1,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

/** The application's set-up or configuration is wrong, so it cannot launch. */
export class DBOSInitializationError extends DBOSError {
  constructor(message: string, options?: { cause?: unknown }) {
    super(message, 3, options);
  }
}

/** A function, class, instance, queue or schedule was named that is not registered. */
export class DBOSNotRegisteredError extends DBOSError {
  constructor(message: string) {
    super(message, 6);
  }
}

/** One thing that is wrong with one argument. */
export interface ArgumentProblem {
  /** The argument's outside name, followed by the path to the bad part, if any. */
  argument: string;
  /** What was expected of it. */
  message: string;
}

/** Arguments failed validation. Over HTTP this is a 400. */
export class DBOSDataValidationError extends DBOSError {
  constructor(
    message: string,
    readonly problems: ArgumentProblem[] = [],
  ) {
    super(message, 9);
  }
}

/** Throw this to answer an HTTP request with a status and a message that the client sees, unless the status is 500. */
export class DBOSResponseError extends DBOSError {
  constructor(
    message: string,
    readonly status: number = 500,
  ) {
    super(message, 11);
  }
}

/** The caller is not authenticated (401) or lacks a required role (403). */
export class DBOSNotAuthorizedError extends DBOSError {
  constructor(
    message: string,
    readonly status: number = 403,
  ) {
    super(message, 12);
  }
}

/** A value under `application` in the configuration has another type than its default. */
export class DBOSConfigKeyTypeError extends DBOSError {
  constructor(message: string) {
    super(message, 14);
  }
}

/** No workflow has the given ID. */
export class DBOSNonExistentWorkflowError extends DBOSError {
  constructor(readonly workflowID: string) {
    super(`No workflow has the ID ${JSON.stringify(workflowID)}. It was never started, or it was deleted.`, 16);
  }
}

/** An entry point of the application could not be loaded. */
export class DBOSFailLoadOperationsError extends DBOSError {
  constructor(message: string, options?: { cause?: unknown }) {
    super(message, 17, options);
  }
}

/** A workflow was interrupted more often than its `maxRecoveryAttempts` allows. */
export class DBOSMaxRecoveryAttemptsExceededError extends DBOSError {
  constructor(readonly workflowID: string) {
    super(
      `Workflow ${JSON.stringify(workflowID)} used up its recovery attempts. ` +
        'Find out what ends its process, then call resumeWorkflow.',
      18,
    );
  }
}

/** A transaction function returned although its Postgres transaction could not commit. */
export class DBOSFailedSqlTransactionError extends DBOSError {
  constructor(message: string, options?: { cause?: unknown }) {
    super(message, 19, options);
  }
}

/** Holdfast was used before its launch or after its shutdown. */
export class DBOSExecutorNotInitializedError extends DBOSError {
  constructor(message: string) {
    super(message, 20);
  }
}

/** A call was made in a place that does not allow it, such as starting a workflow in a step. */
export class DBOSInvalidWorkflowTransitionError extends DBOSError {
  constructor(message: string) {
    super(message, 21);
  }
}

/** A workflow ID is already taken by another function, parent or user. */
export class DBOSConflictingWorkflowError extends DBOSError {
  constructor(
    readonly workflowID: string,
    reason: string,
  ) {
    super(`The workflow ID ${JSON.stringify(workflowID)} is taken: ${reason}. Use another ID.`, 22);
  }
}

/** Every attempt of a step failed. `errors` holds each failure and `cause` the last. */
export class DBOSMaxStepRetriesError extends DBOSError {
  constructor(
    stepName: string,
    maxAttempts: number,
    readonly errors: unknown[],
  ) {
    const cause = errors.at(-1);
    super(`Step ${stepName} failed on all ${maxAttempts} attempts. Last error: ${messageOf(cause)}`, 23, { cause });
  }
}

/** Thrown inside a workflow that was cancelled or ran out of time. */
export class DBOSWorkflowCancelledError extends DBOSError {
  constructor(readonly workflowID: string) {
    super(`Workflow ${JSON.stringify(workflowID)} was cancelled.`, 24);
  }
}

/** Two functions, classes or instances claim one name, or something was registered after launch. */
export class DBOSConflictingRegistrationError extends DBOSError {
  constructor(message: string) {
    super(message, 25);
  }
}

/** A workflow's code no longer matches its recorded history. */
export class DBOSUnexpectedStepError extends DBOSError {
  constructor(
    readonly workflowID: string,
    readonly stepID: number,
    readonly recordedName: string,
    readonly actualName: string,
  ) {
    super(
      `Workflow ${JSON.stringify(workflowID)} no longer matches its history at position ${stepID}: ` +
        `the history has ${recordedName}, but the code came to ${actualName}. ` +
        'Restore the old order of operations or guard the change with DBOS.patch, then call resumeWorkflow.',
      26,
    );
  }
}

/** The workflow whose result was awaited was cancelled or ran out of time. */
export class DBOSAwaitedWorkflowCancelledError extends DBOSError {
  constructor(readonly workflowID: string) {
    super(`The awaited workflow ${JSON.stringify(workflowID)} was cancelled.`, 27);
  }
}

/** A queue already holds unfinished work with this deduplication ID. `workflowID` is the holder's. */
export class DBOSQueueDeduplicatedError extends DBOSError {
  constructor(
    readonly workflowID: string,
    readonly queueName: string,
    readonly deduplicationID: string,
  ) {
    super(
      `Workflow ${JSON.stringify(workflowID)} already holds the deduplication ID ${JSON.stringify(deduplicationID)} ` +
        `on queue ${JSON.stringify(queueName)}. Wait for it, or pass duplicationPolicy: 'return-existing'.`,
      28,
    );
  }
}

/** A priority is out of range, or its queue does not have `priorityEnabled`. */
export class DBOSInvalidQueuePriorityError extends DBOSError {
  constructor(message: string) {
    super(message, 29);
  }
}

/** The workflow whose result was awaited used up its recovery attempts. */
export class DBOSAwaitedWorkflowExceededMaxRecoveryAttempts extends DBOSMaxRecoveryAttemptsExceededError {
  override readonly dbosErrorCode: number = 30;
}

/** One attempt of a step ran longer than its `timeoutMS`. */
export class DBOSStepTimeoutError extends DBOSError {
  constructor(stepName: string, timeoutMS: number) {
    super(`Step ${stepName} did not finish within its timeout of ${timeoutMS} ms.`, 31);
  }
}

/** A value could not be stored or read back. */
export class DBOSSerializationError extends DBOSError {
  constructor(message: string, options?: { cause?: unknown }) {
    super(message, 101, options);
  }
}

/** A value is larger than `maxPayloadBytes`. */
export class DBOSPayloadTooLargeError extends DBOSSerializationError {}

/** An option or argument of a Holdfast call is not valid. */
export class DBOSInvalidArgumentError extends DBOSError {
  constructor(message: string) {
    super(message, 102);
  }
}

/** No database connection became free in time. */
export class DBOSPoolTimeoutError extends DBOSError {
  constructor(message: string) {
    super(message, 103);
  }
}
