import { DBOS, DBOSClient, type Serializer } from 'holdfast';
import { randomBytes } from 'node:crypto';
import { encryptingSerializer } from '../../examples/encryption/serializer';
import { failureOf, untilStatus, untilStep, useApp } from './app';

const keys = { first: randomBytes(32), second: randomBytes(32) };
const app = useApp({ serializer: encryptingSerializer(keys, 'first') });

const inTransaction = DBOS.registerTransaction(async (text: string) => `${text} in a transaction`, {
  name: 'inTransaction',
});
const child = DBOS.registerWorkflow(async (text: string) => Promise.reject(new TypeError(text)), { name: 'child' });
const everything = DBOS.registerWorkflow(
  async (secret: string) => {
    const fromStep = await DBOS.runStep(() => ({ secret, amount: 5n }));
    await DBOS.setEvent('event', secret);
    await DBOS.writeStream('stream', secret);
    const error = await failureOf(child(secret));
    await DBOS.listWorkflows();
    return [
      fromStep,
      await inTransaction(secret),
      error instanceof TypeError && error.message,
      await DBOS.recv('inbox'),
    ];
  },
  { name: 'everything' },
);
const expected = (secret: string, message: string) => [
  { secret, amount: 5n },
  `${secret} in a transaction`,
  secret,
  message,
];

async function start(secret: string) {
  const { workflowID } = await DBOS.startWorkflow(everything)(secret);
  await untilStep(workflowID, 'DBOS.recv');
  return workflowID;
}

test('the encrypting example leaves no payload readable, and survives replay with a new key', async () => {
  const id = await start('TOP SECRET');
  await app.restart({ serializer: encryptingSerializer(keys, 'second') });
  const client = await DBOSClient.create({ databaseUrl: app.db.url, serializer: encryptingSerializer(keys, 'first') });
  await client.send(id, 'SECRET message', 'inbox');
  expect(await client.retrieveWorkflow(id).getResult()).toEqual(expected('TOP SECRET', 'SECRET message'));
  expect(await client.getEvent(id, 'event')).toBe('TOP SECRET');
  await client.destroy();

  const tables = await app.db.query(`select tablename from pg_tables where schemaname = 'holdfast'`);
  const dump = JSON.stringify(
    await Promise.all(tables.map(({ tablename }) => app.db.query(`select * from holdfast.${tablename}`))),
  );
  expect(dump).toContain('aes-256-gcm');
  expect(dump).not.toContain('SECRET');
});

test('a workflow that cannot be decoded stops, and goes on once the serializer is back', async () => {
  const id = await start('kept');
  await app.restart({ serializer: undefined });
  await untilStatus(id, 'ERROR');
  expect(await DBOS.getWorkflowStatus(id)).toMatchObject({
    resumable: true,
    error: { message: expect.stringContaining('aes-256-gcm') },
  });

  await app.restart();
  await DBOS.send(id, 'at last', 'inbox');
  expect(await (await DBOS.resumeWorkflow(id)).getResult()).toEqual(expected('kept', 'at last'));
});

test('an asynchronous serializer keeps the order of concurrent results, and reads what was stored without it', async () => {
  await app.restart({ serializer: undefined });
  const earlier = await start('plain');
  const inner = encryptingSerializer(keys, 'first');
  const slowly = <T>(value: T) => new Promise<T>((resolve) => setTimeout(resolve, Math.random() * 5, value));
  const serializer: Serializer = {
    name: inner.name,
    stringify: async (value) => slowly(await inner.stringify(value)),
    parse: (text) => slowly(inner.parse(text)),
  };
  await app.restart({ serializer });
  for (const [id, secret] of [
    [earlier, 'plain'],
    [await start('slow'), 'slow'],
  ]) {
    await DBOS.send(id, 'hello', 'inbox');
    expect(await DBOS.getResult(id)).toEqual(expected(secret, 'hello'));
  }
});
