import { expect as jestExpect } from '@jest/globals';
import fc from 'fast-check';
import * as holdfast from 'holdfast';
import { DBOS, DBOSError, DBOSResponseError, DBOSSerializationError } from 'holdfast';
import { readFile } from 'node:fs/promises';
import { Socket } from 'node:net';
import { DatabaseError } from 'pg';
import { failureOf, runScript, startScript, untilStep, useApp } from './app';

// Jest holds no invalid Date equal to another.
jestExpect.addEqualityTesters([(a, b) => (a instanceof Date && b instanceof Date ? Object.is(+a, +b) : undefined)]);

const app = useApp({ maxPayloadBytes: 100_000 }, 'create table notes (text text)');

const echo = DBOS.registerWorkflow(async (value: unknown) => DBOS.runStep(() => value), { name: 'echo' });
const noteAndReturn = DBOS.registerTransaction(
  async (kind: string) => {
    await DBOS.knexClient('notes').insert({ text: kind });
    if (kind === 'bad sql') await DBOS.knexClient.raw('select 1 / 0');
    return kind === 'cyclic' ? cyclic() : "it's \\ \0 $1 ?";
  },
  { name: 'noteAndReturn' },
);

function cyclic() {
  const order = { lines: [] as unknown[] };
  order.lines.push({ order });
  return order;
}

class Declined extends Error {
  override name = 'Declined';
  constructor(readonly amount: bigint) {
    super(`declined ${amount}`, { cause: new RangeError('limit') });
  }
}
class Unregistered extends DBOSResponseError {
  field = new Date(5);
}
DBOS.registerErrors(Declined);

const thrownBy = (thrown: unknown) => runScript(() => failureOf(DBOS.runStep(() => Promise.reject(thrown))));

describe('values', () => {
  test.each<[string, unknown]>([
    ['undefined', undefined],
    ['a Date', new Date(1e12)],
    ['a bigint', -(2n ** 70n)],
    ['a Buffer', Buffer.from([0, 255])],
    ['a Map with object keys', new Map([[{ a: 1 }, new Set([1n])]])],
    ['odd numbers', [NaN, Infinity, -Infinity, -0]],
    ['NUL and half a surrogate pair', { 'k\0': 'a\0b', s: '\ud800' }],
    ['a flat list', [1.5, 'a', true, null]],
    ['a flat list with -0', [1, -0]],
    ['a flat list with NUL', ['a', '\0']],
    ['undefined inside', { a: undefined, b: [undefined] }],
    ['data that looks like a tag', { $type: 'Date', value: 'no', inner: { $type: 'Serialized' } }],
    ['typed arrays, RegExp and URL', [new Float64Array([1.5]), /a+/gi, new URL('http://localhost/a?b')]],
  ])('%s survives as input, step result and output', async (_, value) => {
    expect(await echo(value)).toStrictEqual(value);
  });

  test('any mix of these does, and stays readable for SQL', async () => {
    const options = {
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      stringUnit: 'binary',
      maxDepth: 3,
    } as const;
    const values = fc.sample(fc.anything(options), { seed: 7, numRuns: 300 });
    const results = await Promise.all(values.map((value) => echo(value)));
    results.forEach((result, n) => expect(result).toEqual(values[n]));
    await app.db.query('select count(input), count(output) from holdfast.workflow_status');
  });

  test.each([
    ['the same', ['a "b" \\ {c}', 'a "b" \\ {c}', 'a "b" \\ {c}']],
    ['the same but for the last', ['NULL', 'NULL', 'a\nb']],
    ['missing from the first', [undefined, 'a', 'a']],
    ['missing from the last', ['a', 'a', undefined]],
  ])('workflows that start together each keep their own, if a value is %s', async (_, values) => {
    const timeoutFor = (value?: string) => (value ? 3_600_000 + value.length : undefined);
    const handles = await Promise.all(
      values.map((value) => DBOS.startWorkflow(echo, { timeoutMS: timeoutFor(value) })(value)),
    );
    expect(await Promise.all(handles.map((handle) => handle.getResult()))).toEqual(values);
    const stored = await Promise.all(handles.map((handle) => handle.getStatus()));
    expect(stored.map((status) => [status?.input, status?.output, status?.timeoutMS])).toEqual(
      values.map((value) => [[value], value, timeoutFor(value)]),
    );
  });

  test('a key named __proto__ stays a key', async () => {
    const result = (await echo(JSON.parse('{"__proto__": {"admin": true}}'))) as object;
    expect([Object.keys(result), 'admin' in result]).toEqual([['__proto__'], false]);
  });

  test('plain data is stored as plain JSON', async () => {
    await DBOS.withNextWorkflowID('plain', () => echo({ sku: 'book', tags: ['a'], n: 2 }));
    const [row] = await app.db.query(
      `select input -> 0 ->> 'sku' as sku, output from holdfast.workflow_status where workflow_id = 'plain'`,
    );
    expect(row).toEqual({ sku: 'book', output: { sku: 'book', tags: ['a'], n: 2 } });
  });

  test('the first run sees the decoded copy, taken when the step returned', async () => {
    class Money {
      cents = 5;
      format = () => `${this.cents}`;
    }
    const shared = { count: 1, money: new Money(), custom: { toJSON: () => 'as JSON' } };
    const seen = await runScript(async () => {
      const copy = await DBOS.runStep(() => (setImmediate(() => shared.count++), shared));
      return [copy === shared, copy.money instanceof Money, copy];
    });
    expect(seen).toEqual([false, false, { count: 1, money: { cents: 5 }, custom: 'as JSON' }]);
  });

  test('arguments are copied at the call', async () => {
    const order = { quantity: 1 };
    const result = echo(order);
    order.quantity = 2;
    expect(await result).toEqual({ quantity: 1 });
  });

  test('awkward text survives the checkpoint of a transaction', async () => {
    expect(await noteAndReturn('text')).toBe("it's \\ \0 $1 ?");
  });
});

describe('a value that cannot be stored', () => {
  test.each<[string, () => unknown, string]>([
    ['a cycle', cyclic, 'value.lines[0].order refers back to itself'],
    ['a promise inside', () => ({ later: Promise.resolve() }), 'value.later is a promise'],
    ['a function', () => () => {}, 'A function cannot be stored'],
    ['a Response', () => new Response('body'), 'is a Response'],
    ['one past the limit', () => 'é'.repeat(60_000), 'raise maxPayloadBytes'],
  ])('%s fails its step or workflow for good', async (_, make, message) => {
    for (const script of [() => DBOS.runStep(make), async () => make()]) {
      const handle = await startScript(script);
      const error = await failureOf(handle.getResult());
      expect([error instanceof DBOSSerializationError, error.message]).toEqual([
        true,
        expect.stringContaining(message),
      ]);
      expect((await handle.getStatus())?.status).toBe('ERROR');
    }
  });

  test('rolls its transaction back', async () => {
    await expect(noteAndReturn('cyclic')).rejects.toBeInstanceOf(DBOSSerializationError);
    expect(await app.db.query(`select from notes where text = 'cyclic'`)).toEqual([]);
  });

  test('as an argument starts nothing', async () => {
    await expect(DBOS.withNextWorkflowID('never', () => echo(cyclic()))).rejects.toBeInstanceOf(DBOSSerializationError);
    expect(await DBOS.getWorkflowStatus('never')).toBeNull();
  });

  test('as an error still ends the workflow', async () => {
    expect((await thrownBy(new Error('x'.repeat(200_000)))).message).toMatch(/could not be stored/);
  });
});

describe('errors', () => {
  test('a registered class keeps its class, fields, cause and stack, on replay too', async () => {
    const original = new Declined(7n);
    const seen: Declined[] = [];
    const { workflowID } = await startScript(async () => {
      seen.push(await failureOf(DBOS.runStep(() => Promise.reject(original))));
      await DBOS.recv('go');
    });
    await untilStep(workflowID, 'DBOS.recv');
    await app.restart();
    await DBOS.send(workflowID, null, 'go');
    await DBOS.getResult(workflowID);
    expect(seen).toHaveLength(2);
    for (const error of seen) {
      expect(error).not.toBe(original);
      expect(error).toBeInstanceOf(Declined);
      expect([error.name, error.message, error.amount, error.stack]).toEqual([
        'Declined',
        'declined 7',
        7n,
        original.stack,
      ]);
      expect(error.cause).toBeInstanceOf(RangeError);
    }
  });

  test('another class becomes its nearest known ancestor, with one warning', async () => {
    for (let round = 0; round < 2; round++) {
      const error = await thrownBy(new Unregistered('gone', 410));
      expect([error.constructor, error.status, error.field]).toEqual([DBOSResponseError, 410, new Date(5)]);
    }
    expect(app.logs.filter((entry) => entry.includes('DBOS.registerErrors(Unregistered)'))).toHaveLength(1);
  });

  test('errors of Node and of Postgres keep their codes', async () => {
    expect(await thrownBy(await failureOf(readFile('/no/such/file')))).toMatchObject({
      code: 'ENOENT',
      path: '/no/such/file',
    });
    expect(await thrownBy(AbortSignal.abort().reason)).toMatchObject({ name: 'AbortError', code: 20 });
    const sqlError = await failureOf(noteAndReturn('bad sql'));
    expect([sqlError instanceof DatabaseError, sqlError.code]).toEqual([true, '22012']);
  });

  test('an AggregateError keeps its errors', async () => {
    const error = await thrownBy(new AggregateError([new TypeError('a\0'), 5], 'all'));
    expect([error instanceof AggregateError, error.errors]).toEqual([true, [new TypeError('a\0'), 5]]);
  });

  test('a part that cannot be stored takes nothing else with it', async () => {
    expect(
      await thrownBy(
        Object.assign(new Error('request failed'), {
          response: { status: 502, order: cyclic(), socket: new Socket() },
        }),
      ),
    ).toMatchObject({
      message: 'request failed',
      response: { status: 502, order: { lines: [{ order: '[not stored]' }] }, socket: '[not stored]' },
    });
  });

  test.each([['text'], [undefined], [{ code: 1n }]])('a thrown %p is thrown again as it was', async (thrown) => {
    expect(await thrownBy(thrown)).toEqual(thrown);
  });

  test.each(
    Object.entries({
      DBOSInitializationError: 3,
      DBOSNotRegisteredError: 6,
      DBOSDataValidationError: 9,
      DBOSResponseError: 11,
      DBOSNotAuthorizedError: 12,
      DBOSConfigKeyTypeError: 14,
      DBOSNonExistentWorkflowError: 16,
      DBOSFailLoadOperationsError: 17,
      DBOSMaxRecoveryAttemptsExceededError: 18,
      DBOSDeadLetterQueueError: 18,
      DBOSFailedSqlTransactionError: 19,
      DBOSExecutorNotInitializedError: 20,
      DBOSInvalidWorkflowTransitionError: 21,
      DBOSConflictingWorkflowError: 22,
      DBOSWorkflowConflictUUIDError: 22,
      DBOSMaxStepRetriesError: 23,
      DBOSWorkflowCancelledError: 24,
      DBOSConflictingRegistrationError: 25,
      DBOSUnexpectedStepError: 26,
      DBOSAwaitedWorkflowCancelledError: 27,
      DBOSQueueDuplicatedError: 28,
      DBOSInvalidQueuePriorityError: 29,
      DBOSAwaitedWorkflowExceededMaxRecoveryAttempts: 30,
      DBOSStepTimeoutError: 31,
    }),
  )('%s is exported in both places, and keeps its class and the code %i', async (name, code) => {
    const Class = holdfast.Error[name as keyof typeof holdfast.Error];
    expect(holdfast).toHaveProperty(name, Class);
    const error = await thrownBy(Reflect.construct(Class, ['text', 1, []]));
    expect([error instanceof DBOSError, error.constructor, error.dbosErrorCode]).toEqual([true, Class, code]);
  });

  test('two classes cannot share a name', () => {
    const twin = { Declined: class extends Error {} }.Declined;
    expect(() => DBOS.registerErrors(twin)).toThrow('already registered as Declined');
  });
});
