import type { Runtime, Service } from '../runtime/runtime';
import { Consumer } from './consumer';
import type { ConsumerHealth } from './health';
import { planConsumers } from './plans';

/** The application's Kafka consumers. Starting does not wait for a broker, and they can start again after a stop. */
export interface KafkaConsumers extends Service {
  /** One entry for each consumer, from memory. */
  health(): ConsumerHealth[];
}

/** Checks the consumers' set-up. */
export function createKafkaConsumers(runtime: Runtime): KafkaConsumers {
  const plans = planConsumers(runtime.registry, runtime.database.config.database ?? '');
  const consumers = plans.map((plan) => new Consumer(runtime, plan));
  return {
    start: () => consumers.forEach((consumer) => consumer.start()),
    stop: async () => void (await Promise.all(consumers.map((consumer) => consumer.stop()))),
    health: () => consumers.map((consumer) => consumer.health()),
  };
}
