import { setMaxListeners } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { Consumer } from 'kafkajs';
import { messageOf } from '../errors';
import type { Clock } from '../runtime/timing/clock';
import { within } from '../runtime/timing/within';
import { assignBySubscription } from './assigner';
import { Connection } from './client/connection';
import { Intake, keyOf, type Pipeline } from './intake';
import { Survey } from './survey';

/** The batches of this many partitions share commits. */
const PARTITIONS_AT_ONCE = 64;
/** A member that cannot say goodbye in this time is dropped by the broker after its session timeout. */
const LEAVE_MS = 2000;

/** What a session tells its consumer. */
export interface SessionReports {
  /** It has joined its group, or has found no topic to read. */
  established(reading: boolean): void;
  missing(topics: string[]): void;
}

/** One membership in a group, with one set of topics. Whatever goes wrong ends it; nothing of it is used again. */
export class Session {
  lag?: number;
  private readonly ending = new AbortController();
  private readonly connection: Connection;
  private consumer?: Consumer;
  private assignment?: Record<string, number[]>;
  private readonly passed = new Map<string, number>();
  private finish!: () => void;
  private fail!: (error: unknown) => void;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly reports: SessionReports,
    private readonly clock: Clock,
  ) {
    setMaxListeners(0, this.ending.signal);
    this.connection = new Connection(pipeline.plan.client, pipeline.logger);
  }

  /** Resolves when the topics have changed or `stopped` aborts, and rejects on a failure. */
  async run(stopped: AbortSignal): Promise<void> {
    const ended = new Promise<void>((resolve, reject) => {
      this.finish = () => (resolve(), this.ending.abort());
      this.fail = (error) => (reject(error), this.ending.abort());
    });
    stopped.addEventListener('abort', this.finish);
    this.watch().then(this.finish, this.fail);
    try {
      await ended;
    } finally {
      stopped.removeEventListener('abort', this.finish);
    }
  }

  /** Leaves the group and closes all connections. */
  async close(): Promise<void> {
    if (this.consumer) await within(LEAVE_MS, this.consumer.disconnect());
    this.connection.sever();
  }

  /** Joins, and then looks at the topics and the lag from time to time. */
  private async watch(): Promise<void> {
    const { plan, destination } = this.pipeline;
    const { signal } = this.ending;
    await destination.prepare();
    signal.throwIfAborted();
    const admin = this.connection.kafka.admin();
    await admin.connect();
    const survey = new Survey(admin, plan);
    const { found, missing } = await survey.topics();
    signal.throwIfAborted();
    this.reports.missing(missing);
    if (found.length > 0) await this.join(found, survey);
    signal.throwIfAborted();
    this.reports.established(found.length > 0);

    do {
      await this.measureLag(survey);
      await this.clock.pause(plan.consumer.metadataMaxAge, signal);
    } while (!signal.aborted && isDeepStrictEqual((await survey.topics()).found, found));
  }

  private async join(topics: string[], survey: Survey): Promise<void> {
    const config = this.pipeline.plan.consumer;
    const warnOfMismatch = (disputed: string[]): void =>
      this.pipeline.logger.warn(
        `Only some members of the group ${config.groupId} read ${disputed.join(', ')}. That passes after a deploy or ` +
          'a new topic. If it lasts, different consumers share the group: give each a groupId of its own.',
      );
    const consumer = (this.consumer = this.connection.kafka.consumer({
      ...config,
      partitionAssigners: config.partitionAssigners ?? [assignBySubscription(warnOfMismatch)],
      retry: { retries: 4, ...config.retry, restartOnFailure: () => Promise.resolve(false) },
    }));
    consumer.on(consumer.events.CRASH, ({ payload }) => this.fail(payload.error));
    consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
      this.assignment = payload.memberAssignment;
      this.passed.clear();
    });
    consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload }) => {
      if (payload.batchSize === 0) this.passed.set(keyOf(payload), Number(payload.lastOffset) + 1);
    });
    const intake = new Intake(this.pipeline, survey, this.fail, this.ending.signal);
    await consumer.connect();
    await consumer.subscribe({ topics, fromBeginning: true });
    this.ending.signal.throwIfAborted();
    await consumer.run({
      autoCommit: false,
      eachBatchAutoResolve: false,
      partitionsConsumedConcurrently: PARTITIONS_AT_ONCE,
      eachBatch: (payload) => intake.take(payload),
    });
  }

  /** One partition without a leader fails this, which is no reason to give up the others. */
  private async measureLag(survey: Survey): Promise<void> {
    try {
      this.lag = this.assignment ? await survey.lag(this.assignment, (place) => this.passed.get(keyOf(place)) ?? 0) : 0;
    } catch (error) {
      this.lag = undefined;
      this.pipeline.logger.debug(`The lag is unknown: ${messageOf(error)}`);
    }
  }
}
