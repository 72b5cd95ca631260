import { DBOS, KafkaPublisher, Step, type StepContext, Workflow, type WorkflowContext } from 'holdfast';
import { freePort, until } from '../../support';
import type { TestKafka } from '../../support/kafka';
import { declareConsumer, launch, untilWorkflows } from '../app';

export function publishingSuite(kafka: TestKafka) {
  test('publishing is one step, which replay does not repeat', async () => {
    const topic = await kafka.createTopic();
    const publisher = new KafkaPublisher({ brokers: kafka.brokers });
    class Sender {
      @DBOS.workflow()
      static async send() {
        await publisher.publish({ topic, messages: [{ value: 'a', headers: { own: 'kept' } }, { value: 'b' }] });
        return publisher.publish({ topic, messages: [{ value: 'c' }] });
      }
    }
    const { Inbox, messages, untilCount } = declareConsumer(kafka, topic, { ordered: true });
    await launch([Sender, Inbox]);
    const handle = await DBOS.startWorkflow(Sender, { workflowID: 'first' }).send();
    expect(await handle.getResult()).toMatchObject([{ topicName: topic, baseOffset: '2' }]);
    expect(await DBOS.listWorkflowSteps('first')).toMatchObject([{ name: 'Kafka.publish' }, { name: 'Kafka.publish' }]);
    await DBOS.forkWorkflow('first', 1, { newWorkflowID: 'fork' });
    await untilCount(4);
    const read = messages.map(({ value, headers }) => `${value} ${headers?.['holdfast-message-id']}`);
    expect(read).toEqual(['a first:0:0', 'b first:0:1', 'c first:1:0', 'c fork:1:0']);
    expect(String(messages[0].headers?.own)).toBe('kept');
  });

  test('a repeated step repeats its headers, by which a consumer drops the copies', async () => {
    const topic = await kafka.createTopic({ partitions: 2 });
    const publisher = new KafkaPublisher({ brokers: kafka.brokers });
    let attempt = 0;
    class Sender {
      @Step({ intervalSeconds: 0 })
      static async announce(_ctx: StepContext) {
        for (const value of ['a', 'b']) await publisher.publish({ topic, messages: [{ value, partition: attempt }] });
        if (attempt++ === 0) throw new Error('Published, but not recorded.');
      }

      @Workflow()
      static async send(ctx: WorkflowContext) {
        await ctx.invoke(Sender).announce();
      }
    }
    const { Inbox, groupId, values } = declareConsumer(kafka, topic, { dropRepeats: true });
    await kafka.send(topic, ['plain', 'plain']);
    await launch([Sender, Inbox]);
    await DBOS.startWorkflow(Sender).send();
    await until(async () => (await kafka.committed(groupId, topic)) === 6);
    await untilWorkflows('SUCCESS', 5);
    expect(await DBOS.listWorkflows({ workflow_id_prefix: 'kafka-' })).toHaveLength(4);
    expect(values.sort()).toEqual(['a', 'b', 'plain', 'plain']);
  });

  test('an unreachable broker is tried again, and a refused message is not', async () => {
    const topic = await kafka.createTopic({ config: { 'max.message.bytes': '1000' } });
    let lookups = 0;
    const closed = `127.0.0.1:${await freePort()}`;
    const brokers = () => (lookups++ < 2 ? [closed] : kafka.brokers);
    const publisher = new KafkaPublisher({ brokers, retry: { retries: 0 } }, { step: { intervalSeconds: 0 } });
    class Sender {
      @DBOS.workflow()
      static async send(value: string) {
        await publisher.publish({ topic, messages: [{ value }] });
      }
    }
    const { logs } = await launch([Sender]);
    await Sender.send('small');
    expect(logs).toEqual([expect.stringMatching(/Kafka.publish failed on attempt 1 of 10.*ECONNREFUSED/)]);
    await expect(Sender.send('x'.repeat(2000))).rejects.toThrow(new RegExp(`^Could not publish to ${topic}: .*larger`));
    expect(logs).toHaveLength(1);
    expect(await kafka.admin.fetchTopicOffsets(topic)).toMatchObject([{ high: '1' }]);
  });
}
