import { is } from '../../decorators/config-checks';
import { DBOSError, DBOSNonExistentWorkflowError, DBOSWorkflowCancelledError } from '../../errors';
import { checkName, checkOptions } from '../arguments';
import type { Eventually } from '../../support/eventually';
import { NOTHING } from '../execution/operation';
import { StreamWriter } from '../execution/stream-writer';
import { callingWorkflow, misplaced, type Site } from '../scope';
import type { StreamEntry } from '../store/readers';
import type { Write } from '../store/writes/kind';
import { Subject } from '../waiting/subjects';
import { observe } from './results';

/** Where to begin reading a stream, and when to stop. */
export interface ReadStreamOptions {
  /** How many values to skip. */
  offset?: number;
  /** Ends the reading, also while it waits. */
  signal?: AbortSignal;
}

/** Appends a value to a stream of the calling workflow: once from the workflow, and on each attempt from a step. */
export function writeStream(site: Site, key: string, value: unknown): Promise<void> {
  return append(site, 'DBOS.writeStream', key, () => site.runtime.codec.encode(value));
}

/** Ends a stream for its readers. */
export function closeStream(site: Site, key: string): Promise<void> {
  return append(site, 'DBOS.closeStream', key, () => null);
}

function append(site: Site, call: string, key: string, encode: () => Eventually<string> | null): Promise<void> {
  const { execution, step, runtime } = site;
  if (!execution || site.frame === 'transaction')
    throw misplaced(call, site, 'Call it from a workflow or one of its steps.');
  const writer = execution.attachment(StreamWriter, checkName('The key of a stream', key));
  if (step) {
    step.timeoutSignal.throwIfAborted();
    return writer.append(encode(), step.stepID, async (writes: Write[]) => {
      if (!(await runtime.writer.commit(writes)).includes(undefined)) return;
      execution.runtime.executor.lose(execution);
      throw new DBOSWorkflowCancelledError(execution.id);
    });
  }
  return execution.perform('effect', call, async (operation) => {
    try {
      await writer.append(encode(), operation.position, (writes) => operation.save(NOTHING, writes));
    } catch (error) {
      if (!(error instanceof DBOSError)) throw error;
      return operation.record(await runtime.codec.encodeFailure(error));
    }
    await operation.deliver(NOTHING);
  });
}

/** The values of a workflow's stream, as they are written. It ends when the stream is closed or the workflow has ended. */
export async function* readStream<T>(
  site: Site,
  workflowID: string,
  key: string,
  options: ReadStreamOptions = {},
): AsyncGenerator<T, void, unknown> {
  checkOptions('readStream', options, { offset: is.wholeFrom(0), signal: is.object });
  checkName('A workflow ID', workflowID);
  checkName('The key of a stream', key);
  if (callingWorkflow(site))
    throw misplaced('readStream', site, 'What it gives depends on timing, so read it in a step.');
  const { runtime } = site;
  const subjects = [Subject.stream(workflowID), Subject.done(workflowID)];
  let start = options.offset ?? 0;
  let existed = false;
  const read = (): Promise<StreamEntry[]> => runtime.readers.stream.read({ id: workflowID, name: key, start });
  /** Undefined if there are no entries yet, and an empty list if there never will be. */
  const probe = async (): Promise<StreamEntry[] | undefined> => {
    const entries = await read();
    const outcome = entries.length > 0 ? undefined : await observe(site, workflowID);
    if (outcome === 'unknown' && !existed) throw new DBOSNonExistentWorkflowError(workflowID);
    existed = true;
    return entries.length > 0 ? entries : outcome && read();
  };
  for (;;) {
    const entries = (await runtime.waiters.until({ subjects, probe }, undefined, options.signal)) ?? [];
    if (entries.length === 0) return;
    for (const { value } of entries) {
      if (value === null) return;
      yield (await runtime.codec.decode(value)) as T;
      start++;
    }
  }
}
