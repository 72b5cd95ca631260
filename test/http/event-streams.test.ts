import type { IncomingMessage } from 'node:http';
import { DBOS, GetApi, HandlerContext, PostApi, serveStream } from 'holdfast';
import { listen } from '../../src/http/listener';
import { until } from '../support';
import { Client, gate } from './client';
import { useServer } from './server';

let held = gate();
let readersOpen = 0;

class Progress {
  @PostApi('/jobs')
  @DBOS.workflow()
  static async job(fail: boolean = false) {
    await DBOS.writeStream('progress', 'first\n\nevent: end');
    await DBOS.runStep(() => held.pass(), { name: 'wait' });
    await DBOS.writeStream('progress', { done: 2n });
    if (fail) throw new Error('failed');
  }

  @GetApi('/jobs/:id')
  static async watch(ctx: HandlerContext, id: string) {
    const read = ctx.readStream.bind(ctx);
    ctx.readStream = async function* <T>(...args: Parameters<typeof read>) {
      readersOpen++;
      try {
        yield* read<T>(...args);
      } finally {
        readersOpen--;
      }
    };
    await serveStream(ctx, id, 'progress');
  }
}

const FIRST = 'id: 0\ndata: "first\\n\\nevent: end"\n\n';
const SECOND = 'id: 1\ndata: {"done":"2"}\n\n';
const END = 'event: end\nid: end\ndata: null\n\n';

const api = useServer([Progress], { http: { maxConcurrentRequests: 2 } });
const start = async (body = {}) => (await api.post('/jobs', body, { prefer: 'respond-async' })).body.workflowID;

async function watch(client: Client, id: string, headers = {}) {
  const response = await new Promise<IncomingMessage>((resolve) =>
    client.open('GET', `/jobs/${id}`, headers).on('response', resolve).end(),
  );
  const seen = { response, text: '', ended: new Promise((resolve) => response.on('end', resolve)) };
  response
    .setEncoding('utf8')
    .on('data', (chunk) => (seen.text += chunk))
    .on('error', () => undefined);
  return seen;
}

beforeEach(() => (held = gate()));
afterEach(() => held.open());

test('values arrive as they are written, as text that cannot forge an event, and an end follows', async () => {
  const stream = await watch(api, await start());
  expect(stream.response.headers['content-type']).toMatch(/^text\/event-stream/);
  await until(() => stream.text === FIRST);
  held.open();
  await stream.ended;
  expect(stream.text).toBe(FIRST + SECOND + END);
});

test('a reconnect goes on after Last-Event-ID, and after the end is told to stop', async () => {
  const id = await start({ fail: true });
  const resumed = await watch(api, id, { 'last-event-id': '0' });
  held.open();
  await resumed.ended;
  expect(resumed.text).toBe(SECOND + END);
  expect((await api.get(`/jobs/${id}`, { 'last-event-id': '1' })).text).toBe(END);
  expect((await api.get(`/jobs/${id}`, { 'last-event-id': 'end' })).status).toBe(204);
  expect((await api.get(`/jobs/${id}`, { 'last-event-id': '-1' })).status).toBe(400);
});

test.each(['nobody', '%00', 'x'.repeat(2000)])('an unknown workflow is a 404 (%#)', async (id) => {
  expect((await api.get(`/jobs/${id}`)).body).toMatchObject({ status: 404 });
});

test('open streams take no place, and stop reading when their clients leave', async () => {
  const id = await start();
  const streams = [await watch(api, id), await watch(api, id), await watch(api, id)];
  await until(() => streams.every((stream) => stream.text === FIRST));
  expect((await api.send('HEAD', `/jobs/${id}`)).status).toBe(200);
  expect(readersOpen).toBe(3);
  for (const stream of streams) stream.response.destroy();
  await until(() => readersOpen === 0);
  expect(api.logs.filter((entry) => entry.message === 'An event stream broke off')).toEqual([]);
});

test('a server that stops ends its streams without an end event, so that clients reconnect', async () => {
  const id = await start();
  const listener = await listen(api.runtime.getHandlersCallback(), { port: 0, host: '127.0.0.1' });
  const stream = await watch(Object.assign(new Client(), { port: listener.port }), id);
  await until(() => stream.text === FIRST);
  await Promise.all([listener.close(3600), stream.ended]);
  expect(stream.text).toBe(FIRST);
});
