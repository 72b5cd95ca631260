import { queuesFor } from '../bank/terms';
import type { Violations } from '../rig/command';
import { type Books, groupBy, type Workflow } from './books';

/** A start is stamped a moment after it was counted against the rate, and a busy server can stretch that moment. */
const STAMP_SLACK_MS = 300;

type Span = [from: number, to: number];

/** No limit of a queue was passed. Describes how near each one came. */
export function checkQueues({ entries, workflows }: Books, rate: number, violations: Violations): string {
  const { limited, metered, partitioned } = queuesFor(rate);
  const posted = ({ id }: Workflow) => entries.get(id) ?? [];
  const inQueue = (name: string) => [...workflows.values()].filter((each) => each.queue === name && posted(each)[0]);
  const atWork = (workflow: Workflow): Span => [
    posted(workflow)[0].postedAt,
    posted(workflow)[1]?.postedAt ?? Infinity,
  ];
  const counted = ({ dequeuedAt }: Workflow): Span => [
    Number(dequeuedAt),
    Number(dequeuedAt) + metered.rateLimit.periodSec * 1000 - STAMP_SLACK_MS,
  ];
  const peakByGroup = (members: Workflow[], keyOf: (workflow: Workflow) => string) =>
    [...groupBy(members, keyOf).values()].reduce((most, group) => Math.max(most, peak(group.map(atWork))), 0);

  // The ledger does not show when a workflow changed hands, so only the others count against one process.
  const unmoved = inQueue('limited').filter((workflow) => workflow.stayedPut);
  const peaks: [string, number, number][] = [
    ['at once', peak(inQueue('limited').map(atWork)), limited.concurrency],
    ['in one process', peakByGroup(unmoved, (each) => posted(each)[0].process), limited.workerConcurrency],
    ['in one partition', peakByGroup(inQueue('partitioned'), (each) => `${each.partition}`), partitioned.concurrency],
    ['in one period', peak(inQueue('metered').map(counted)), metered.rateLimit.limitPerPeriod],
  ];
  for (const [where, most, limit] of peaks) {
    if (most > limit) violations.add('no queue limit is passed', `${most} ${where}, where ${limit} are allowed`);
  }
  return peaks.map(([where, most, limit]) => `${most} of ${limit} ${where}`).join(', ');
}

/** The most spans that overlap. */
function peak(spans: Span[]): number {
  const changes = spans.flatMap(([from, to]) => [
    { at: from, by: 1 },
    { at: to, by: -1 },
  ]);
  let [open, most] = [0, 0];
  for (const { by } of changes.sort((a, b) => a.at - b.at || a.by - b.by)) most = Math.max(most, (open += by));
  return most;
}
