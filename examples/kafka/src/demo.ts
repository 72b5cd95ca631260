// Sends orders, one of them broken, and shows what the consumers in orders.ts make of them.
import { setTimeout as sleep } from 'node:timers/promises';
import { DBOS } from 'holdfast';
import { Kafka, logLevel, type Message, Partitioners } from 'kafkajs';
import { kafkaConfig, type Order, Orders, topics } from './orders';

const ORDERS = 20;
const CUSTOMERS = ['north', 'east', 'south', 'west'];

function ignoreIfRetriable(error: { retriable?: boolean }) {
  if (!error.retriable) throw error;
}

async function sendOrders() {
  const kafka = new Kafka({ ...kafkaConfig, logLevel: logLevel.NOTHING });
  const admin = kafka.admin();
  await admin.connect();
  await admin.createTopics({
    topics: Object.values(topics).map((topic) => ({ topic, numPartitions: 3 })),
    waitForLeaders: false,
  });
  // If one partition were not ready, kafkajs would send all messages again, and the others would have theirs twice.
  while (!(await admin.fetchTopicOffsets(topics.orders).catch(ignoreIfRetriable))) await sleep(100);
  await admin.disconnect();

  const messages: Message[] = Array.from({ length: ORDERS }, (_, n) => {
    const order: Order = { customer: CUSTOMERS[n % CUSTOMERS.length], cents: 500 + 25 * n };
    return { key: order.customer, value: JSON.stringify(order) };
  });
  messages.splice(3, 0, { key: CUSTOMERS[0], value: 'this is no JSON' });
  const producer = kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  await producer.connect();
  await producer.send({ topic: topics.orders, messages });
  await producer.disconnect();
  console.log(`Sent ${ORDERS} orders and one broken message to ${topics.orders}.`);
}

async function totals() {
  return (await DBOS.startWorkflow(Orders).totals()).getResult();
}

export async function demo() {
  await sendOrders();
  await DBOS.launch();
  try {
    while ((await totals()).receipts < ORDERS) await sleep(200);
    const { orders, receipts } = await totals();
    console.log(`Postgres has ${orders} orders and ${receipts} receipts.`);

    const prefix = `kafka-Orders.receive:${topics.orders}:`;
    const failed = await DBOS.listWorkflows({ workflow_id_prefix: prefix, status: 'ERROR' });
    console.log(`The broken message held nothing up. It left ${failed.length} failed workflow:`);
    for (const { workflowID, error } of failed) console.log(`  ${workflowID}\n  ${String(error)}`);
  } finally {
    await DBOS.shutdown();
  }
}
