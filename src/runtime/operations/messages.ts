import { randomUUID } from 'node:crypto';
import { DBOSError, DBOSNonExistentWorkflowError } from '../../errors';
import { checkName } from '../arguments';
import type { RuntimeCore } from '../core';
import { Inbox } from '../execution/inbox';
import { NOTHING } from '../execution/operation';
import { callingWorkflow, misplaced, type Site } from '../scope';
import { type RunSql, sendWithin } from '../store/in-transaction';
import { consume, message, type MessageRow } from '../store/writes/communication';
import { write } from '../store/writes/kind';
import { Subject } from '../waiting/subjects';
import { sqlRunner } from './enqueue';
import { NULL } from './recorded';
import { deadlineOf, type WaitTimeout } from './time';

/** A message on its way. */
export interface Sending {
  destinationID: string;
  message: unknown;
  topic?: string;
  idempotencyKey?: string;
}

/** Sends a message: once from a workflow, with the commit from a transaction, and at once from anywhere else. */
export function send(site: Site, sending: Sending): Promise<void> {
  const { runtime, transaction } = site;
  if (transaction) return sendInTransaction(runtime, sqlRunner(transaction.connection), sending);
  const address = addressOf(sending);
  const execution = callingWorkflow(site);
  if (!execution) {
    return describe(runtime, sending, address).then(async (row) => {
      await runtime.writer.commit([write(message, row, row.body)], true);
      announce(runtime, row);
    });
  }
  return execution.perform('effect', 'DBOS.send', async (operation) => {
    let row: MessageRow;
    try {
      row = await describe(runtime, sending, address);
    } catch (error) {
      if (!(error instanceof DBOSError)) throw error;
      return operation.record(await runtime.codec.encodeFailure(error));
    }
    await operation.save(
      NOTHING,
      [write(message, { ...row, key: execution.key, epoch: execution.epoch }, row.body)],
      true,
    );
    announce(runtime, row);
    await operation.deliver(NOTHING);
  });
}

/** Sends a message in the caller's transaction, so that it arrives only if that commits. */
export async function sendInTransaction({ codec }: RuntimeCore, run: RunSql, sending: Sending): Promise<void> {
  const { topic, token } = addressOf(sending);
  const sent = await sendWithin(run, sending.destinationID, await codec.encode(sending.message), topic, token);
  if (!sent) throw new DBOSNonExistentWorkflowError(sending.destinationID);
}

/** Takes the oldest message on a topic, waiting for one if need be. Gives null at the timeout. */
export function recv<T>(site: Site, topic: string | undefined, timeout: WaitTimeout | undefined): Promise<T | null> {
  const execution = callingWorkflow(site);
  if (!execution) throw misplaced('recv', site);
  const channel = channelOf(topic);
  const deadline = deadlineOf(site, 'recv', timeout);
  const received = execution.perform<T | null>('wait', 'DBOS.recv', async (operation) => {
    const inbox = execution.attachment(Inbox, channel);
    inbox.join(operation);
    const found = await operation.wait(
      { subjects: [Subject.inbox(execution.id)], probe: () => inbox.take(operation) },
      deadline,
    );
    if (!found) {
      inbox.leave(operation);
      return operation.record(NULL);
    }
    const { key, epoch } = execution;
    const encoded = { failed: false, result: found.body };
    await operation.save(encoded, [write(consume, { key, epoch, serial: found.serial })]);
    inbox.committed();
    await operation.deliver(encoded);
  });
  // Code from DBOS expects a wait with a timeout to take two positions, which show in the IDs of later children.
  execution.position++;
  return received;
}

function channelOf(topic: string | undefined | null): string {
  return topic === undefined || topic === null || topic === '' ? '' : checkName('A topic', topic);
}

function addressOf({ destinationID, topic, idempotencyKey }: Sending): { topic: string; token: string } {
  checkName('The destination of a message', destinationID);
  return {
    topic: channelOf(topic),
    token: idempotencyKey ? checkName('An idempotency key', idempotencyKey) : randomUUID(),
  };
}

async function describe(
  runtime: RuntimeCore,
  sending: Sending,
  address: { topic: string; token: string },
): Promise<MessageRow> {
  const id = sending.destinationID;
  const [body, [destination]] = await Promise.all([
    runtime.codec.encode(sending.message),
    runtime.readers.key.read({ id }),
  ]);
  if (!destination) throw new DBOSNonExistentWorkflowError(id);
  return { ...address, destination: destination.key, body, subject: Subject.inbox(id) };
}

function announce({ bus }: RuntimeCore, { subject }: MessageRow): void {
  bus.publish(subject);
  bus.publish(Subject.signals);
}
