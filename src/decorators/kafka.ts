import type { ConsumerConfig, KafkaConfig } from 'kafkajs';
import { noteOnClass, noteOnMethod } from './decorate';
import type { ClassDecorator, MethodDecorator } from './metadata';
import { Note } from './notes';

/** A topic's name, or a pattern that also takes in topics created later. */
export type KafkaTopic = string | RegExp;

/** The settings of a kafkajs consumer, all optional, and Holdfast's own. */
export interface KafkaConsumerConfig extends Partial<ConsumerConfig> {
  /** Runs each partition's messages one after another. Default false. */
  ordered?: boolean;
  /** Fetching pauses while this many workflows wait to start; with `ordered`, for each partition. Default 4000. */
  maxBacklog?: number;
  /** Drops a message whose `holdfast-message-id` header this consumer has seen on the topic. Default false. */
  dropRepeats?: boolean;
}

/** How a class reaches its brokers. */
export const KAFKA = new Note<KafkaConfig>('@Kafka');

/** What a method consumes. */
export const KAFKA_CONSUME = new Note<{
  topics: KafkaTopic | readonly KafkaTopic[];
  config: KafkaConsumerConfig;
  queueName?: string;
}>('@KafkaConsume');

/** Sets the kafkajs configuration for the `@KafkaConsume` methods of a class. */
export function Kafka(kafkaConfig: KafkaConfig): ClassDecorator {
  return noteOnClass(KAFKA, kafkaConfig);
}

/** Runs a workflow or transaction exactly once for each message, with the arguments `topic, partition, message`. */
export function KafkaConsume(
  topics: KafkaTopic | readonly KafkaTopic[],
  consumerConfig: KafkaConsumerConfig = {},
  queueName?: string,
): MethodDecorator {
  return noteOnMethod(KAFKA_CONSUME, { topics, config: consumerConfig, queueName });
}
