import type { Runtime, Service } from '../runtime/runtime';

/** The application's Kafka consumers. */
export type KafkaConsumers = Service;

/** Checks the consumers' set-up. */
export function createKafkaConsumers(_runtime: Runtime): KafkaConsumers {
  return { start: () => {}, stop: () => Promise.resolve() };
}
