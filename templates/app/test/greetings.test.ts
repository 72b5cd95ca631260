import { createTestingRuntime, type TestingRuntime } from 'holdfast';
import request from 'supertest';
import { Greetings } from '../src/operations';

// With no database configured, this starts a Postgres of its own, applies the migrations, and deletes it at the end.
let runtime: TestingRuntime;
beforeAll(async () => (runtime = await createTestingRuntime([Greetings])), 60_000);
afterAll(() => runtime?.destroy());

test('each greeting is counted', async () => {
  const first = await runtime.invokeWorkflow(Greetings).greet('world');
  const second = await runtime.invokeWorkflow(Greetings).greet('world');
  expect(second).toEqual({ name: 'world', count: first.count + 1 });
});

test('a repeated request is counted once', async () => {
  const server = request(runtime.getHandlersCallback());
  const greet = () => server.post('/greetings/again').set('Idempotency-Key', 'the-same');
  await greet().expect(200, { name: 'again', count: 1 });
  await greet().expect(200, { name: 'again', count: 1 });
  await server.get('/greetings/again').expect(200, { name: 'again', count: 1 });
});
