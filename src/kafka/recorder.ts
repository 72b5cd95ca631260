import { createHash } from 'node:crypto';
import type { KafkaMessage } from 'kafkajs';
import { DBOSSerializationError, messageOf } from '../errors';
import type { Runtime } from '../runtime/runtime';
import { enqueueInTurn, storeFailed } from '../runtime/store/kafka';
import { write } from '../runtime/store/writes/kind';
import { start, type StartRow } from '../runtime/store/writes/start';
import { announceWork } from '../runtime/waiting/announcements';
import type { Backlog } from './backlog';
import type { ConsumerPlan } from './plans';
import { MESSAGE_ID_HEADER } from './publisher';

/** A partition of a topic. */
export interface Place {
  topic: string;
  partition: number;
}

/** Turns messages into workflows. Recording a message again changes nothing. */
export class Recorder {
  constructor(
    private readonly runtime: Runtime,
    private readonly plan: ConsumerPlan,
  ) {}

  /** Enqueues one workflow for each message, all in one durable write. */
  async record(place: Place, messages: readonly KafkaMessage[], { queue, partitionKey }: Backlog): Promise<void> {
    const { database, writer } = this.runtime;
    const rows: StartRow[] = [];
    for (const message of messages) {
      const input = await this.encodeOrPark(place, message);
      if (input !== undefined)
        rows.push({ ...this.describe(place, message, input), queue, partition_key: partitionKey });
    }
    if (rows.length === 0) return;
    if (partitionKey !== undefined) await enqueueInTurn(database, partitionKey, rows);
    else await writer.commit(rows.map((row) => write(start, row, row.input)));
    announceWork(this.runtime, { queue, partition_key: partitionKey });
  }

  private async encodeOrPark(place: Place, message: KafkaMessage): Promise<string | undefined> {
    const { codec } = this.runtime;
    const { key, value, headers, offset, timestamp, attributes } = message;
    const args = [place.topic, place.partition, { key, value, headers, offset, timestamp, attributes }];
    try {
      return await codec.encodeExactly(args);
    } catch {
      // The message is to blame only if it fails again after the serializer has shown that it works. If that is out of
      // order, this throws, and the batch is fetched again.
      const withoutMessage = await codec.encodeExactly(args.slice(0, 2));
      try {
        return await codec.encodeExactly(args);
      } catch (error) {
        await this.park(place, message, withoutMessage, error);
        return undefined;
      }
    }
  }

  /** Stores a failed workflow in place of a message that cannot be stored, so that it is neither lost nor in the way. */
  private async park(place: Place, message: KafkaMessage, input: string, cause: unknown): Promise<void> {
    const { codec, database, logger } = this.runtime;
    const { topic, partition } = place;
    const row = this.describe(place, message, input);
    const error = new DBOSSerializationError(
      `The message at offset ${message.offset} of ${topic}, partition ${partition}, is only in Kafka. ${messageOf(cause)}`,
    );
    await storeFailed(database, row, (await codec.encodeFailure(error)).result);
    logger.error(error.message, { workflowID: row.id });
  }

  /** The row has no version, so that a deploy strands no backlog. Arguments are checked when it runs, and can fail it. */
  private describe(place: Place, message: KafkaMessage, input: string): StartRow {
    const { target, name } = this.plan;
    return {
      id: `kafka-${name}:${place.topic}:${this.identify(place, message)}`,
      name: target.name,
      class_name: target.className,
      instance_name: target.instanceName,
      input,
      checked: false,
      masks: this.runtime.admission.masksOf(target.fn),
    };
  }

  /** The timestamp tells a message from the one that had its offset before the topic was deleted and created again. */
  private identify({ partition }: Place, { offset, timestamp, headers }: KafkaMessage): string {
    const given = this.plan.dropRepeats ? [headers?.[MESSAGE_ID_HEADER]].flat().at(-1) : undefined;
    return given?.length ? createHash('sha256').update(given).digest('hex') : `${partition}:${offset}:${timestamp}`;
  }
}
