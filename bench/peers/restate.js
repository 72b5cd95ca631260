// One Restate node, which syncs its log to disk as it does by default. This process is the service and the callers.
const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const { createServer } = require('node:http2');
const { availableParallelism } = require('node:os');
const { post } = require('../lib/post');
const { freePorts, HOST, servePeer, startServer, whenReady } = require('./server');

process.env.RESTATE_LOGGING = 'ERROR';
const restate = require('@restatedev/restate-sdk');

const SERVER = require.resolve(`@restatedev/restate-server-${process.platform}-${process.arch}/bin/restate-server`);

const increment = (ctx, n) => ctx.run('increment', async () => n + 1);
const workflow = restate.workflow({
  name: 'threeSteps',
  handlers: { run: async (ctx, n) => increment(ctx, await increment(ctx, await increment(ctx, n))) },
});

servePeer(async () => {
  const [fabric, admin, ingress] = await freePorts(3);
  const server = startServer(SERVER, ['--no-logo'], {
    RESTATE_DISABLE_TELEMETRY: 'true',
    RESTATE_LISTEN_MODE: 'tcp',
    RESTATE_BIND_IP: HOST,
    RESTATE_ADVERTISED_HOST: HOST,
    RESTATE_BIND_ADDRESS: `${HOST}:${fabric}`,
    RESTATE_ADMIN__BIND_ADDRESS: `${HOST}:${admin}`,
    RESTATE_INGRESS__BIND_ADDRESS: `${HOST}:${ingress}`,
    RESTATE_ADMIN__DISABLE_WEB_UI: 'true',
    RESTATE_LOG_FILTER: 'error',
    // The default of 24 makes for small batches on a small machine.
    RESTATE_DEFAULT_NUM_PARTITIONS: process.env.BENCH_RESTATE_PARTITIONS ?? String(availableParallelism()),
  });
  // Over HTTP/2 a workflow keeps one stream open for all its steps, and is not replayed after each.
  const service = createServer(restate.createEndpointHandler({ services: [workflow] })).listen(0, HOST);
  await once(service, 'listening');
  await whenReady(() => post(admin, '/deployments', { uri: `http://${HOST}:${service.address().port}` }));
  return { server, threeSteps: (n) => post(ingress, `/threeSteps/${randomUUID()}/run`, n) };
});
