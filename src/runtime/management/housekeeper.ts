import { displayName, parseCodeKey } from '../../decorators/registry';
import type { Runtime } from '../runtime';
import { deleteExpired } from '../store/deletion';
import { pruneQueueStarts } from '../store/queues';
import { findStranded } from '../store/stranded';
import { Loop } from '../timing/loop';

const RETENTION_BATCH = 500;
const REPORT_INTERVAL_MS = 600_000;

/** The slow background work of a process: retention, and warnings about work that nobody can run. */
export class Housekeeper {
  private readonly loops: Loop[];
  private retentionFrom = '-infinity';
  private launchedAt = 0;

  constructor(private readonly runtime: Runtime) {
    const { retentionSeconds } = runtime.settings;
    const onError = (error: unknown): void => runtime.logger.error(error, { doing: 'housekeeping' });
    this.loops = [new Loop(() => this.report(), onError)];
    if (retentionSeconds !== undefined) this.loops.push(new Loop(() => this.expire(retentionSeconds), onError));
  }

  start(): void {
    this.launchedAt = performance.now();
    for (const loop of this.loops) loop.start();
  }

  async stop(): Promise<void> {
    await Promise.all(this.loops.map((loop) => loop.stop()));
  }

  /** Goes through the old workflows in small batches, stepping over those that are still needed. */
  private async expire(ageSeconds: number): Promise<number> {
    const { seen, next } = await deleteExpired(this.runtime.database, this.retentionFrom, ageSeconds, RETENTION_BATCH);
    const more = seen === RETENTION_BATCH;
    this.retentionFrom = more ? next : '-infinity';
    return more ? 0 : Math.max(100, Math.min(60_000, ageSeconds * 100));
  }

  private async report(): Promise<number> {
    // The other processes of a deploy get a moment to come up first.
    const settlingMs = this.launchedAt + 3000 - performance.now();
    if (settlingMs > 0) return settlingMs;
    const { database, logger } = this.runtime;
    for (const { code, version, queue, count } of (await findStranded(database)).slice(0, 20)) {
      const needs = [version && `version ${version}`, queue && `queue ${queue}`].filter(Boolean).join(', ');
      logger.warn(
        `No running process can run ${count} unfinished ${displayName(parseCodeKey(code))}${needs && ` (${needs})`}. ` +
          'Start one that has it, or fork or cancel them.',
      );
    }
    await pruneQueueStarts(database);
    return REPORT_INTERVAL_MS;
  }
}
