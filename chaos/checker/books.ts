import type { TestDatabase } from '../../test/support/database';
import type { Posting } from '../bank/terms';

/** A row of the ledger. Times here are the database's, in milliseconds. */
export interface Entry extends Posting {
  process: string;
  postedAt: number;
}

/** What the engine says of a workflow. */
export interface Workflow {
  id: string;
  status: string;
  output: unknown;
  error: string | null;
  queue: string | null;
  partition: string | null;
  recoveries: number;
  /** It ran from start to end in the process that took it from its queue. */
  stayedPut: boolean;
  dequeuedAt: number | null;
  completedAt: number | null;
}

/** The state of the bank at one instant. */
export interface Books {
  /** By account number. */
  balances: number[];
  /** In the order of writing, by reference. */
  entries: Map<string, Entry[]>;
  workflows: Map<string, Workflow>;
}

const ms = (column: string): string => `extract(epoch from ${column}) * 1000`;

/** Reads everything in one statement, and so from one snapshot. */
export async function readBooks(database: TestDatabase): Promise<Books> {
  const [{ balances, entries, workflows }] = await database.query<{
    balances: number[];
    entries: Entry[];
    workflows: Workflow[];
  }>(`select
    (select json_agg(balance order by id) from accounts) as balances,
    (select coalesce(json_agg(entry order by "postedAt"), '[]') from (
      select reference, leg, account, amount, process, ${ms('posted_at')} as "postedAt" from ledger) entry) as entries,
    (select coalesce(json_agg(workflow), '[]') from (
      select workflow_id as id, s.status, output, left(error::text, 300) as error, queue_name as queue,
        queue_partition_key as partition, s.recovery_attempts as recoveries, o.epoch = 1 as "stayedPut",
        ${ms('s.dequeued_at')} as "dequeuedAt", ${ms('completed_at')} as "completedAt"
      from holdfast.workflow_status s join holdfast.workflows w on w.id = workflow_id
        left join holdfast.outcomes o using (key)) workflow) as workflows`);
  return {
    balances,
    entries: groupBy(entries, (entry) => entry.reference),
    workflows: new Map(workflows.map((workflow) => [workflow.id, workflow])),
  };
}

/** Sorts items into lists, keeping their order. */
export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
