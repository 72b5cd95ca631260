import { messageOf } from '../../errors';
import type { Runtime } from '../runtime';
import { endTransactionsOf, type Peer, recoverFrom, removeWorker, survey } from '../store/workers';
import { write } from '../store/writes/kind';
import { release } from '../store/writes/release';
import { Loop } from '../timing/loop';
import { Subject } from '../waiting/subjects';
import { processIsGone } from './host';

/** A suspect gets this long to reconnect and send a heartbeat. */
const CONFIRM_MS = 1500;
/** A start or claim takes far less than this to get from its commit into memory. */
const UNLOADED_MS = 1000;
const INTERVAL_MS = 1000;
const SUSPICIOUS_INTERVAL_MS = 250;

/** Frees the work of dead processes, and keeps what this process runs equal to what the database says it owns. */
export class Sweeper {
  /** Whether, at the last look, no peer could run anything that this process cannot. */
  peersAreAlike = false;
  private readonly loop: Loop;
  /** Since when each peer, by ID and heartbeat, has looked dead. */
  private suspects = new Map<string, number>();
  /** Since when each `key:epoch` has been owned but not loaded. */
  private strays = new Map<string, number>();

  constructor(private readonly runtime: Runtime) {
    this.loop = new Loop(
      () => this.sweep(),
      (error) => runtime.logger.error(error, { doing: 'looking for the work of dead processes' }),
    );
    runtime.bus.subscribe((subject) => subject === Subject.owners && this.loop.wake());
  }

  start(): void {
    this.loop.start();
  }

  stop(): Promise<void> {
    return this.loop.stop();
  }

  private async sweep(): Promise<number> {
    const { database, executor, worker } = this.runtime;
    const loadedBefore = [...executor.all()];
    const { peers, departed, owned } = await survey(database, worker.id);
    this.peersAreAlike = peers.every((peer) => peer.alike);

    const unloaded = new Set(owned);
    for (const { execution } of loadedBefore) {
      if (!unloaded.has(`${execution.key}:${execution.epoch}`)) executor.lose(execution);
    }
    for (const { execution } of executor.all()) unloaded.delete(`${execution.key}:${execution.epoch}`);
    this.releaseStrays(unloaded);

    for (const peer of this.findDead(peers)) {
      if (await removeWorker(database, peer.id, peer.heartbeat_at)) await this.takeOver(peer.id, peer.executor);
    }
    for (const id of departed) await this.takeOver(id, id);
    return this.suspects.size > 0 ? SUSPICIOUS_INTERVAL_MS : INTERVAL_MS;
  }

  private findDead(peers: Peer[]): Peer[] {
    const { host } = this.runtime.worker;
    const now = performance.now();
    const suspects = new Map<string, number>();
    const dead = peers.filter((peer) => {
      if (host !== '' && peer.host === host && processIsGone(peer.pid)) return true;
      if (!peer.lock_lost && peer.lease_left_ms > CONFIRM_MS) return false;
      const sighting = `${peer.id} ${peer.heartbeat_at}`;
      const since = this.suspects.get(sighting) ?? now;
      suspects.set(sighting, since);
      return now - since >= CONFIRM_MS && (peer.lock_lost || peer.lease_left_ms <= 0);
    });
    this.suspects = suspects;
    return dead;
  }

  private async takeOver(workerID: string, label: string): Promise<void> {
    const { database, logger, events, bus } = this.runtime;
    await endTransactionsOf(database, workerID).catch((error: unknown) => {
      logger.warn(
        `The open transactions of ${label} could not be ended (${messageOf(error)}). Grant pg_signal_backend.`,
      );
    });
    const count = await recoverFrom(database, workerID);
    if (count === 0) return;
    logger.info(`The process ${label} is gone. Resuming its ${count} unfinished workflow${count === 1 ? '' : 's'}.`);
    events.emit('takeover', count);
    bus.publish(Subject.due);
  }

  /** A start or claim that committed while its reply was lost leaves a workflow that is owned here but not running. */
  private releaseStrays(unloaded: Set<string>): void {
    const { writer, bus } = this.runtime;
    const now = performance.now();
    this.strays = new Map([...unloaded].map((fence) => [fence, this.strays.get(fence) ?? now]));
    for (const [fence, since] of this.strays) {
      if (now - since < UNLOADED_MS) continue;
      this.strays.delete(fence);
      const [key, epoch] = fence.split(':') as [string, string];
      writer.commit([write(release, { key, epoch: Number(epoch), wake_ms: 0 })]).then(
        () => bus.publish(Subject.due),
        () => {},
      );
    }
  }
}
