import type { EachBatchPayload, KafkaMessage } from 'kafkajs';
import { within } from '../runtime/timing/within';
import type { Logger } from '../telemetry/logger';
import type { Backlog } from './backlog';
import type { Destination } from './destination';
import type { ConsumerPlan } from './plans';
import type { Place, Recorder } from './recorder';
import type { Survey } from './survey';

/** A compressed batch can be of any size. One that is larger than this takes several writes. */
const MOST_MESSAGES = 2000;
const MOST_BYTES = 4_000_000;

/** What outlives a consumer's sessions. */
export interface Pipeline {
  plan: ConsumerPlan;
  destination: Destination;
  recorder: Recorder;
  logger: Logger;
}

/** One string for a partition. */
export const keyOf = ({ topic, partition }: Place): string => `${topic}:${partition}`;

/** Takes in the batches of one session: makes their messages durable, and only then commits their offsets. */
export class Intake {
  /** The partitions for which the group is known to have had an offset, since their latest pause. */
  private readonly anchored = new Set<string>();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly survey: Survey,
    private readonly onFailure: (error: unknown) => void,
    private readonly ended: AbortSignal,
  ) {}

  /** Throws only what the group answers to a heartbeat or a commit, for kafkajs to act on. */
  async take(payload: EachBatchPayload): Promise<void> {
    const { batch } = payload;
    const { destination, recorder } = this.pipeline;
    const abandoned = new AbortController();
    const { signal } = abandoned;
    const patiently = <T>(work: Promise<T>): Promise<T> => this.keepingAlive(payload, work);
    try {
      if (!this.anchored.has(keyOf(batch)) && (await this.rewindUnlessAnchored(payload))) return;
      const backlog = await patiently(destination.backlogOf(batch.topic, batch.partition));
      for (const messages of slices(batch.messages, Math.min(MOST_MESSAGES, backlog.largestWrite))) {
        // Waiting here holds back all partitions, which is right only if they share the backlog.
        if (backlog.partitionKey !== undefined && !(await patiently(backlog.hasRoom(messages.length)))) {
          return this.pause(payload, backlog, messages.length);
        }
        await patiently(backlog.admit(messages.length, signal, () => recorder.record(batch, messages, backlog)));
        if (await this.rewindUnlessAnchored(payload)) return;
        const last = messages.at(-1) as KafkaMessage;
        await commit(payload, BigInt(last === batch.messages.at(-1) ? batch.lastOffset() : last.offset) + 1n);
        payload.resolveOffset(last.offset);
      }
    } catch (error) {
      if (!this.ended.aborted) throw error;
    } finally {
      abandoned.abort();
    }
  }

  /**
   * kafkajs cannot tell a topic from an earlier one with its name, and would read on from its old position. But deleting
   * a topic deletes its committed offsets. So a partition without one gets one at its beginning, and is read from there.
   */
  private async rewindUnlessAnchored(payload: EachBatchPayload): Promise<boolean> {
    const { batch } = payload;
    const wasAnchored = this.anchored.has(keyOf(batch));
    if (await this.keepingAlive(payload, this.survey.hasCommitted(batch))) {
      this.anchored.add(keyOf(batch));
      return false;
    }
    if (wasAnchored) {
      this.pipeline.logger.warn(
        `The group's offset in ${batch.topic}, partition ${batch.partition}, is gone, as when a topic is created ` +
          'anew. It is read from its beginning.',
      );
    }
    const earliest = await this.keepingAlive(payload, this.survey.earliest(batch));
    await commit(payload, earliest);
    payload.resolveOffset(String(earliest - 1n));
    return true;
  }

  /** What is left of the batch is fetched again when there is room for it. */
  private pause(payload: EachBatchPayload, backlog: Backlog, size: number): void {
    const resume = payload.pause();
    this.anchored.delete(keyOf(payload.batch));
    backlog.untilRoom(size, this.ended).then(resume, this.onFailure);
  }

  /** Keeps this member in its group for as long as `work` takes. If that fails, the session ends. */
  private async keepingAlive<T>({ heartbeat }: EachBatchPayload, work: Promise<T>): Promise<T> {
    work.catch((error: unknown) => (error as Error).name === 'AbortError' || this.onFailure(error));
    const beatMs = Math.min(250, this.pipeline.plan.consumer.heartbeatInterval);
    // kafkajs sends a heartbeat only if one is due.
    for (let settled = false; !settled;) {
      settled = await within(beatMs, work);
      this.ended.throwIfAborted();
      await heartbeat();
    }
    return work;
  }
}

function commit(
  { batch: { topic, partition }, commitOffsetsIfNecessary }: EachBatchPayload,
  next: bigint,
): Promise<void> {
  // Given offsets, it always commits, and as the member that fetched them.
  return commitOffsetsIfNecessary({ topics: [{ topic, partitions: [{ partition, offset: String(next) }] }] });
}

function* slices(messages: readonly KafkaMessage[], most: number): Generator<KafkaMessage[]> {
  let slice: KafkaMessage[] = [];
  let bytes = 0;
  for (const message of messages) {
    bytes += message.value?.length ?? 0;
    if (slice.push(message) < most && bytes < MOST_BYTES) continue;
    yield slice;
    [slice, bytes] = [[], 0];
  }
  if (slice.length > 0) yield slice;
}
