// Requests a second of a plain handler, beside the same route on hand-written Koa with the same router, CORS and body
// parser. Each answer is checked.
const autocannon = require('autocannon');
const { withChild } = require('./lib/child');
const { benchmark, compare, SECONDS } = require('./lib/measure');

const server = require.resolve('./plain-handler-server');
const CONNECTIONS = 64;

async function load(call, port, { path, ...request }) {
  const url = `http://127.0.0.1:${port}${path}`;
  const cpuBefore = await call('cpuMicroseconds');
  const result = await autocannon({ url, duration: SECONDS, connections: CONNECTIONS, ...request });
  const cpu = (await call('cpuMicroseconds')) - cpuBefore;
  const answered = result['2xx'];
  const wrong = result.errors + result.non2xx + result.mismatches;
  if (wrong > 0 || answered === 0) throw new Error(`${url} answered ${answered} requests and failed ${wrong}.`);
  // Where the load generator is the slower side, only the CPU time tells the servers apart.
  return { rate: answered / result.duration, 'µs of CPU each': cpu / answered };
}

/** Starts a server and warms it up, then gives `use` the function that measures it once. */
function withServer(start, env, request, use) {
  return withChild(server, env, async (call) => {
    const port = await call(start);
    const measure = () => load(call, port, request);
    await measure();
    return use(measure);
  });
}

const withRequest = (title, request) => (postgres) =>
  postgres.withDatabase((url) =>
    withServer('serveHoldfast', { BENCH_ENGINE: 'holdfast', BENCH_URL: url }, request, (Holdfast) =>
      withServer('serveKoa', {}, request, (Koa) =>
        compare(`${title}, ${CONNECTIONS} connections`, 'a second', { Holdfast, Koa }),
      ),
    ),
  );

benchmark({
  get: withRequest('GET with a placeholder and a query', {
    path: '/greetings/Ada?times=2',
    expectBody: '{"greeting":"Hello, Ada","times":2}',
  }),
  post: withRequest('POST with JSON from another origin', {
    path: '/quotes',
    method: 'POST',
    headers: { 'content-type': 'application/json', origin: 'https://shop.example' },
    body: '{"sku":"book","quantity":2}',
    expectBody: '{"sku":"book","cents":2400}',
  }),
});
