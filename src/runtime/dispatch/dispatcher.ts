import type { Target } from '../../decorators/registry';
import type { Runtime } from '../runtime';
import { type Agenda, cancelOverdue, CHORE_SIZE, endDelays, readAgenda, relaySignals } from '../store/agenda';
import { claimDue, type ClaimedRow, INTERNAL_QUEUE_PREFIX } from '../store/claims';
import { Loop } from '../timing/loop';
import { announceEnd, announceWork } from '../waiting/announcements';
import { parseQueueSubject, Subject, SubjectPrefix } from '../waiting/subjects';
import { DEFAULT_POLLING_INTERVAL_MS, QueueFeeder } from './queue-feeder';
import { Room } from './room';

/** Many timers close together are served by one poll. */
const SHORTEST_POLL_MS = 10;

/**
 * Finds work for this process: woken and orphaned workflows, and those in queues. Hints say where to look, and one poll
 * is the safety net. Its claims never overlap, which is what makes per-worker limits exact.
 */
export class Dispatcher {
  private readonly loop: Loop;
  private readonly feeders = new Map<string, QueueFeeder>();
  private readonly resumed: Room;
  private pollAt = 0;
  private searchQueues = true;
  private hasSignals = false;
  private hasDue = false;

  constructor(private readonly runtime: Runtime) {
    this.loop = new Loop(
      () => this.dispatch(),
      (error) => runtime.logger.error(error, { doing: 'looking for work' }),
    );
    this.resumed = new Room(runtime.settings.maxActiveWorkflows, () => this.loop.wake());
    runtime.bus.subscribe((subject) => this.takeHint(subject) && this.loop.wake());
  }

  start(): void {
    this.loop.start();
  }

  async stop(): Promise<void> {
    await this.loop.stop();
    for (const feeder of this.feeders.values()) feeder.stop();
  }

  private takeHint(subject: string): boolean {
    if (subject === Subject.signals) this.hasSignals = true;
    else if (subject === Subject.due) this.hasDue = true;
    else if (subject === Subject.timers) this.pollAt = 0;
    else if (subject === Subject.queues || subject === Subject.everything) [this.pollAt, this.searchQueues] = [0, true];
    else if (subject.startsWith(SubjectPrefix.queue)) {
      const { name, partitionKey } = parseQueueSubject(subject);
      this.feederOf(name)?.consider(partitionKey);
    } else return false;
    return true;
  }

  private feederOf(name: string): QueueFeeder | undefined {
    const { queues } = this.runtime.worker;
    if (queues && !queues.includes(name) && !name.startsWith(INTERNAL_QUEUE_PREFIX)) return undefined;
    let feeder = this.feeders.get(name);
    if (!feeder) this.feeders.set(name, (feeder = new QueueFeeder(this.runtime, name, () => this.loop.wake())));
    return feeder;
  }

  /** One round, in which each source of work gets one bounded turn. */
  private async dispatch(): Promise<number> {
    if (performance.now() >= this.pollAt) await this.poll();
    if (this.hasSignals) await this.relay();
    const feeders = [...this.feeders.values()].filter((feeder) => feeder.ready);
    // Work that was interrupted gets a freed slot before new work does.
    if (this.hasDue || feeders.some((feeder) => feeder.hasWorkerLimit)) await this.resume();
    for (const feeder of feeders) if (!this.runtime.executor.draining) this.run(await feeder.claim(), feeder.room);

    const more = this.hasSignals || (this.hasDue && !this.resumed.full) || feeders.some((feeder) => feeder.ready);
    if (more) this.loop.wake();
    return Math.max(1, this.pollAt - performance.now());
  }

  private async poll(): Promise<void> {
    const { runtime } = this;
    const force = this.searchQueues;
    // A hint that arrives meanwhile sets this back to 0, and then stays.
    [this.pollAt, this.searchQueues] = [performance.now() + DEFAULT_POLLING_INTERVAL_MS, false];
    const agenda = await readAgenda(runtime.database);
    const askedAt = performance.now();
    this.hasSignals ||= agenda.has_signals;
    this.hasDue ||= agenda.has_due;
    runtime.queues.replace(agenda.queues);
    for (const queue of agenda.queues) this.feederOf(queue.name)?.polled(queue, force);

    if ((agenda.next_deadline ?? Infinity) <= agenda.now) {
      for (const ended of await cancelOverdue(runtime.database)) announceEnd(runtime, ended);
    }
    if ((agenda.next_delayed ?? Infinity) <= agenda.now) {
      for (const place of await endDelays(runtime.database)) announceWork(runtime, place);
    }
    this.pollAt = Math.min(this.pollAt, askedAt + this.nextPollMs(agenda));
  }

  private nextPollMs({ now, next_due, next_delayed, next_deadline, queues }: Agenda): number {
    let soonest = this.runtime.bus.hearsOthers ? Infinity : 200;
    for (const time of [next_due, next_delayed, next_deadline])
      soonest = Math.min(soonest, (time ?? Infinity) - now + 1);
    for (const queue of queues) {
      if (this.feeders.has(queue.name)) soonest = Math.min(soonest, queue.polling_interval_ms ?? Infinity);
    }
    return Math.max(SHORTEST_POLL_MS, soonest);
  }

  private async relay(): Promise<void> {
    this.hasSignals = false;
    const { signals, woken } = await relaySignals(this.runtime.database);
    this.hasSignals ||= signals === CHORE_SIZE;
    // Another process may be the only one with the code.
    if (woken > 0) this.runtime.bus.publish(Subject.due);
  }

  private async resume(): Promise<void> {
    const size = this.resumed.nextClaim;
    if (size === 0 || this.runtime.executor.draining) return;
    this.hasDue = false;
    const claimed = await claimDue(this.runtime.database, this.runtime.worker, size);
    this.hasDue ||= claimed.length === size;
    this.run(claimed, this.resumed);
  }

  private run(claimed: ClaimedRow[], allowance: Room): void {
    const { executor, registry } = this.runtime;
    for (const row of claimed) executor.run(registry.targets.get(row.code) as Target, row, { allowance });
  }
}
