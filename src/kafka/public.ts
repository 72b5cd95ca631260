export { Kafka, KafkaConsume, type KafkaConsumerConfig } from '../decorators/kafka';
export { KafkaPublisher, type KafkaPublisherConfig, type KafkaRecord } from './publisher';
