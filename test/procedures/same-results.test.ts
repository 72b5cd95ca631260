import fc from 'fast-check';
import { createTestingRuntime, type TestingRuntime } from 'holdfast';
import { fromTree } from '../../src/runtime/codec/from-tree';
import { toTree } from '../../src/runtime/codec/to-tree';
import { ROUTINE_SET_UP } from '../../src/runtime/store/procedures';
import { encodeInput } from '../../src/runtime/transactions/routine-input';
import { Samples } from '../fixtures/procedures/samples';
import { createDatabase, type TestDatabase } from '../support';
import { plv8StandIn } from './plv8-stand-in';
import { compile, createProcedureDatabase, deploy, plv8Url, recordingLogger } from './support';

// Each call is made twice, on databases with the same content: locally, and as the compiler's output. That runs on real
// PLV8 if there is one, and else on a stand-in for it.

type Call = (method: string, args: unknown[]) => Promise<unknown>;

const TABLES = `create table items (name text primary key, at timestamp, price numeric(30, 10), tags text[], doc jsonb);
  create domain positive as integer check (value > 0); create domain small as positive;
  create type mood as enum ('fine'); create type pair as (a integer, b text)`;
const application = { shop: { vat: 19 } };
const caller = { authenticatedUser: 'ann', authenticatedRoles: ['clerk'], request: { url: '/here' } };
const log = recordingLogger();
const runtimes: TestingRuntime[] = [];
const sides: { db: TestDatabase; call: Call }[] = [];

async function throughRuntime({ url }: TestDatabase): Promise<Call> {
  const runtime = await createTestingRuntime([Samples], { databaseUrl: url, application, logger: log.logger });
  runtimes.push(runtime);
  return (method, args) => Reflect.get(runtime.invoke(Samples, undefined, caller), method)(...args);
}

async function throughStandIn(db: TestDatabase): Promise<Call> {
  await db.query(ROUTINE_SET_UP.replace('create extension if not exists plv8;', ''));
  const [run, routines] = [plv8StandIn(db.url), compile([Samples])];
  return async (method, args) => {
    const routine = routines.find(({ fn }) => fn.name === method)!;
    const identity = { ...caller, assumedRole: '' };
    const input = { args, identity, workflowID: '', request: caller.request, application, maxPayloadBytes: 2 ** 24 };
    const { ok, result } = run(routine.code, encodeInput(routine, input));
    const value = result === null ? undefined : fromTree(JSON.parse(result));
    return ok ? value : Promise.reject(value);
  };
}

beforeAll(async () => {
  const [local, remote] = [await createDatabase(), await createProcedureDatabase()];
  for (const db of [local, remote]) await db.query(TABLES);
  await deploy(remote.url, [Samples]);
  sides.push({ db: local, call: await throughRuntime(local) });
  sides.push({ db: remote, call: await (plv8Url ? throughRuntime : throughStandIn)(remote) });
});
afterAll(() => Promise.all(runtimes.map((runtime) => runtime.destroy())));
afterEach(() => expect(log.matching(/not in the database|time zone|dropped/)).toEqual([]));

const ERROR_FIELDS = ['name', 'message', 'code', 'detail', 'constraint', 'table', 'status', 'details', 'cause'];

/** Stacks, and where in Postgres's source an error arose, differ by nature. */
function essence(thrown: unknown): unknown {
  if (!(thrown instanceof Error)) return thrown;
  const fields = ERROR_FIELDS.map((field) => [field, essence(Reflect.get(thrown, field))]);
  return { class: thrown.constructor.name, ...Object.fromEntries(fields) };
}

/** Gives the outcome that both sides agree on. */
async function onBoth(method: string, ...args: unknown[]) {
  const outcomes = [];
  for (const { db, call } of sides) {
    const outcome = await call(method, args).then(
      (value) => ({ value }),
      (error) => ({ error: essence(error) }),
    );
    outcomes.push({ ...outcome, items: await db.query('delete from items returning items::text') });
  }
  // Trees tell apart what equality in Jest does not, and have no realm.
  const [local, remote] = outcomes.map((outcome) =>
    JSON.stringify(
      toTree(outcome, () => {}),
      null,
      1,
    ),
  );
  expect(remote).toBe(local);
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  return outcomes[1] as any;
}

test('columns of every common type come back as from pg', async () => {
  const columns = `1::int2, 2::int4, 9007199254740993::int8, 12345678901234567890.0123456789::numeric, 0.1::float4, 0.1::float8,
    'NaN'::float8, true, null::int, '', ' a "b" \\ (c), é😀', 'x'::char(3), '\\x00ff'::bytea, '2024-02-29'::date,
    '2024-06-01 12:30:00.123456'::timestamp, '2024-06-01 12:30+02'::timestamptz, 'infinity'::timestamptz, '12:30'::time,
    '1 year 2 days 03:04:05.6'::interval, '{"a": [1, null, "\\u0000"]}'::json, '"text"'::jsonb, '{{1,2},{3,null}}'::int[],
    '{1.50}'::numeric[], array['a,b', null, 'NULL'], '{2024-01-01}'::date[], array['\\x01'::bytea], point(1, 2),
    'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid, '10.0.0.1'::inet, int4range(1, 5), 3::small, 'fine'::mood,
    '{fine}'::mood[], (1, 'a b')::pair, pg_sleep(0)`;
  const names = Array.from({ length: 35 }, (_, index) => `c${index}`);
  const { value } = await onBoth('statements', [[`select * from (select ${columns}) t (${names})`]]);
  expect(value[0].rows[0]).toMatchObject({ c2: '9007199254740993', c3: '12345678901234567890.0123456789', c30: 3 });
});

test('statements of every kind give the same rows and counts', async () => {
  const row = ['a', new Date(1e12), '1.0000000001', ['x"y', null], { k: [1] }];
  const { value, items } = await onBoth('statements', [
    ['insert into items values ($1, $2, $3, $4, $5)', row],
    [`insert into items (name) values ('b'), ('c') returning name`],
    [`update items set price = 2 where name <> 'returning' and name <> $1`, ['a']],
    [`with gone as (delete from items where name = $1 returning *) select count(*) from gone;`, ['c']],
    [`with chosen as (select 'b') update items set tags = '{}' where name in (table chosen)`],
    ['select * from items where name = any ($1) order by name limit $2 for update', [['a', 'b'], 5]],
    ['select from items'],
    ['select 1 as a, 2 as a, 3 as "2", 4 as "1"'],
    ['select * from items where false'],
    ['create temporary table scratch (n int) on commit drop'],
    ['insert into scratch values (1); select * from scratch'],
    [`set local timezone = 'Asia/Tokyo'`],
    ['show timezone'],
  ]);
  expect(value.map(({ rowCount }: { rowCount: number }) => rowCount)).toEqual([1, 2, 2, 1, 1, 2, 2, 1, 0, 0, 0, 0, 1]);
  expect(items).toHaveLength(2);
});

test('parameters are converted as by pg', async () => {
  const cases = Object.entries({
    int8: 2n ** 62n,
    numeric: 0.1,
    bool: false,
    bytea: Buffer.from([0, 39, 92]),
    'bytea[]': [Buffer.from('a'), null],
    'int[]': [[1], [2]],
    jsonb: '{"from": "text"}',
    json: { at: new Date(0) },
    timestamptz: new Date('-000100-01-01T00:00:00Z'),
    'timestamp[]': [new Date(1e12)],
    date: new Date(1e12),
    text: undefined,
    pair: '(1,x)',
  });
  const { value } = await onBoth(
    'statements',
    cases.map(([type, param]) => [`select $1::${type} as v`, [param]]),
  );
  expect(value).toHaveLength(cases.length);
});

test('any text stays text, and placeholders in strings, names and comments stay what they are', async () => {
  const sql = `select $1 as v, '$1''$2' as "$1", E'\\'$1' as a$1, $q$ $1 $$ $q$ as d, $$'$$ as e /* $2 /* ' */ $2 */, $1 as w -- $3 '`;
  const unit = fc.constantFrom(`'`, '\\', '"', '$1', '$$', '*/', '--', '\n', ')', ',', 'a', '1', 'é', '😀', ' ');
  for (const text of fc.sample(fc.string({ unit }), { seed: 1, numRuns: 25 })) {
    const { value } = await onBoth('statements', [[sql, [text]]]);
    expect(value[0].rows[0]).toMatchObject({ v: text, w: text, $1: `$1'$2` });
  }
});

test.each([
  ['an integer that overflows', 'select $1::int', [2 ** 31], '22003'],
  ['a fraction for an integer', 'select $1::int', [1.5], '22P02'],
  ['NUL in text', 'select $1::text', ['a\0'], '22021'],
  ['too few values', 'select $1::int, $2::int', [1], '08P01'],
  ['too many values', 'select $1::int', [1, 2], '08P01'],
  ['a placeholder that is skipped', 'select $2::int', [1, 2], '42P18'],
  ['bad syntax', 'selec', [], '42601'],
  ['an unknown function', 'select missing()', [], '42883'],
])('%s is the same error', async (_, sql, params, code) => {
  expect((await onBoth('statements', [[sql, params]])).error).toMatchObject({ class: 'DatabaseError', code });
});

test.each([
  ['commit', [], /must not end its transaction/],
  ['/* now */ ROLLBACK', [], /must not end its transaction/],
  ['savepoint a', [], /cannot begin a transaction or use savepoints/],
  ['select $1', 'a', /a list of values/],
])('query(%j, %j) is refused', async (sql, params, message) => {
  const { error, items } = await onBoth('statements', [[`insert into items values ('a')`], [sql, params]]);
  expect([error.message, items]).toEqual([expect.stringMatching(message), []]);
});

test('arguments and results keep their types', async () => {
  const special = [new Date(5), 2n ** 70n, Buffer.from([0, 255]), new Map([[1, new Set([undefined])]]), NaN, -0];
  const odd = ['\0\ud800', /a/gi, new Float64Array([1.5]), { $type: 'Date' }];
  expect((await onBoth('echo', [special, odd])).value[0][1]).toBe(2n ** 70n);
  expect(await onBoth('echo')).toMatchObject({ value: undefined });
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
  });
  for (const value of fc.sample(anything, { seed: 1, numRuns: 20 }))
    expect(await onBoth('echo', [value])).toHaveProperty('value');
});

test('functions, constants, enums and classes from other files come along', async () => {
  expect((await onBoth('helpers', 100)).value).toMatchObject({
    gross: [120, 105],
    euros: 3,
    greeting: 'hello you.hello all.',
  });
});

test('promises and their combinators take the same turns', async () => {
  const { value } = await onBoth('concurrency');
  expect(value).toMatchObject({ race: 'd', any: 'e', none: 2, settled: ['rejected', 'fulfilled'], early: 'late' });
  expect(value.order.slice(0, 5)).toEqual(['a0', 'b0', 'a1', 'b1', 'a2']);
});

test('Buffer encodes and decodes as in Node', async () => {
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0xe0, 0xed, 0xf0, 0xf4, 0xc3, 0x80, 0x9f, 0xa0));
  const samples = fc.sample(fc.tuple(fc.array(byte), fc.string({ unit: 'binary' })), { seed: 1, numRuns: 30 });
  for (const [bytes, text] of samples)
    expect(await onBoth('bytes', Buffer.from(bytes), `${text}\ud800`)).toHaveProperty('value');
});

test.each([
  ['own', { class: 'OutOfStock', name: 'OutOfStock', details: { count: 1n } }],
  ['response', { class: 'DBOSResponseError', name: 'DBOSResponseError', status: 410 }],
  ['cause', { class: 'TypeError', cause: { class: 'RangeError' } }],
  ['value', { reason: new Set([1]) }],
  ['sql', { class: 'DatabaseError', code: '23505', constraint: 'items_pkey' }],
  ['swallowed', { class: 'DBOSFailedSqlTransactionError', cause: { code: '23505' } }],
  ['continued', { code: '25P02' }],
  ['translated', { class: 'ShopError', message: '23505 items_pkey', details: true }],
  ['unawaited', { class: 'DBOSSerializationError', message: expect.stringContaining('is a promise') }],
  ['cycle', { class: 'DBOSSerializationError' }],
])('the failure "%s" arrives the same and writes nothing', async (how, error) => {
  expect(await onBoth('fail', how)).toMatchObject({ error, items: [] });
});

test('the context has the caller, the request and the configuration', async () => {
  expect((await onBoth('context')).value).toEqual(['ann', ['clerk'], '/here', 19, 1]);
});
