import type { KafkaConfig } from 'kafkajs';

/** Describes what is wrong with a kafkajs configuration, if anything. It quotes nothing, as it may hold a password. */
export function findBadClientConfig(config: KafkaConfig): string | undefined {
  const { brokers } = Object(config) as Partial<KafkaConfig>;
  const isAddress = (broker: unknown): boolean => typeof broker === 'string' && /^[^\s,/]+:\d+$/.test(broker);
  if (typeof brokers === 'function' || (Array.isArray(brokers) && brokers.length > 0 && brokers.every(isAddress))) {
    return undefined;
  }
  return "the Kafka configuration needs brokers: a list such as ['localhost:9092'], or a function that gives one";
}
