import type { WaitingMessage } from '../store/readers';
import { Subject } from '../waiting/subjects';
import type { Execution } from './execution';
import type { Operation } from './operation';

const warned = new WeakSet<object>();

/** Shares the messages of one topic among a workflow's `recv` calls: the nth call in line gets the nth oldest. */
export class Inbox {
  private readonly line: Operation[] = [];
  /** Handed to a call. A read that began before its commit still shows it. */
  private readonly taken = new Set<string>();
  private uncommitted = 0;
  private reading = 0;
  private deliveredAtLastJoin = 0;

  constructor(
    private readonly execution: Execution,
    private readonly topic: string,
  ) {}

  join(operation: Operation): void {
    this.line.push(operation);
    const { runtime, target, id, name } = this.execution;
    const { delivered } = this.execution.sequencer;
    if (this.line.length > 1 && delivered !== this.deliveredAtLastJoin && !warned.has(target)) {
      warned.add(target);
      runtime.logger.warn(
        `${name} calls recv while an earlier recv on the same topic still waits, and that one gets the next message. ` +
          'If it lost a race, give recv a timeout instead, or race the same promise again.',
        { workflowID: id },
      );
    }
    this.deliveredAtLastJoin = delivered;
  }

  /** Takes the message that is this call's, if it has come. */
  async take(operation: Operation): Promise<WaitingMessage | undefined> {
    const { runtime, key } = this.execution;
    this.reading++;
    const count = this.line.indexOf(operation) + 1 + this.uncommitted;
    const messages = await runtime.readers.messages.read({ key, topic: this.topic, count });
    this.reading--;
    const message = messages.filter(({ serial }) => !this.taken.has(serial))[this.line.indexOf(operation)];
    if (!message) return undefined;
    this.taken.add(message.serial);
    this.uncommitted++;
    this.line.splice(this.line.indexOf(operation), 1);
    return message;
  }

  /** The receipt of a taken message is durable. */
  committed(): void {
    if (--this.uncommitted === 0 && this.reading === 0) this.taken.clear();
  }

  /** A call has timed out, and the next one moves up. */
  leave(operation: Operation): void {
    this.line.splice(this.line.indexOf(operation), 1);
    if (this.line.length > 0) this.execution.runtime.bus.emit(Subject.inbox(this.execution.id));
  }
}
