import {
  ArgDate,
  ArgName,
  ArgOptional,
  ArgRequired,
  ArgSource,
  ArgSources,
  ArgVarchar,
  DBOSDataValidationError,
  DefaultArgOptional,
  DefaultArgRequired,
  DeleteApi,
  GetApi,
  HandlerContext,
  PatchApi,
  PostApi,
  PutApi,
  Step,
  StepContext,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import { useServer } from './server';

class Money {
  cents = 0;
}

const shown = (value: unknown) => ({ type: typeof value, value });

class Types {
  @GetApi('/string')
  @PostApi('/string')
  static async string(_ctx: HandlerContext, v: string) {
    return shown(v);
  }

  @GetApi('/number')
  @PostApi('/number')
  static async number(_ctx: HandlerContext, v: number) {
    return shown(v);
  }

  @GetApi('/bigint')
  @PostApi('/bigint')
  static async bigint(_ctx: HandlerContext, v: bigint) {
    return shown(v);
  }

  @GetApi('/boolean')
  @PostApi('/boolean')
  static async boolean(_ctx: HandlerContext, v: boolean) {
    return shown(v);
  }

  @GetApi('/date')
  @PostApi('/date')
  static async date(_ctx: HandlerContext, @ArgDate() v: Date) {
    return v.toISOString();
  }

  @GetApi('/array')
  @PostApi('/array')
  static async array(_ctx: HandlerContext, v: string[]) {
    return v;
  }

  @PostApi('/object')
  static async object(_ctx: HandlerContext, v: Money) {
    return shown(v);
  }

  @PostApi('/varchar')
  static async varchar(_ctx: HandlerContext, @ArgVarchar(3) v: string) {
    return shown(v);
  }

  @GetApi('/sum')
  @PostApi('/sum')
  static async sum(_ctx: HandlerContext, start: number, ...terms: number[]) {
    return terms.reduce((sum, term) => sum + term, start);
  }
}

class Sources {
  @GetApi('/item/:id')
  @PostApi('/item/:id')
  @PutApi('/item/:id')
  @PatchApi('/item/:id')
  @DeleteApi('/item/:id')
  static async item(_ctx: HandlerContext, id: string, name: string) {
    return { id, name };
  }

  @PostApi('/explicit/:id')
  static async explicit(
    _ctx: HandlerContext,
    @ArgSource(ArgSources.URL) @ArgName('id') fromPath: number,
    @ArgSource(ArgSources.QUERY) q: string,
    @ArgSource(ArgSources.BODY) b: string,
    @ArgSource(ArgSources.HEADER) @ArgName('X-Count') count: number,
    @ArgSource(ArgSources.HEADER) @ArgName('X-Tags') tags: string[] = [],
  ) {
    return { fromPath, q, b, count, tags };
  }

  @PostApi('/contested/:id')
  static async contested(_ctx: HandlerContext, @ArgSource(ArgSources.BODY) id: string) {
    return id;
  }

  @PostApi('/whole')
  static async whole(_ctx: HandlerContext, @ArgSource(ArgSources.WHOLE_BODY) [first, second]: number[]) {
    return { first, second };
  }

  @PostApi('/query-workflow')
  @Workflow()
  static async queryWorkflow(_ctx: WorkflowContext, @ArgSource(ArgSources.QUERY) name: string) {
    return name;
  }

  @GetApi('/inherited')
  @PostApi('/inherited')
  static async inherited(
    _ctx: HandlerContext,
    @ArgOptional toString?: unknown,
    @ArgOptional length?: unknown,
    @ArgOptional @ArgSource(ArgSources.HEADER) constructor?: unknown,
  ) {
    return [typeof toString, typeof length, typeof constructor];
  }

  @GetApi('/awkward')
  static async awkward(_ctx: HandlerContext, /* a, b) */ first: string = 'x, y)', second: number = Math.max(1, 2)) {
    return { first, second };
  }
}

@DefaultArgRequired
class Strict {
  @PostApi('/strict')
  static async run(_ctx: HandlerContext, @ArgOptional a: string, b?: string) {
    return [typeof a, typeof b];
  }
}

@DefaultArgOptional
class Lenient {
  @PostApi('/lenient')
  static async run(_ctx: HandlerContext, a: string, @ArgRequired b: string) {
    return [typeof a, typeof b];
  }
}

class Inner {
  static attempts = 0;

  @Step()
  static async double(_ctx: StepContext, n: number) {
    Inner.attempts++;
    return n * 2;
  }

  @Workflow()
  static async relay(ctx: WorkflowContext, value: unknown) {
    return ctx.invoke(Inner).double(value as number);
  }

  @Workflow()
  static async count(_ctx: WorkflowContext, _first: string) {
    // eslint-disable-next-line prefer-rest-params
    return [...arguments].slice(1);
  }
}

const api = useServer([Types, Sources, Strict, Lenient, Inner]);
const viaQuery = (type: string, text: string) => api.get(`/${type}?v=${encodeURIComponent(text)}`);
const badArguments = (reply: { status: number; body: { details: { problems: { argument: string }[] } } }) => {
  expect(reply.status).toBe(400);
  return reply.body.details.problems.map((problem) => problem.argument);
};

describe('conversion', () => {
  test.each([
    ['string', '', ''],
    ['string', '12', '12'],
    ['number', '0', 0],
    ['number', '-1.5e3', -1500],
    ['number', '.5', 0.5],
    ['number', '9007199254740992', 2 ** 53],
    ['bigint', '9007199254740993', '9007199254740993'],
    ['boolean', '0', false],
    ['boolean', 'F', false],
    ['boolean', 'TRUE', true],
    ['boolean', '1', true],
  ])('reads the %s %j from a query', async (type, text, value) => {
    expect((await viaQuery(type, text)).body).toEqual({ type, value });
  });

  test.each([
    ...['', ' ', '12abc', 'abc', '0x10', '1,5', ' 1', 'NaN', 'Infinity', '1e999', '9007199254740993'].map((t) => [
      'number',
      t,
    ]),
    ...['', '1.5', '1n', '0x10', '9'.repeat(1001)].map((text) => ['bigint', text]),
    ...['', 'yes', '2', 'null'].map((text) => ['boolean', text]),
  ])('refuses a %s that is not wholly one (%#)', async (type, text) => {
    expect(badArguments(await viaQuery(type, text))).toEqual(['v']);
  });

  test.each([
    ['boolean', false, false],
    ['boolean', 0, false],
    ['number', 0, 0],
    ['number', '7', 7],
    ['string', '', ''],
    ['bigint', 12, '12'],
    ['object', { cents: 1 }, { cents: 1 }],
  ])('takes the %s %j from JSON, as only absence counts as missing', async (type, v, value) => {
    expect((await api.post(`/${type}`, { v })).body).toEqual({ type, value });
  });

  test.each([
    ['number', [0]],
    ['number', true],
    ['number', ''],
    ['number', {}],
    ['number', null],
    ['string', 1],
    ['string', ['a']],
    ['boolean', [true]],
    ['bigint', 2 ** 53],
    ['bigint', 1.5],
    ['array', 'a'],
    ['array', { 0: 'a' }],
    ['object', []],
    ['object', 'a'],
    ['date', 0],
  ])('refuses for a %s the JSON %j', async (type, v) => {
    expect(badArguments(await api.post(`/${type}`, { v }))).toEqual(['v']);
  });

  test('refuses a repeated parameter where one value is expected', async () => {
    expect(badArguments(await api.get('/string?v=a&v=b'))).toEqual(['v']);
  });

  test.each([
    ['v=a', ['a']],
    ['v=a&v=b+c&v=', ['a', 'b c', '']],
    ['v%5B%5D=a', ['a']],
    ['v=a,b', ['a,b']],
  ])('reads the array %s from a query and from a form', async (text, items) => {
    expect((await api.get(`/array?${text}`)).body).toEqual(items);
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    expect((await api.send('POST', '/array', form, text)).body).toEqual(items);
  });

  test.each([
    ['2024-02-29', '2024-02-29T00:00:00.000Z'],
    ['2024-02-29T10:20', '2024-02-29T10:20:00.000Z'],
    ['2024-02-29T10:20:30.123456+05:30', '2024-02-29T04:50:30.123Z'],
    ['2024-02-29 10:20:30.5-08', '2024-02-29T18:20:30.500Z'],
    ['20240229T102030Z', '2024-02-29T10:20:30.000Z'],
    ['0099-01-01', '0099-01-01T00:00:00.000Z'],
    ['Thu, 29 Feb 2024 10:20:30 GMT', '2024-02-29T10:20:30.000Z'],
    ['1 Mar 2024 00:20 +0100 (CET)', '2024-02-29T23:20:00.000Z'],
    ['1 Mar 2024 00:20:00 EST', '2024-03-01T05:20:00.000Z'],
  ])('reads the date %s', async (text, iso) => {
    expect((await viaQuery('date', text)).body).toBe(iso);
  });

  test.each([
    '',
    '1',
    'hello 1',
    '01/02/2024',
    '2023-02-29',
    '2024-04-31',
    '2024-13-01',
    '2024-01-01T25:00',
    '2024-01-01T10:60',
    '2024-01-01T10:00+25:00',
    '2024-0101',
    'Fri, 29 Feb 2024 10:20:30 GMT',
    '30 Feb 2024 10:20 GMT',
    '1 Foo 2024 10:20 GMT',
    '1 Mar 2024 10:20 XYZ',
    '+275760-09-14',
  ])('refuses the date %j', async (text) => {
    expect(badArguments(await viaQuery('date', text))).toEqual(['v']);
  });

  test('counts the characters of a varchar as Postgres does', async () => {
    for (const v of ['abc', 'abcd', '😀😀😀', '😀😀😀a', 'e\u0301e\u0301']) {
      const [{ length }] = await api.db.query('SELECT char_length($1) AS length', [v]);
      expect([v, (await api.post('/varchar', { v })).status]).toEqual([v, length <= 3 ? 200 : 400]);
    }
  });

  test('fills a rest parameter from a list and converts each item', async () => {
    expect((await api.get('/sum?start=1&terms=2&terms=3')).body).toBe(6);
    expect((await api.get('/sum?start=0')).body).toBe(0);
    expect(badArguments(await api.post('/sum', { start: 1, terms: [1, 'x'] }))).toEqual(['terms[1]']);
    expect(badArguments(await api.post('/sum', { start: 1, terms: Array(300_000).fill(1) }))).toEqual(['terms']);
  });
});

describe('sources', () => {
  test.each([
    ['GET', 'query'],
    ['DELETE', 'query'],
    ['POST', 'body'],
    ['PUT', 'body'],
    ['PATCH', 'body'],
  ])('%s reads the %s by default, and the placeholder wins over both', async (verb, name) => {
    const body = JSON.stringify({ id: 'body', name: 'body' });
    const reply = await api.send(verb, '/item/a%2Fb?id=query&name=query', { 'content-type': 'application/json' }, body);
    expect(reply.body).toEqual({ id: 'a/b', name });
  });

  test('the placeholder also wins over an explicit source', async () => {
    expect((await api.post('/contested/path', { id: 'body' })).body).toBe('path');
  });

  test('each explicit source is read, under the outside name', async () => {
    const headers = { 'x-count': '2', 'x-tags': ['a, b', 'c'] };
    const reply = await api.post('/explicit/7?q=query&b=query', { q: 'body', b: 'body' }, headers);
    expect(reply.body).toEqual({ fromPath: 7, q: 'query', b: 'body', count: 2, tags: ['a', 'b', 'c'] });
    expect((await api.post('/query-workflow?name=query', { name: 'body' })).body).toBe('query');
  });

  test('a 400 lists every bad argument by its outside name, with what was expected', async () => {
    expect((await api.post('/explicit/x?q=ok', { b: 1 })).body).toEqual({
      status: 400,
      message:
        'Invalid arguments. id: must be a number; b: must be a string; X-Count: is required and must be a number',
      details: {
        problems: [
          { argument: 'id', message: 'must be a number' },
          { argument: 'b', message: 'must be a string' },
          { argument: 'X-Count', message: 'is required and must be a number' },
        ],
      },
    });
  });

  test('the whole body can be one argument', async () => {
    expect((await api.post('/whole', [1, 2])).body).toEqual({ first: 1, second: 2 });
    expect((await api.post('/whole')).status).toBe(400);
  });

  test("only a request's own properties count", async () => {
    const replies = [await api.get('/inherited?__proto__=a')];
    for (const body of [{}, ['a'], 'text', null]) replies.push(await api.post('/inherited', body));
    for (const reply of replies) expect(reply.body).toEqual(['undefined', 'undefined', 'undefined']);
  });

  test('comments and default values do not corrupt parameter names', async () => {
    expect((await api.get('/awkward')).body).toEqual({ first: 'x, y)', second: 2 });
    expect((await api.get('/awkward?first=a&second=5')).body).toEqual({ first: 'a', second: 5 });
  });

  test('a query with thousands of parameters is refused', async () => {
    expect((await api.get(`/array?${'v&'.repeat(5000)}`)).body.message).toMatch(/more than 1000 parameters/);
  });

  test('a query that is not UTF-8 is refused, while a bare percent sign is text', async () => {
    expect((await api.get('/string?v=caf%E9')).body.message).toMatch(/query string is not valid UTF-8/);
    expect((await api.get('/string?v=100%+caf%C3%A9')).body.value).toBe('100% café');
  });
});

describe('presence', () => {
  test('arguments are required unless marked, and null becomes undefined', async () => {
    expect((await api.post('/strict', { a: null, b: '' })).body).toEqual(['undefined', 'string']);
    expect(badArguments(await api.post('/strict', { b: null }))).toEqual(['b']);
  });

  test('a class can make them optional unless marked', async () => {
    expect((await api.post('/lenient', { b: 'b' })).body).toEqual(['undefined', 'string']);
    expect(badArguments(await api.post('/lenient', { a: 1 }))).toEqual(['a', 'b']);
  });
});

describe('calls from code', () => {
  test('are converted, boxed values too', async () => {
    expect(await api.runtime.invokeWorkflow(Inner).relay('21')).toBe(42);
    expect(await api.runtime.invoke(Inner).double(Object(4))).toBe(8);
    expect(await api.runtime.invoke(Inner).double(4n as never)).toBe(8);
  });

  test.each([NaN, 'x', undefined])('are refused for %p before the function runs', async (value) => {
    Inner.attempts = 0;
    await expect(api.runtime.invokeWorkflow(Inner).relay(value)).rejects.toThrow(DBOSDataValidationError);
    await expect(api.runtime.invoke(Inner).double(value as number)).rejects.toThrow(/n: .*must be a number/);
    expect(Inner.attempts).toBe(0);
  });

  test('may have surplus arguments', async () => {
    const count = api.runtime.invokeWorkflow(Inner).count as (...args: unknown[]) => Promise<unknown>;
    expect(await count('a', 2, null)).toEqual(['a', 2, null]);
  });
});
