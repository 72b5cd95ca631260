import { displayName, parseCodeKey } from '../decorators/registry';
import type { Database } from '../runtime/store/database';
import { readQueues } from '../runtime/store/queues';
import { type BacklogRow, countBacklog, countThroughput, type ThroughputRow } from '../runtime/store/statistics';
import { findStranded, type StrandedRow } from '../runtime/store/stranded';
import { Tally } from './tally';
import { type QueueSummary, summarizeQueues } from './views/queues';

/** A function in the terms of a workflow filter, and as people read it. */
export interface NamedFunction {
  name: string;
  workflowName: string;
  workflowClassName: string;
}

/** All unfinished work. */
export interface Backlog {
  rows: BacklogRow[];
  queues: QueueSummary[];
  stranded: (NamedFunction & Omit<StrandedRow, 'code'>)[];
}

/** The ends of workflows over time. */
export interface Throughput {
  spanSeconds: number;
  spans: ThroughputRow[];
}

/** The counts over all processes that the dashboard and the metrics share. */
export class Census {
  readonly backlog: Tally<Backlog>;
  /** By the period that they cover. */
  readonly throughput: ReadonlyMap<string, Tally<Throughput>>;

  constructor(database: Database) {
    this.backlog = new Tally(async () => {
      const rows = await countBacklog(database);
      const stranded = (await findStranded(database)).map(({ code, ...rest }) => ({ ...nameFunction(code), ...rest }));
      return { rows, stranded, queues: summarizeQueues(await readQueues(database), rows) };
    });
    const over = (spans: number, spanSeconds: number): Tally<Throughput> =>
      new Tally(async () => ({ spanSeconds, spans: await countThroughput(database, spanSeconds, spans) }));
    this.throughput = new Map([
      ['1h', over(60, 60)],
      ['24h', over(48, 1800)],
      ['7d', over(56, 3 * 3600)],
    ]);
  }
}

/** Names the function that a code key stands for. */
export function nameFunction(code: string): NamedFunction {
  const parts = parseCodeKey(code);
  return { name: displayName(parts), workflowName: parts.name, workflowClassName: parts.className };
}
