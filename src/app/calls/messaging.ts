import { rejecting } from '../../runtime/arguments';
import { handleOf, type WorkflowHandle } from '../../runtime/handle';
import { sqlRunner, type TransactionClient } from '../../runtime/operations/enqueue';
import { getEvent } from '../../runtime/operations/events';
import { send, sendInTransaction } from '../../runtime/operations/messages';
import { awaitResult, waitAll, waitFirst } from '../../runtime/operations/results';
import { readStream, type ReadStreamOptions } from '../../runtime/operations/streams';
import { deadlineOf, type WaitTimeout } from '../../runtime/operations/time';
import type { Site } from '../../runtime/scope';

/** The calls that reach a workflow from outside it. */
export interface MessagingCalls {
  /** The handle of the workflow with this ID. */
  retrieveWorkflow<R = unknown>(workflowID: string): WorkflowHandle<R>;
  /** Waits for a workflow's result, like its handle does. With a timeout, it gives null when that has passed. */
  getResult<R = unknown>(workflowID: string, timeout?: WaitTimeout): Promise<R | null>;
  /** Waits until one of the workflows has ended, in any state, and gives its handle. */
  waitFirst<H extends WorkflowHandle>(handles: readonly H[]): Promise<H>;
  /** Waits until all of the workflows have ended, in any state, and gives the handles. */
  waitAll<H extends WorkflowHandle>(handles: readonly H[]): Promise<H[]>;
  /** Sends a message to a workflow. A second one with the same key to the same workflow is dropped. */
  send<T>(destinationID: string, message: T, topic?: string, idempotencyKey?: string): Promise<void>;
  /** Sends a message in an open transaction of the caller's, so that it arrives only if that commits. */
  sendInTransaction<T>(
    client: TransactionClient,
    destinationID: string,
    message: T,
    topic?: string,
    idempotencyKey?: string,
  ): Promise<void>;
  /** The latest value of a workflow's event. Null after the timeout (60 s by default), or if it ends without setting it. */
  getEvent<T>(workflowID: string, key: string, timeout?: WaitTimeout): Promise<T | null>;
  /** The values of a workflow's stream, as they are written. It ends when the stream is closed or the workflow has ended. */
  readStream<T>(workflowID: string, key: string, options?: ReadStreamOptions): AsyncGenerator<T, void, unknown>;
}

/** `site` tells where each call comes from. */
export function messagingCalls(site: () => Site): MessagingCalls {
  const idsOf = (handles: readonly WorkflowHandle[]): string[] => handles.map((handle) => handle.workflowID);
  return {
    retrieveWorkflow: (workflowID) => handleOf(site().runtime, workflowID),
    getResult: (workflowID, timeout) =>
      rejecting(() => {
        const { workflowID: id } = handleOf(site().runtime, workflowID);
        return awaitResult(site(), id, timeout === undefined ? undefined : deadlineOf(site(), 'getResult', timeout));
      }),
    async waitFirst(handles) {
      const first = await waitFirst(site(), idsOf(handles));
      return handles.find((handle) => handle.workflowID === first) as (typeof handles)[number];
    },
    async waitAll(handles) {
      await waitAll(site(), idsOf(handles));
      return [...handles];
    },
    send: (destinationID, message, topic, idempotencyKey) =>
      rejecting(() => send(site(), { destinationID, message, topic, idempotencyKey })),
    sendInTransaction: async (client, destinationID, message, topic, idempotencyKey) =>
      sendInTransaction(site().runtime, sqlRunner(client), { destinationID, message, topic, idempotencyKey }),
    getEvent: (workflowID, key, timeout) => rejecting(() => getEvent(site(), workflowID, key, timeout)),
    readStream: (workflowID, key, options) => readStream(site(), workflowID, key, options),
  };
}
