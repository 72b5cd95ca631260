import type { Attributes } from '@opentelemetry/api';
import type { StepConfig } from '../../decorators/configs';
import {
  DBOSDataValidationError,
  DBOSInvalidWorkflowTransitionError,
  DBOSMaxStepRetriesError,
  DBOSNotAuthorizedError,
  DBOSResponseError,
  DBOSStepTimeoutError,
  messageOf,
} from '../../errors';
import { endSpan, startSpan } from '../../telemetry/tracing';
import { attachSecrets, redact, secretsOf } from '../../telemetry/redaction';
import { isPending } from '../../support/eventually';
import { follow } from '../execution/faults';
import type { Operation } from '../execution/operation';
import { StepAttempt } from '../execution/step-attempt';
import { innerScope, loggerOf, runInScope, type Scope } from '../scope';

const LONGEST_INTERVAL_MS = 3_600_000;

/** A step that is ready to run. */
export interface StepCall {
  config: StepConfig;
  /** Whether it is retried if its options do not say. */
  retriesByDefault: boolean;
  attributes(): Attributes;
  run(scope: Scope): unknown;
}

/** Runs a step until an attempt succeeds or none is left, and records how it ended. */
export function runStep(scope: Scope, operation: Operation, step: StepCall): void {
  const span = startSpan(operation.name, scope.span, step.attributes);
  follow(
    operation.execution,
    () => attemptAll(span === scope.span ? scope : { ...scope, span }, operation, step),
    (value, failure) => {
      endSpan(span, failure);
      const encoded = scope.runtime.codec.encodeEnding(value, failure);
      return isPending(encoded) ? encoded.then(operation.record.bind(operation)) : operation.record(encoded);
    },
  );
}

function attemptAll(scope: Scope, operation: Operation, step: StepCall): unknown {
  return (step.config.retriesAllowed ?? step.retriesByDefault)
    ? retry(scope, operation, step)
    : attempt(scope, operation, step, 1, 1);
}

async function retry(scope: Scope, operation: Operation, step: StepCall): Promise<unknown> {
  const { maxAttempts = 3, intervalSeconds = 1, backoffRate = 2, shouldRetry } = step.config;
  const errors: unknown[] = [];
  for (let number = 1; ; number++) {
    try {
      return await attempt(scope, operation, step, number, maxAttempts);
    } catch (error) {
      if (
        !operation.execution.owning ||
        isRefusal(error) ||
        (shouldRetry && !(await runInScope(innerScope(scope, scope.span), () => shouldRetry(error))))
      )
        throw error;
      errors.push(error);
      if (number >= maxAttempts) throw exhausted(operation.name, errors);
      const message = redact(messageOf(error), secretsOf(error));
      loggerOf(scope).warn(`Step ${operation.name} failed on attempt ${number} of ${maxAttempts}: ${message}`);
    }
    await backOff(
      scope,
      operation,
      Math.min(intervalSeconds * 1000 * backoffRate ** (number - 1), LONGEST_INTERVAL_MS),
    );
    scope.runtime.events.emit('stepRetried', operation.name);
  }
}

function attempt(scope: Scope, operation: Operation, step: StepCall, number: number, maxAttempts: number): unknown {
  const { timeoutMS, retriesAllowed = step.retriesByDefault } = step.config;
  const status = new StepAttempt(operation.position, number, maxAttempts, retriesAllowed);
  operation.work = status;
  const inner = innerScope(scope, scope.span, status);
  return timeoutMS === undefined ? step.run(inner) : runWithin(timeoutMS, inner, operation, step, status);
}

function runWithin(
  timeoutMS: number,
  scope: Scope,
  operation: Operation,
  step: StepCall,
  status: StepAttempt,
): Promise<unknown> {
  const { clock } = scope.runtime;
  let cancelTimer: () => void;
  return new Promise((resolve, reject) => {
    cancelTimer = clock.at(clock.now() + timeoutMS, () => {
      const error = new DBOSStepTimeoutError(operation.name, timeoutMS);
      reject(error);
      status.abort(error);
    });
    operation.work = {
      abort(reason) {
        cancelTimer();
        status.abort(reason);
      },
    };
    Promise.resolve(step.run(scope)).then(resolve, reject);
  }).finally(() => cancelTimer());
}

/** Never resolves if the workflow finishes or leaves meanwhile. */
async function backOff({ runtime }: Scope, operation: Operation, ms: number): Promise<void> {
  if (!operation.execution.running) return operation.drop();
  operation.phase = 'backing-off';
  await new Promise<void>((resolve) => {
    const cancel = runtime.clock.at(runtime.clock.now() + ms, resolve);
    void operation.execution.left.then(cancel);
  });
  if (!operation.execution.running) return operation.drop();
  operation.phase = 'working';
}

/** Errors that the same call would get again. */
function isRefusal(error: unknown): boolean {
  return (
    error instanceof DBOSDataValidationError ||
    error instanceof DBOSNotAuthorizedError ||
    error instanceof DBOSInvalidWorkflowTransitionError ||
    (error instanceof DBOSResponseError && error.status >= 400 && error.status < 500)
  );
}

function exhausted(name: string, errors: unknown[]): Error {
  const error = new DBOSMaxStepRetriesError(name, errors.length, errors);
  attachSecrets(error, errors.flatMap(secretsOf));
  return error;
}
