import type { Counter, Histogram, Registry } from 'prom-client';
import type { HttpApp } from '../../http/server';
import type { RuntimeCore } from '../../runtime/core';
import { load } from '../../support/libraries';
import { boundedLabel } from './labels';

const REQUEST_SECONDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const WORKFLOW_SECONDS = [0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300, 3600];

/** Counts what this process does from now on. */
export function measureActivity(registry: Registry, { events }: RuntimeCore, http: HttpApp): void {
  const { Counter, exponentialBuckets, Histogram } = load.promClient();
  const counter = (name: string, help: string, ...labelNames: string[]): Counter =>
    new Counter({ name: `holdfast_${name}_total`, help, labelNames, registers: [registry] });
  const histogram = (name: string, help: string, buckets: number[], ...labelNames: string[]): Histogram =>
    new Histogram({ name: `holdfast_${name}`, help, buckets, labelNames, registers: [registry] });

  const requests = counter('http_requests', 'Answered requests.', 'method', 'route', 'status');
  const latency = histogram('http_request_duration_seconds', 'Time to answer.', REQUEST_SECONDS, 'method', 'route');
  http.onResponse(({ verb: method, route = '(unmatched)', status, durationMs }) => {
    requests.inc({ method, route, status });
    latency.observe({ method, route }, durationMs / 1000);
  });

  const workflowLabel = boundedLabel();
  const started = counter('workflows_started', 'Workflows that began to run.', 'workflow');
  const finished = counter('workflows_finished', 'Workflows that ran to an end.', 'workflow', 'status');
  const durationHelp = 'Time from when a workflow was last loaded to its end.';
  const duration = histogram('workflow_duration_seconds', durationHelp, WORKFLOW_SECONDS, 'workflow');
  events.on('workflowStarted', (name) => started.inc({ workflow: workflowLabel(name) }));
  events.on('workflowFinished', (name, status, loadedMs) => {
    const workflow = workflowLabel(name);
    finished.inc({ workflow, status });
    duration.observe({ workflow }, loadedMs / 1000);
  });

  const [stepLabel, transactionLabel] = [boundedLabel(), boundedLabel()];
  const stepRetries = counter('step_retries', 'Attempts of a step after its first.', 'step');
  const transactionRetries = counter(
    'transaction_retries',
    'Attempts of a transaction after its first.',
    'transaction',
  );
  events.on('stepRetried', (name) => stepRetries.inc({ step: stepLabel(name) }));
  events.on('transactionRetried', (name) => transactionRetries.inc({ transaction: transactionLabel(name) }));

  const takeovers = counter('takeovers', 'Workflows that this process freed from a dead or frozen one.');
  const batches = histogram('commit_batch_size', 'Writes in one group commit.', exponentialBuckets(1, 2, 11));
  events.on('takeover', (workflows) => takeovers.inc(workflows));
  events.on('commit', (rows) => batches.observe(rows));
}
