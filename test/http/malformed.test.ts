import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import {
  ArgOptional,
  ArgSchema,
  ArgSource,
  ArgSources,
  ArgVarchar,
  DefaultArgOptional,
  DeleteApi,
  GetApi,
  HandlerContext,
  PostApi,
  SkipLogging,
  Transaction,
  TransactionContext,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import type { Knex } from 'knex';
import { z } from 'zod';
import { useServer } from './server';

@DefaultArgOptional
class Target {
  @GetApi('/plain/:a')
  @PostApi('/plain{/:a}')
  @DeleteApi('/plain/*a')
  static async plain(ctx: HandlerContext, a: string, b: number, c: Date, d: bigint, e: boolean, ...f: number[]) {
    return { a, b, c: c?.toISOString(), d, e, f, request: ctx.request };
  }

  @PostApi('/workflow{/:a}')
  @Workflow()
  static async workflow(
    ctx: WorkflowContext,
    @SkipLogging a: string,
    b: unknown,
    @ArgSource(ArgSources.QUERY) c: string[],
    @ArgSchema(z.object({ a: z.array(z.string()) }).partial()) d: object,
    @ArgOptional @ArgSource(ArgSources.WHOLE_BODY) whole: unknown,
  ) {
    return { a, b, c, d, whole, request: ctx.request };
  }

  @PostApi('/transaction{/:a}')
  @Transaction()
  static async transaction(ctx: TransactionContext<Knex>, @ArgVarchar(8) a: string = '') {
    return (await ctx.client.raw('SELECT ?::varchar(8) AS a', [a])).rows;
  }
}

const api = useServer([Target], { http: { maxBodyBytes: 2000, maxBodyDepth: 6 } });

const name = fc.constantFrom(
  'a',
  'b',
  'c',
  'd',
  'e',
  'f',
  'f[]',
  'b[a]',
  'b[9999]',
  '__proto__',
  'constructor',
  'toJSON',
  'then',
  '$',
  '\0',
);
const awkward = fc.constantFrom(
  '',
  '0',
  '-0',
  '1e999',
  'true',
  '2024-02-30',
  '2024-02-29',
  '\0',
  '\ud800',
  '😀',
  '%',
  '%00',
  '%ff',
  '..',
  '<b>',
);
const text = fc.oneof(awkward, fc.string({ unit: 'binary', maxLength: 12 }));
const urlText = text.map((value) =>
  value.replace(
    /[^!-~]/g,
    (char) =>
      `%${Buffer.from(char)
        .toString('hex')
        .replace(/..(?!$)/g, '$&%')}`,
  ),
);
const pairs = fc
  .array(fc.tuple(name.map(encodeURIComponent), urlText), { maxLength: 3 })
  .map((all) => all.map((pair) => pair.join('=')).join('&'));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 7 },
    text,
    fc.jsonValue({ maxDepth: 1 }),
    fc.array(tie('value'), { maxLength: 2 }),
    fc.dictionary(name, tie('value'), { maxKeys: 2 }),
  ),
}));
const json = fc.oneof(fc.dictionary(name, value, { maxKeys: 2 }), value).map((data) => JSON.stringify(data));
const rarely = <T>(rare: fc.Arbitrary<T>, usual: T) =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 4 }, { arbitrary: rare, weight: 1 });
const headerText = fc.string({
  unit: fc.integer({ min: 32, max: 255 }).map((code) => String.fromCharCode(code)),
  maxLength: 12,
});

const content = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(fc.constant('application/json'), json) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('application/x-www-form-urlencoded'), pairs) },
  {
    weight: 1,
    arbitrary: fc.tuple(
      fc.oneof(fc.constantFrom('application/json', 'application/+json', 'text/plain'), headerText),
      fc.oneof(fc.uint8Array(), json),
    ),
  },
);
const request = fc.record({
  verb: rarely(fc.constantFrom('GET', 'DELETE', 'HEAD', 'OPTIONS', 'PUT', 'TRACE'), 'POST'),
  origin: rarely(fc.constantFrom('http://host', 'http://[', 'http://%zz:x', '/', '*'), ''),
  route: fc.constantFrom('/plain', '/workflow', '/transaction'),
  segment: rarely(
    urlText.map((segment) => `/${segment}`),
    '',
  ),
  query: fc.oneof(fc.constant(''), pairs),
  content,
  charset: rarely(
    fc
      .oneof(fc.constantFrom('utf-16', 'latin1', 'shift_jis', 'utf-32', '"'), headerText)
      .map((charset) => `;charset=${charset}`),
    '',
  ),
  encoding: rarely(fc.constantFrom('gzip', 'br', 'compress', ''), 'identity'),
  headers: fc.dictionary(
    fc.constantFrom(
      'Idempotency-Key',
      'Prefer',
      'Origin',
      'X-Request-ID',
      'traceparent',
      'Access-Control-Request-Method',
      'Cookie',
      'Accept',
      '__proto__',
    ),
    fc.oneof(fc.constantFrom('respond-async', 'key', 'POST'), headerText),
    { maxKeys: 2 },
  ),
  damage: rarely(fc.tuple(fc.nat(), fc.integer({ min: 0, max: 255 })), undefined),
});

function bytesOf({
  verb,
  origin,
  route,
  segment,
  query,
  content,
  charset,
  encoding,
  headers,
  damage,
}: typeof request extends fc.Arbitrary<infer T> ? T : never) {
  const plain = Buffer.from(content[1]);
  const body = encoding === 'gzip' ? gzipSync(plain) : plain;
  const target = `${verb} ${origin}${route}${segment}?${query} HTTP/1.1`;
  const described = { ...headers, 'Content-Type': content[0] + charset, 'Content-Encoding': encoding };
  const loose = Object.entries(described)
    .map((header) => header.join(': '))
    .join('\r\n');
  // The framing stays whole, or the server would rightly wait for the rest.
  const head = `${target}\r\nHost: test\r\nConnection: close\r\nContent-Length: ${body.length}\r\n`;
  const bytes = Buffer.concat([Buffer.from(`${head}${loose}\r\n\r\n`, 'latin1'), body]);
  if (damage) {
    const places = [...bytes.keys()].filter(
      (at) =>
        at < target.length - 9 ||
        (at >= head.length && at < head.length + loose.length) ||
        at >= bytes.length - body.length,
    );
    bytes[places[damage[0] % places.length]] = damage[1];
  }
  return bytes;
}

test('no request, however malformed, gives a 5xx or an error that is not JSON', async () => {
  const counts = new Map<number, number>();
  await fc.assert(
    fc.asyncProperty(request, async (parts) => {
      const reply = await api.raw(bytesOf(parts));
      const status = Number(/^HTTP\/1\.1 (\d{3}) /.exec(reply)?.[1]);
      counts.set(status, (counts.get(status) ?? 0) + 1);
      expect(api.logs.filter((entry) => entry.level === 'error')).toEqual([]);
      expect(status).toBeLessThan(500);
      if (status >= 400 && parts.verb !== 'HEAD') expect(reply).toContain(`{"status":${status},"message":"`);
    }),
    { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 800), endOnFailure: true },
  );
  // The requests must get past the first guard often enough to try the later ones.
  expect(counts.get(200)).toBeGreaterThan(80);
  expect([...counts.keys()]).toEqual(expect.arrayContaining([400, 404, 405, 415]));
});

test.each([
  ['identity', Buffer.from('{"a":')],
  ['gzip', gzipSync('{"a":"b"}').subarray(0, 12)],
])('a client that breaks off a body in %s encoding is no error of the server', async (encoding, part) => {
  const headers = {
    'content-type': 'application/json',
    'content-encoding': encoding,
    'content-length': 100,
    expect: '100-continue',
  };
  const outgoing = api.open('POST', '/workflow', headers);
  await new Promise((resolve) => outgoing.on('continue', () => outgoing.write(part, resolve)));
  await new Promise((resolve) => outgoing.destroy().on('close', resolve));
  expect((await api.post('/workflow', {})).status).toBe(200);
  expect(api.logs.filter((entry) => entry.level === 'error')).toEqual([]);
});
