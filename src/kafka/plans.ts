import { inspect, isDeepStrictEqual, types } from 'node:util';
import type { ConsumerConfig, KafkaConfig } from 'kafkajs';
import { findBadOption, is, type OptionRule } from '../decorators/config-checks';
import { KAFKA, KAFKA_CONSUME, type KafkaConsumerConfig, type KafkaTopic } from '../decorators/kafka';
import type { RegisteredFunction } from '../decorators/registered-function';
import { displayName, type Registry, type Target } from '../decorators/registry';
import { DBOSInitializationError, messageOf } from '../errors';
import { isName } from '../runtime/arguments';
import { checkQueueName } from '../runtime/queues/parameters';
import { findBadClientConfig } from './client/config';

/** A consumer's checked declaration, with every default filled in. */
export interface ConsumerPlan {
  /** `Class.method` under its stored names. */
  name: string;
  target: Target;
  topics: readonly KafkaTopic[];
  client: KafkaConfig;
  consumer: ConsumerConfig & { heartbeatInterval: number; metadataMaxAge: number };
  queueName?: string;
  ordered: boolean;
  maxBacklog: number;
  dropRepeats: boolean;
}

/** The name is part of workflow IDs, and of the names of a queue and a group. */
const MOST_NAME_BYTES = 200;

const RULES: Record<keyof KafkaConsumerConfig, OptionRule> = {
  groupId: is.text,
  ordered: is.flag,
  maxBacklog: is.wholeFrom(1),
  dropRepeats: is.flag,
  sessionTimeout: is.wholeFrom(1),
  rebalanceTimeout: is.wholeFrom(1),
  heartbeatInterval: is.wholeFrom(1),
  metadataMaxAge: is.wholeFrom(1),
  maxWaitTimeInMs: is.wholeFrom(1),
  maxBytesPerPartition: is.wholeFrom(1),
  minBytes: is.wholeFrom(0),
  maxBytes: is.wholeFrom(1),
  maxInFlightRequests: is.wholeFrom(1),
  allowAutoTopicCreation: is.flag,
  readUncommitted: ['false, since a workflow for an aborted record cannot be undone', (value) => value === false],
  partitionAssigners: ['a list', Array.isArray],
  rackId: ['a string', (value) => typeof value === 'string'],
  retry: is.object,
};

/** Finds the consumers of a registry, and throws if one is set up badly. Default groups are named after `database`. */
export function planConsumers(registry: Registry, database: string): ConsumerPlan[] {
  const plans: ConsumerPlan[] = [];
  for (const fn of registry.functions) {
    const plan = planConsumer(registry, fn, database);
    if (!plan) continue;
    const { groupId } = plan.consumer;
    const rival = plans.find(
      (other) => other.consumer.groupId === groupId && isDeepStrictEqual(other.client.brokers, plan.client.brokers),
    );
    if (rival) {
      const shared = `${rival.target.fn.label} has the groupId ${JSON.stringify(groupId)} too`;
      refuse(fn, `${shared}, so each would miss messages; give each consumer a group of its own`);
    }
    plans.push(plan);
  }
  return plans;
}

function planConsumer(registry: Registry, fn: RegisteredFunction, database: string): ConsumerPlan | undefined {
  const declared = fn.metadata.notes.one(KAFKA_CONSUME, fn.label);
  if (!declared) return undefined;
  const client = fn.classNotes.one(KAFKA, fn.className) ?? refuse(fn, '@KafkaConsume needs @Kafka on its class');
  const topics = [declared.topics].flat();
  const problem =
    findBadMethod(fn) ??
    findBadClientConfig(client) ??
    findBadTopic(topics) ??
    findBadConfig(declared.config) ??
    findBadQueue(declared.queueName);
  if (problem) refuse(fn, problem);

  const target = registry.targetOf(fn.metadata);
  const name = displayName(target);
  if (!isName(name, MOST_NAME_BYTES)) refuse(fn, `a consumer's name may have at most ${MOST_NAME_BYTES} bytes`);
  const { ordered = false, maxBacklog = 4000, dropRepeats = false, ...given } = declared.config;
  const { sessionTimeout = 10_000, heartbeatInterval = Math.min(1000, Math.ceil(sessionTimeout / 3)) } = given;
  if (heartbeatInterval >= sessionTimeout) refuse(fn, `heartbeatInterval must be below ${sessionTimeout}`);
  const consumer = {
    ...given,
    groupId: given.groupId ?? `holdfast-${database}-${name}`,
    sessionTimeout,
    heartbeatInterval,
    metadataMaxAge: given.metadataMaxAge ?? 5000,
    // A stop, a rebalance and a resumed partition each wait for the fetch that is under way.
    maxWaitTimeInMs: given.maxWaitTimeInMs ?? 500,
    maxBytesPerPartition: given.maxBytesPerPartition ?? 256 * 1024,
    // Otherwise a consumer would bring a deleted topic back, with the broker's default settings.
    allowAutoTopicCreation: given.allowAutoTopicCreation ?? false,
  };
  return { name, target, topics, client, consumer, queueName: declared.queueName, ordered, maxBacklog, dropRepeats };
}

function findBadMethod({ operation, metadata, requiredRoles }: RegisteredFunction): string | undefined {
  if (operation?.kind !== 'workflow' && operation?.kind !== 'transaction') {
    return '@KafkaConsume belongs on a workflow or a transaction; add @Workflow() or @Transaction()';
  }
  if (!metadata.isStatic) return '@KafkaConsume belongs on a static method';
  if (requiredRoles.length > 0) return 'messages have no user, so none would pass its roles; give it @RequiredRole([])';
  return undefined;
}

function findBadTopic(topics: unknown[]): string | undefined {
  if (topics.length === 0) return '@KafkaConsume needs at least one topic';
  const isTopic = (topic: unknown): boolean =>
    types.isRegExp(topic) || (typeof topic === 'string' && /^[\w.-]{1,249}$/.test(topic));
  const bad = topics.findIndex((topic) => !isTopic(topic));
  if (bad < 0) return undefined;
  return `a topic must be a RegExp or 1 to 249 letters, digits, ".", "_" and "-", not ${inspect(topics[bad])}`;
}

function findBadConfig(config: KafkaConsumerConfig): string | undefined {
  if (is.object[1](config)) return findBadOption(config, RULES);
  return `the second argument of @KafkaConsume must be an object or undefined, not ${inspect(config)}`;
}

function findBadQueue(queueName: string | undefined): string | undefined {
  try {
    if (queueName !== undefined) checkQueueName(queueName);
    return undefined;
  } catch (error) {
    return messageOf(error).replace(/\.$/, '');
  }
}

function refuse(fn: RegisteredFunction, problem: string): never {
  throw new DBOSInitializationError(`${fn.label}: ${problem}.`);
}
