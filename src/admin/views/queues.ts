import { fromQueueRow, type QueueParameters } from '../../runtime/queues/parameters';
import { INTERNAL_QUEUE_PREFIX } from '../../runtime/store/claims';
import type { QueueRow } from '../../runtime/store/queues';
import type { BacklogRow } from '../../runtime/store/statistics';

/** A queue with its settings and its work. */
export interface QueueSummary extends QueueParameters {
  name: string;
  /** It is the engine's own, as for a Kafka consumer. */
  internal: boolean;
  /** False for a name that only its waiting workflows still have. */
  registered: boolean;
  delayed: number;
  enqueued: number;
  pending: number;
  oldestSeconds?: number;
}

/** All queues that are registered or have work: the application's by name, then the engine's. */
export function summarizeQueues(rows: QueueRow[], backlog: BacklogRow[]): QueueSummary[] {
  const settings = new Map(rows.map((row) => [row.name, fromQueueRow(row)]));
  const work = new Map(backlog.flatMap((row) => (row.queue === null ? [] : [[row.queue, row] as const])));
  const queues = [...new Set([...settings.keys(), ...work.keys()])].sort().map((name) => {
    const { delayed = 0, enqueued = 0, pending = 0, oldest_seconds } = work.get(name) ?? {};
    return {
      name,
      internal: name.startsWith(INTERNAL_QUEUE_PREFIX),
      registered: settings.has(name),
      ...settings.get(name),
      delayed,
      enqueued,
      pending,
      oldestSeconds: oldest_seconds ?? undefined,
    };
  });
  return queues.sort((a, b) => Number(a.internal) - Number(b.internal));
}
