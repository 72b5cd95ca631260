import { DBOSInvalidWorkflowTransitionError } from '../../errors';
import { streamEntry } from '../store/writes/communication';
import { type Write, write } from '../store/writes/kind';
import { Subject } from '../waiting/subjects';
import type { Execution } from './execution';

/** Appends to one stream of a workflow, one entry at a time, so that readers never see a gap. */
export class StreamWriter {
  private latest: Promise<unknown> = Promise.resolve();
  private end?: { next: number; closed: boolean };

  constructor(
    private readonly execution: Execution,
    private readonly name: string,
  ) {}

  /** `commit` makes the writes durable. A null value closes the stream; closing it again changes nothing. */
  append(
    value: string | null | Promise<string>,
    position: number,
    commit: (writes: Write[]) => Promise<unknown>,
  ): Promise<void> {
    const appended = Promise.all([value, this.latest]).then(async ([text]) => {
      const { key, epoch, id, runtime } = this.execution;
      const end = (this.end ??= await this.findEnd());
      if (end.closed && text !== null) {
        throw new DBOSInvalidWorkflowTransitionError(
          `The stream ${JSON.stringify(this.name)} is closed. Write to another key.`,
        );
      }
      if (end.closed) return void (await commit([]));
      await commit([write(streamEntry, { key, epoch, name: this.name, index: end.next, position, value: text }, text)]);
      this.end = { next: end.next + 1, closed: text === null };
      runtime.bus.publish(Subject.stream(id));
    });
    this.latest = Promise.allSettled([this.latest, appended]).then(() => {});
    return appended;
  }

  private async findEnd(): Promise<{ next: number; closed: boolean }> {
    const { key, epoch, runtime } = this.execution;
    const [last] = epoch > 1 ? await runtime.readers.streamEnd.read({ key, name: this.name }) : [];
    return { next: (last?.index ?? -1) + 1, closed: last?.closed ?? false };
  }
}
