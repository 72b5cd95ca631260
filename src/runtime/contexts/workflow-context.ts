import { misplaced } from '../scope';
import { rejecting } from '../arguments';
import { handleOf, type WorkflowHandle } from '../handle';
import { getEvent, setEvent } from '../operations/events';
import { invoke } from '../operations/invoke';
import { recv, send } from '../operations/messages';
import type { StartWorkflowParams } from '../operations/start-params';
import { closeStream, writeStream } from '../operations/streams';
import { now, sleep, uuid, type WaitTimeout } from '../operations/time';
import type { Duration } from '../timing/duration';
import { DBOSContext } from './base';
import { type Invoker, methodsOf, type QueueReference, type Starter, startOptions, startWithHandle } from './invokers';
import type { StepContext, StoredProcedureContext, TransactionContext } from './operation-contexts';

/** The contexts of steps, transactions and stored procedures. */
export type OperationContext = StepContext | TransactionContext<unknown> | StoredProcedureContext;

/** What handlers and workflows both have: the means to start and reach workflows. */
export class StartingContext extends DBOSContext {
  /** Runs a workflow and gives its result: `await ctx.invokeWorkflow(Shop).checkout(order)`. */
  invokeWorkflow<T extends object>(target: T, workflowID?: string): Invoker<T, WorkflowContext> {
    return methodsOf(
      target,
      () => this.scope,
      (scope, workflow, args) => invoke(scope, workflow, args, { workflowID }),
    );
  }

  /** Starts or enqueues a workflow, and gives its handle once the start is durable. */
  startWorkflow<T extends object>(target: T, workflowID?: string, queue?: QueueReference): Starter<T, WorkflowContext>;
  startWorkflow<T extends object>(target: T, params: StartWorkflowParams): Starter<T, WorkflowContext>;
  startWorkflow(target: object, first?: string | StartWorkflowParams, queue?: QueueReference): unknown {
    const options = typeof first === 'object' ? first : startOptions(first, queue);
    return methodsOf(
      target,
      () => this.scope,
      (scope, workflow, args) => startWithHandle(scope, workflow, args, options),
    );
  }

  /** The handle of the workflow with this ID. */
  retrieveWorkflow<R = unknown>(workflowID: string): WorkflowHandle<R> {
    return handleOf(this.ownScope.runtime, workflowID);
  }

  /** Sends a message to a workflow. A second one with the same key to the same workflow is dropped. */
  send<T>(destinationID: string, message: T, topic?: string, idempotencyKey?: string): Promise<void> {
    return rejecting(() => send(this.scope, { destinationID, message, topic, idempotencyKey }));
  }

  /** The latest value of a workflow's event. Null after the timeout (60 s by default), or if it ends without setting it. */
  getEvent<T>(workflowID: string, key: string, timeout?: WaitTimeout): Promise<T | null> {
    return rejecting(() => getEvent(this.scope, workflowID, key, timeout));
  }
}

/** What a workflow gets. */
export class WorkflowContext extends StartingContext {
  /** Runs a step, transaction or stored procedure and records its result: `await ctx.invoke(Shop).charge(order)`. */
  invoke<T extends object>(target: T): Invoker<T, OperationContext> {
    return methodsOf(
      target,
      () => this.scope,
      (scope, operation, args) => {
        if (operation.fn.operation.kind !== 'workflow') return invoke(scope, operation, args);
        throw misplaced(
          `invoke(…).${operation.fn.metadata.key}`,
          scope,
          'It is a workflow: use invokeWorkflow or startWorkflow.',
        );
      },
    );
  }

  /** Takes the oldest message on a topic, waiting for one if need be. Null after the timeout (60 s by default). */
  recv<T>(topic?: string, timeout?: WaitTimeout): Promise<T | null> {
    return rejecting(() => recv(this.scope, topic, timeout));
  }

  /** Publishes a value for `getEvent`, in place of any earlier one under the key. */
  setEvent<T>(key: string, value: T): Promise<void> {
    return rejecting(() => setEvent(this.scope, key, value));
  }

  /** Appends a value to a stream, for `readStream`. */
  writeStream<T>(key: string, value: T): Promise<void> {
    return rejecting(() => writeStream(this.scope, key, value));
  }

  /** Ends a stream for its readers. */
  closeStream(key: string): Promise<void> {
    return rejecting(() => closeStream(this.scope, key));
  }

  /** Sleeps durably. A number counts seconds; text such as `'24h'` says its own unit. */
  sleep(duration: Duration): Promise<void> {
    return this.sleepSeconds(duration);
  }

  /** Sleeps durably for a number of seconds. */
  sleepSeconds(duration: Duration): Promise<void> {
    return rejecting(() => sleep(this.scope, duration, 1000));
  }

  /** Sleeps durably for a number of milliseconds. */
  sleepms(duration: Duration): Promise<void> {
    return rejecting(() => sleep(this.scope, duration, 1));
  }

  /** The time in milliseconds since 1970, the same on replay. */
  now(): Promise<number> {
    return now(this.scope);
  }

  /** A random UUID, the same on replay. */
  randomUUID(): Promise<string> {
    return uuid(this.scope);
  }
}
