import {
  DBOSInitializer,
  type InitContext,
  Kafka,
  KafkaConsume,
  KafkaPublisher,
  Transaction,
  type TransactionContext,
  Workflow,
  type WorkflowContext,
} from 'holdfast';
import type { KafkaConfig, KafkaMessage } from 'kafkajs';

export const kafkaConfig: KafkaConfig = { brokers: (process.env.KAFKA_BROKERS ?? '127.0.0.1:9092').split(',') };

const prefix = process.env.TOPIC_PREFIX ?? 'example';
export const topics = { orders: `${prefix}.orders`, receipts: `${prefix}.receipts` };

export interface Order {
  customer: string;
  cents: number;
}

const publisher = new KafkaPublisher(kafkaConfig);

@Kafka(kafkaConfig)
export class Orders {
  // Neither table has a key that would catch a repeat. A real application would create them in a migration.
  @DBOSInitializer()
  static async createTables(ctx: InitContext) {
    await ctx.queryUserDB('create table if not exists kafka_orders (topic text, customer text, cents integer)');
    await ctx.queryUserDB('create table if not exists kafka_receipts (topic text, receipt text)');
  }

  /** Orders have their customer as key, so each customer's orders are in one partition and run in turn. */
  @KafkaConsume(topics.orders, { ordered: true })
  @Workflow()
  static async receive(ctx: WorkflowContext, topic: string, _partition: number, message: KafkaMessage) {
    const order = JSON.parse(String(message.value)) as Order;
    await ctx.invoke(Orders).save(topic, order);
    const receipt = `${order.customer} paid ${(order.cents / 100).toFixed(2)}`;
    // A workflow left over from an interrupted run must answer on that run's topic.
    const replyTo = topic.replace(/orders$/, 'receipts');
    await publisher.publish({ topic: replyTo, messages: [{ key: order.customer, value: receipt }] });
  }

  @Transaction()
  static async save(ctx: TransactionContext, topic: string, { customer, cents }: Order) {
    await ctx.client('kafka_orders').insert({ topic, customer, cents });
  }

  /** A crash just after publishing would publish the receipt again, and `dropRepeats` would drop that copy. */
  @KafkaConsume(topics.receipts, { dropRepeats: true })
  @Transaction()
  static async file(ctx: TransactionContext, topic: string, _partition: number, message: KafkaMessage) {
    await ctx.client('kafka_receipts').insert({ topic, receipt: String(message.value) });
  }

  @Transaction({ readOnly: true })
  static async totals(ctx: TransactionContext) {
    const orders = await ctx.client('kafka_orders').where({ topic: topics.orders });
    const receipts = await ctx.client('kafka_receipts').where({ topic: topics.receipts });
    return { orders: orders.length, receipts: receipts.length };
  }
}
