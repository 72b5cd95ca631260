import { join } from 'node:path';
import { createDatabase, projectRoot, startProcess } from '../../support';
import type { TestKafka } from '../../support/kafka';

export function exampleSuite(kafka: TestKafka) {
  test('takes its orders through to receipts, and ends by itself', async () => {
    const env = { KAFKA_BROKERS: kafka.brokers.join(), DATABASE_URL: (await createDatabase()).url };
    const example = startProcess([process.execPath, join(projectRoot, 'examples', 'kafka', 'run.js')], { env });
    expect(await example.exited).toEqual({ code: 0, signal: null });
    expect(example.stdout).toContain('20 orders and 20 receipts');
    expect(example.stdout).toMatch(/1 failed workflow:\n\s+kafka-Orders.receive:/);
  });
}
