import { connect } from 'node:net';
import { EventEmitter, once } from 'node:events';
import { DBOSInitializationError, GetApi, HandlerContext } from 'holdfast';
import { RequestLimit } from '../../src/http/request-limit';
import { listen } from '../../src/http/listener';
import { until } from '../support';
import { Client, gate } from './client';
import { useServer } from './server';

let held = gate();

class Slow {
  @GetApi('/slow')
  static async slow(_ctx: HandlerContext) {
    await held.pass();
    return 'done';
  }

  @GetApi('/fail')
  static async fail(_ctx: HandlerContext) {
    throw new Error('failed');
  }
}

const api = useServer([Slow], { http: { maxConcurrentRequests: 2 } });
const loopback = { port: 0, host: '127.0.0.1' };

beforeEach(() => (held = gate()));

test('requests beyond the limit are shed with a 503 that a browser can read, until there is room again', async () => {
  for (let round = 0; round < 3; round++) await api.get('/fail');
  const running = [api.get('/slow'), api.get('/slow')];
  await until(() => held.waiting === 2);
  expect(await api.get('/slow', { origin: 'https://any.test' })).toMatchObject({
    body: { status: 503 },
    headers: { 'retry-after': '1', 'access-control-allow-origin': '*' },
  });
  held.open();
  expect((await Promise.all(running)).map((reply) => reply.body)).toEqual(['done', 'done']);
  expect((await api.get('/slow')).body).toBe('done');
});

test('a taken port is named, with the remedy', async () => {
  const failure = listen(() => undefined, { ...loopback, port: api.port });
  await expect(failure).rejects.toThrow(DBOSInitializationError);
  await expect(failure).rejects.toThrow(`port ${api.port} of 127.0.0.1: it is already in use`);
});

test('bytes that are not HTTP, and headers that are too long, get a JSON error too', async () => {
  expect(await api.raw('hello\r\n\r\n')).toMatch(/^HTTP\/1.1 400 [^]*\{"status":400,/);
  expect(await api.raw('GET /café HTTP/1.1\r\n\r\n')).toContain('Percent-encode');
  expect((await api.get(`/slow?${'x'.repeat(20_000)}`)).body).toMatchObject({ status: 431 });
});

describe('closing', () => {
  async function serve() {
    const listener = await listen(api.runtime.getHandlersCallback(), loopback);
    return { listener, client: Object.assign(new Client(), { port: listener.port }) };
  }

  test('lets a running request finish, and waits neither for idle connections nor for the grace time', async () => {
    const { listener, client } = await serve();
    const silent = connect(listener.port, '127.0.0.1').on('error', () => undefined);
    await once(silent, 'connect');
    const running = client.get('/slow');
    await until(() => held.waiting);
    await client.get('/nowhere');
    const closed = listener.close(3600);
    await expect(Object.assign(new Client(), { port: listener.port }).get('/slow')).rejects.toThrow('ECONNREFUSED');
    held.open();
    expect(await running).toMatchObject({ body: 'done', headers: { connection: 'close' } });
    await Promise.all([closed, listener.close(3600)]);
  });

  test('cuts off what outlasts the grace time', async () => {
    const { listener, client } = await serve();
    const running = client.get('/slow');
    await until(() => held.waiting);
    await Promise.all([listener.close(0), expect(running).rejects.toThrow('hang up')]);
    held.open();
  });
});

test('work whose client has left keeps its place for a while, and gives it back only once', () => {
  jest.useFakeTimers();
  try {
    const limit = new RequestLimit(1);
    const enter = (response = new EventEmitter()) => limit.enter(response as never);
    const abandoned = new EventEmitter();
    const finish = enter(abandoned);
    abandoned.emit('close');
    jest.advanceTimersByTime(9999);
    expect(enter()).toBeUndefined();
    jest.advanceTimersByTime(1);
    expect(enter()).toBeDefined();
    finish?.();
    expect(enter()).toBeUndefined();
  } finally {
    jest.useRealTimers();
  }
});
