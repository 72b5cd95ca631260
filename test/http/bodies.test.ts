import { createHmac } from 'node:crypto';
import { text as readText } from 'node:stream/consumers';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { bodyParser } from '@koa/bodyparser';
import {
  ArgOptional,
  ArgSource,
  ArgSources,
  DeleteApi,
  HandlerContext,
  KoaBodyParser,
  KoaMiddleware,
  PostApi,
} from 'holdfast';
import { replyTo } from './client';
import { useServer } from './server';

class Bodies {
  @PostApi('/echo')
  @DeleteApi('/echo')
  static async echo(_ctx: HandlerContext, @ArgOptional @ArgSource(ArgSources.WHOLE_BODY) body: unknown) {
    return { body };
  }

  @PostApi('/webhook')
  static async webhook(ctx: HandlerContext) {
    return { signature: createHmac('sha256', 'key').update(ctx.rawBody!).digest('hex'), text: ctx.request.rawBody };
  }
}

@KoaBodyParser(bodyParser({ extendTypes: { json: ['application/json', 'application/x-order'] }, encoding: 'utf-8' }))
class OwnParser {
  @PostApi('/own')
  static async own(_ctx: HandlerContext, name: string) {
    return name;
  }
}

@KoaBodyParser((_ctx, next) => next())
class Uploads {
  @PostApi('/upload')
  static async upload(ctx: HandlerContext) {
    return (await readText(ctx.koaContext.req)).length;
  }
}

@KoaMiddleware(async (ctx, next) => {
  if (ctx.is('text/csv')) ctx.request.body = { cells: (await readText(ctx.req)).split(',') };
  await next();
})
class Tables {
  @PostApi('/table')
  static async table(_ctx: HandlerContext, cells: string[]) {
    return cells;
  }
}

const api = useServer([Bodies, OwnParser, Uploads, Tables]);
const JSON_TYPE = 'application/json';
const FORM = 'application/x-www-form-urlencoded';
const post = (type: string, body: string | Buffer, headers = {}, path = '/echo') =>
  api.send('POST', path, { 'content-type': type, ...headers }, body);
const json = '{"name":"café €"}';
const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
const windows1252 = Buffer.from(json.replace('€', '\x80'), 'latin1');

test.each<[string, string, string | Buffer, Record<string, string>?]>([
  ['JSON', JSON_TYPE, json, {}],
  ['a +json type', 'application/merge-patch+json', json, {}],
  ['a type in capitals, with a quoted charset', 'Application/JSON; Charset="UTF-8"', json, {}],
  ['a type with a stray semicolon', 'application/json;', json, {}],
  ['a byte-order mark', JSON_TYPE, `\ufeff${json}`, {}],
  ['a UTF-16LE mark', JSON_TYPE, Buffer.from(`\ufeff${json}`, 'utf16le'), {}],
  [
    'a UTF-16BE mark against the charset',
    `${JSON_TYPE}; charset=utf-8`,
    Buffer.from(`\ufeff${json}`, 'utf16le').swap16(),
    {},
  ],
  ['declared UTF-16', `${JSON_TYPE}; charset=utf-16le`, Buffer.from(json, 'utf16le'), {}],
  ['declared windows-1252', `${JSON_TYPE}; charset=windows-1252`, windows1252, {}],
  ['gzip', JSON_TYPE, gzipSync(json), { 'content-encoding': 'gzip' }],
  ['deflate', JSON_TYPE, deflateSync(json), { 'content-encoding': 'deflate' }],
  ['Brotli', JSON_TYPE, brotliCompressSync(json), { 'content-encoding': 'br' }],
  ['chunks', JSON_TYPE, json, { 'transfer-encoding': 'chunked' }],
  ['a form', FORM, 'name=caf%C3%A9+%E2%82%AC', {}],
  ['an unescaped form with a final line break', FORM, 'name=café €\r\n', {}],
  ['a form in a declared charset', `${FORM}; charset=windows-1252`, 'name=caf%E9+%80', {}],
])('reads a body with %s', async (_, type, body, headers) => {
  expect((await post(type, body, headers)).body).toEqual({ body: { name: 'café €' } });
});

test('reads nested fields and long lists in a form', async () => {
  const { body } = await post(FORM, `item[sku]=book&constructor=c&${'tag=a&'.repeat(50)}`);
  expect(body.body).toEqual({ item: { sku: 'book' }, constructor: 'c', tag: Array(50).fill('a') });
});

test('reads the body of a DELETE', async () => {
  expect((await api.send('DELETE', '/echo', { 'content-type': JSON_TYPE }, '[1]')).body).toEqual({ body: [1] });
});

test.each([JSON_TYPE, FORM, 'text/plain'])('takes an empty %s body for none', async (type) => {
  expect((await post(type, '')).body).toEqual({});
  expect((await post(type, '', { 'transfer-encoding': 'chunked' })).body).toEqual({});
});

test('keeps the bytes for a signature', async () => {
  const bytes = Buffer.concat([Buffer.from(' '), windows1252, Buffer.from('\n')]);
  expect((await post(`${JSON_TYPE}; charset=windows-1252`, bytes, {}, '/webhook')).body).toEqual({
    signature: createHmac('sha256', 'key').update(bytes).digest('hex'),
    text: ` ${json}\n`,
  });
});

test.each<[string, number, RegExp, string, string | Buffer, Record<string, string>]>([
  ['broken JSON', 400, /not valid JSON at line 2, column 7/, JSON_TYPE, '{\n"a":1,}', {}],
  ['cut-off JSON', 400, /ends too early/, JSON_TYPE, '{"a":', {}],
  ['an undeclared code page', 400, /not valid UTF-8.*charset/, JSON_TYPE, windows1252, {}],
  ['undeclared UTF-16', 400, /looks like UTF-16/, JSON_TYPE, Buffer.from('{}', 'utf16le'), {}],
  ['JSON sent as a form', 400, /Set Content-Type: application\/json/, FORM, json, {}],
  ['a form that is not UTF-8', 400, /not valid UTF-8/, FORM, 'name=caf%E9', {}],
  ['a form with too many fields', 400, /more than 1000 fields/, FORM, 'a=1&'.repeat(2000), {}],
  ['a field named __proto__', 400, /__proto__/, JSON_TYPE, '{"a":{"__proto__":{"admin":true}}}', {}],
  [
    'broken gzip',
    400,
    /not valid for its Content-Encoding/,
    JSON_TYPE,
    gzipSync(json).subarray(0, 20),
    { 'content-encoding': 'gzip' },
  ],
  ['very deep JSON', 400, /nests deeper than the limit/, JSON_TYPE, nested(400_000), {}],
  ['a very deep form', 400, /nests deeper/, FORM, `a${'[a]'.repeat(10_000)}=1`, {}],
  ['a large body', 413, /limit of 1048576 bytes/, JSON_TYPE, ' '.repeat(2 ** 20 + 1), {}],
  ['a large body in chunks', 413, /limit/, JSON_TYPE, ' '.repeat(2 ** 23), { 'transfer-encoding': 'chunked' }],
  ['a large body on a closing connection', 413, /limit/, JSON_TYPE, ' '.repeat(2 ** 24), { connection: 'close' }],
  [
    'a small body that inflates',
    413,
    /limit/,
    JSON_TYPE,
    gzipSync(' '.repeat(2 ** 24)),
    { 'content-encoding': 'gzip' },
  ],
  ['another type', 415, /"text\/xml"/, 'text/xml', '<a/>', {}],
  ['another type in chunks', 415, /"text\/xml"/, 'text/xml', '<a/>', { 'transfer-encoding': 'chunked' }],
  ['no type', 415, /no Content-Type/, '', json, {}],
  ['an unknown charset', 415, /charset "klingon"/, `${JSON_TYPE}; charset=klingon`, json, {}],
  ['an unknown encoding', 415, /Content-Encoding "lzma"/, JSON_TYPE, json, { 'content-encoding': 'lzma' }],
])('answers %s with %d and goes on serving', async (_, status, message, type, body, headers) => {
  expect((await post(type, body, headers)).body).toEqual({ status, message: expect.stringMatching(message) });
  expect((await post(JSON_TYPE, '1')).body).toEqual({ body: 1 });
});

test('takes a body of exactly the limit', async () => {
  expect((await post(JSON_TYPE, '1'.padEnd(2 ** 20))).body).toEqual({ body: 1 });
});

test('answers 413 without waiting for the announced body', async () => {
  const outgoing = api.open('POST', '/echo', { 'content-type': JSON_TYPE, 'content-length': 2 ** 32 });
  outgoing.flushHeaders();
  expect((await replyTo(outgoing)).status).toBe(413);
  outgoing.destroy();
});

describe('with other limits', () => {
  const small = useServer([Bodies], { http: { maxBodyBytes: 20, maxBodyDepth: 3 } });
  const status = async (body: string) =>
    (await small.send('POST', '/echo', { 'content-type': JSON_TYPE }, body)).status;

  test('they hold to the byte and to the level', async () => {
    expect([await status('1'.padEnd(20)), await status('1'.padEnd(21))]).toEqual([200, 413]);
    expect([await status(nested(3)), await status(nested(4))]).toEqual([200, 400]);
  });
});

describe("a class's own parser", () => {
  test('reads its types for that class only', async () => {
    expect((await post('application/x-order', json, {}, '/own')).body).toBe('café €');
    expect((await post('application/x-order', json)).status).toBe(415);
  });

  test("fails as the client's fault", async () => {
    expect((await post(JSON_TYPE, '{', {}, '/own')).body).toEqual({
      status: 400,
      message: 'The body could not be parsed.',
    });
    expect((await post(JSON_TYPE, '{', { 'content-encoding': 'gzip' }, '/own')).status).toBe(400);
    expect((await post(JSON_TYPE, nested(1000), {}, '/own')).body.message).toMatch(/nests deeper/);
    expect((await post(JSON_TYPE, ' '.repeat(2 ** 21), {}, '/own')).status).toBe(413);
    expect((await post('text/xml', '<a/>', {}, '/own')).status).toBe(415);
  });

  test('may leave the body for the handler to stream', async () => {
    expect((await post('image/png', 'x'.repeat(2 ** 21), {}, '/upload')).body).toBe(2 ** 21);
  });
});

test("a class's middleware may read a type that the default parser leaves", async () => {
  expect((await post('text/csv', 'a,b', {}, '/table')).body).toEqual(['a', 'b']);
});
