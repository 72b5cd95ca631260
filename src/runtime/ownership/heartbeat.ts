import { messageOf } from '../../errors';
import type { Logger } from '../../telemetry/logger';
import type { Database } from '../store/database';
import type { Session } from '../store/session';
import { heartbeat, openWorkerSession, type Worker } from '../store/workers';
import { Loop } from '../timing/loop';

const RETRY_MS = 200;

/** Keeps a process's lease and lock, on a connection that nothing else can hold up. */
export class Heartbeat {
  private readonly session: Session;
  private readonly loop: Loop;

  constructor(
    private readonly database: Database,
    private readonly worker: Worker,
    logger: Logger,
  ) {
    this.session = openWorkerSession(database.config, worker);
    const intervalMs = Math.min(1000, (worker.leaseSeconds * 1000) / 4);
    const retry = (error: unknown): number => {
      logger.debug(`A heartbeat failed: ${messageOf(error)}`);
      return RETRY_MS;
    };
    this.loop = new Loop(() => this.beat().then(() => intervalMs, retry), retry);
  }

  /** Resolves once peers can see this process. */
  async start(): Promise<void> {
    await this.beat();
    this.loop.start();
  }

  async stop(): Promise<void> {
    const stopped = this.loop.stop();
    this.session.close();
    await stopped;
  }

  private async beat(): Promise<void> {
    const { clock } = this.database;
    const askedAt = clock.now();
    clock.adjust(askedAt, await heartbeat(this.session, this.worker));
  }
}
