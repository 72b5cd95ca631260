import type { Registry } from 'prom-client';
import type { Runtime } from '../../runtime/runtime';
import { load } from '../../support/libraries';
import type { Backlog, Census } from '../census';
import type { Health } from '../health';
import type { Counted } from '../tally';

const MOST_QUEUES = 200;

type Sample = [labels: Record<string, string>, value: number];
type Report = (name: string, help: string, samples: Sample[] | number) => void;

/** How things stand now. What is unknown, as the backlog is while the database is away, is left out. */
export async function measureState(runtime: Runtime, health: Health, census: Census): Promise<Registry> {
  const { Gauge, Registry } = load.promClient();
  const registry = new Registry();
  const report: Report = (name, help, given) => {
    const samples: Sample[] = typeof given === 'number' ? [[{}, given]] : given;
    if (!samples[0]) return;
    const labelNames = Object.keys(samples[0][0]);
    const gauge = new Gauge({ name: `holdfast_${name}`, help, labelNames, registers: [registry] });
    for (const [labels, value] of samples) gauge.set(labels, value);
  };

  const isUp = await health.databaseAnswers();
  report('database_up', 'Whether the database answers.', Number(isUp));
  const consumers = health.consumers();
  report(
    'kafka_consumer_ready',
    'Whether a consumer does all that it can.',
    consumers.map(({ name, groupId, ready }) => [{ consumer: name, group: groupId }, Number(ready)]),
  );
  report(
    'kafka_lag',
    "Messages not yet recorded in this process's partitions.",
    consumers.flatMap(({ name, groupId, lag }): Sample[] =>
      lag === undefined ? [] : [[{ consumer: name, group: groupId }, lag]],
    ),
  );
  const backlog = isUp && (await census.backlog.read().catch((error: unknown) => runtime.logger.error(error)));
  if (backlog) reportBacklog(report, backlog);
  return registry;
}

function reportBacklog(report: Report, { rows, queues, stranded, ageMs }: Counted<Backlog>): void {
  const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
  report('backlog_count_age_seconds', 'How long ago the unfinished workflows were counted.', ageMs / 1000);
  report('workflows_stranded', 'Workflows that no live process can run.', sum(stranded.map(({ count }) => count)));
  report(
    'workflows_unfinished',
    'Unfinished workflows of all processes.',
    (['delayed', 'enqueued', 'pending'] as const).map((state) => [
      { status: state.toUpperCase() },
      sum(rows.map((row) => row[state])),
    ]),
  );

  const deepest = queues.toSorted((a, b) => b.enqueued - a.enqueued);
  const groups = deepest.slice(0, MOST_QUEUES).map((queue) => ({ queue: queue.name, members: [queue] }));
  if (deepest.length > MOST_QUEUES) groups.push({ queue: '(other)', members: deepest.slice(MOST_QUEUES) });
  const byQueue = (value: (members: typeof queues) => number): Sample[] =>
    groups.map(({ queue, members }) => [{ queue }, value(members)]);
  report(
    'queue_depth',
    'Workflows that wait in a queue.',
    byQueue((members) => sum(members.map(({ enqueued }) => enqueued))),
  );
  report(
    'queue_running',
    'Workflows that hold a place in a queue.',
    byQueue((members) => sum(members.map(({ pending }) => pending))),
  );
  report(
    'queue_oldest_age_seconds',
    'The longest current wait in a queue.',
    byQueue((members) => members.reduce((longest, { oldestSeconds = 0 }) => Math.max(longest, oldestSeconds), 0)),
  );
}
