import { checkName } from '../arguments';
import type { Encoded } from '../codec/codec';
import { NOTHING } from '../execution/operation';
import { callingWorkflow, misplaced, type Site } from '../scope';
import { event } from '../store/writes/communication';
import { write } from '../store/writes/kind';
import { Subject } from '../waiting/subjects';
import { NULL, recordedWait } from './recorded';
import { observe } from './results';
import { deadlineOf, type WaitTimeout } from './time';

/** Publishes a value under a key of the calling workflow, in place of any earlier one. */
export function setEvent(site: Site, key: string, value: unknown): Promise<void> {
  const execution = callingWorkflow(site);
  if (!execution) throw misplaced('setEvent', site);
  const name = checkName('The key of an event', key);
  const { codec, bus } = site.runtime;
  return execution.perform('effect', 'DBOS.setEvent', async (operation) => {
    let text: string;
    try {
      text = await codec.encode(value);
    } catch (error) {
      return operation.record(await codec.encodeFailure(error));
    }
    const subject = Subject.event(execution.id);
    const row = {
      key: execution.key,
      epoch: execution.epoch,
      name,
      position: operation.position,
      value: text,
      subject,
    };
    await operation.save(NOTHING, [write(event, row, text)]);
    bus.publish(subject);
    bus.publish(Subject.signals);
    await operation.deliver(NOTHING);
  });
}

/** The latest value under a workflow's key. Waits for one, and gives null at the timeout or if the workflow ends without it. */
export function getEvent<T>(
  site: Site,
  workflowID: string,
  key: string,
  timeout: WaitTimeout | undefined,
): Promise<T | null> {
  const { runtime } = site;
  const query = { id: checkName('A workflow ID', workflowID), name: checkName('The key of an event', key) };
  const deadline = deadlineOf(site, 'getEvent', timeout);
  const read = async (): Promise<Encoded | undefined> => {
    const [row] = await runtime.readers.event.read(query);
    return row && { failed: false, result: row.value };
  };
  let existed = false;
  const probe = async (): Promise<Encoded | undefined> => {
    const found = await read();
    if (found) return found;
    const outcome = await observe(site, workflowID);
    // A workflow that has not been started yet is worth waiting for; one that was deleted is not.
    if (outcome === 'unknown' && !existed) return undefined;
    existed = true;
    return outcome && ((await read()) ?? NULL);
  };
  const condition = (): { subjects: string[]; probe: typeof probe } => ({
    subjects: [Subject.event(workflowID), Subject.done(workflowID)],
    probe,
  });
  const result = recordedWait<T | null>(site, { name: 'DBOS.getEvent', condition, deadline });
  // As with recv, the timeout has a position of its own.
  const execution = callingWorkflow(site);
  if (execution) execution.position++;
  return result;
}
