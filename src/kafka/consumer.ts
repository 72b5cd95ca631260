import { messageOf } from '../errors';
import type { Runtime, Service } from '../runtime/runtime';
import { backoff } from '../runtime/timing/clock';
import { withFields } from '../telemetry/logger';
import { rootCause } from './client/connection';
import { Destination } from './destination';
import type { ConsumerHealth, ConsumerState } from './health';
import type { Pipeline } from './intake';
import type { ConsumerPlan } from './plans';
import { Recorder } from './recorder';
import { Session, type SessionReports } from './session';

const LONGEST_PAUSE_MS = 5000;
/** A session that lasted this long was no part of a run of failures. */
const STABLE_MS = 30_000;

/** One `@KafkaConsume` method at work. It runs one session after another, until it is stopped. */
export class Consumer implements Service {
  private readonly pipeline: Pipeline;
  private state: ConsumerState = 'stopped';
  private failure?: string;
  private absence?: string;
  private session?: Session;
  private stopping?: AbortController;
  private supervised = Promise.resolve();

  constructor(
    private readonly runtime: Runtime,
    private readonly plan: ConsumerPlan,
  ) {
    const logger = withFields(runtime.logger, { consumer: plan.name });
    this.pipeline = {
      plan,
      destination: new Destination(runtime, plan),
      recorder: new Recorder(runtime, plan),
      logger,
    };
  }

  start(): void {
    if (this.stopping) return;
    const { signal } = (this.stopping = new AbortController());
    this.state = 'starting';
    this.supervised = this.supervised.then(() => this.supervise(signal));
  }

  stop(): Promise<void> {
    this.stopping?.abort();
    this.stopping = this.failure = this.absence = undefined;
    this.state = 'stopped';
    return this.supervised;
  }

  health(): ConsumerHealth {
    const ready = this.state === 'running' || this.state === 'waiting';
    return {
      name: this.plan.name,
      groupId: this.plan.consumer.groupId,
      state: this.state === 'running' && this.pipeline.destination.full ? 'paused' : this.state,
      ready,
      problem: this.failure ?? this.absence,
      lag: ready ? this.session?.lag : undefined,
    };
  }

  private async supervise(stopped: AbortSignal): Promise<void> {
    const { clock } = this.runtime;
    for (let failures = 0; !stopped.aborted;) {
      const startedAt = performance.now();
      let pauseMs = 0;
      try {
        this.session = new Session(this.pipeline, this.reports, clock);
        await this.session.run(stopped);
      } catch (error) {
        if (performance.now() - startedAt > STABLE_MS) failures = 0;
        pauseMs = backoff(failures++, 250, LONGEST_PAUSE_MS);
        if (!stopped.aborted) this.report(error);
      }
      await this.session?.close();
      await clock.pause(pauseMs, stopped);
    }
  }

  private readonly reports: SessionReports = {
    established: (reading) => {
      if (reading && this.state !== 'running') this.pipeline.logger.info(`${this.plan.name} reads from Kafka.`);
      this.state = reading ? 'running' : 'waiting';
      this.failure = undefined;
    },
    missing: (topics) => {
      const absence = topics.length > 0 ? `Kafka has no topic ${topics.join(', ')}.` : undefined;
      if (absence && absence !== this.absence) this.pipeline.logger.warn(`${this.plan.name} waits. ${absence}`);
      this.absence = absence;
    },
  };

  private report(error: unknown): void {
    const failure = explain(error);
    // A broker that has just started says this for a moment.
    const isRoutine = (rootCause(error) as { type?: string }).type === 'GROUP_LOAD_IN_PROGRESS';
    if (failure !== this.failure && !isRoutine)
      this.pipeline.logger.warn(`${this.plan.name} cannot read from Kafka and tries again: ${failure}`);
    this.state = 'retrying';
    this.failure = failure;
  }
}

function explain(error: unknown): string {
  const { name, code } = rootCause(error) as NodeJS.ErrnoException;
  // A refused connection to a name with several addresses has a code and no message.
  const text = messageOf(error).trim();
  const message = typeof code === 'string' && !text.includes(code) ? `${text} ${code}` : text;
  if (name !== 'KafkaJSGroupCoordinatorNotFound') return message;
  return (
    `${message}. A new broker needs a moment for that. If it lasts, check that offsets.topic.replication.factor ` +
    'is not above the number of brokers.'
  );
}
