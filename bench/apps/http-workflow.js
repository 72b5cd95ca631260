// One program in the context style, on Holdfast or on DBOS 1.30.
const { Server } = require('node:net');
const { once } = require('node:events');
const { serve } = require('../lib/child');
const { DBOS_POOL } = require('../lib/contestants');
const { peakMegabytes } = require('../lib/memory');

const HOST = '127.0.0.1';
const { BENCH_ENGINE, BENCH_ISOLATION, BENCH_SYSTEM_URL, BENCH_URL } = process.env;
const isHoldfast = BENCH_ENGINE === 'holdfast';
const sdk = require(isHoldfast ? '../..' : 'dbos-sdk-1');
const { DBOS, PostApi, Step, StepContext, Transaction, TransactionContext, Workflow, WorkflowContext } = sdk;

class Orders {
  static async insert(ctx, item) {
    const [{ id }] = await ctx.client('orders').insert({ item }).returning('id');
    return id;
  }

  static async receipt(_ctx, id, item) {
    return `Order ${id} of item ${item}`;
  }

  static async place(ctx, item) {
    const id = await ctx.invoke(Orders).insert(item);
    return { id, receipt: await ctx.invoke(Orders).receipt(id, item) };
  }
}

/** What the compiler emits for a decorated method. */
function decorate(key, decorators, types) {
  const all = [...decorators, Reflect.metadata('design:paramtypes', types)];
  Object.defineProperty(Orders, key, Reflect.decorate(all, Orders, key, Object.getOwnPropertyDescriptor(Orders, key)));
}

decorate('insert', [Transaction({ isolationLevel: BENCH_ISOLATION })], [TransactionContext, Number]);
decorate('receipt', [Step()], [StepContext, Number, Number]);
decorate('place', [PostApi('/orders'), Workflow()], [WorkflowContext, Number]);

async function listenOnHoldfast() {
  await require('../lib/engine').launch();
  return DBOS.launchAppHTTPServer({ port: 0, host: HOST });
}

async function listenOnDBOS() {
  // DBOS 1.30 has no setting for the address of its servers, so each is given a free port on loopback.
  const { listen } = Server.prototype;
  Server.prototype.listen = function (...args) {
    return listen.call(this, 0, HOST, ...args.filter((arg) => typeof arg === 'function'));
  };
  const { hostname, port, username, password, pathname } = new URL(BENCH_URL);
  const credentials = { user: decodeURIComponent(username), password: decodeURIComponent(password) };
  DBOS.setConfig(
    {
      poolConfig: {
        host: hostname,
        port: Number(port || 5432),
        ...credentials,
        database: pathname.slice(1),
        max: DBOS_POOL,
      },
      system_database: new URL(BENCH_SYSTEM_URL).pathname.slice(1),
      userDbclient: 'knex',
      telemetry: { logs: { logLevel: 'error' } },
    },
    { port: 3000, admin_port: 3001, entrypoints: [], start: [], setup: [] },
  );
  await DBOS.launch();
  await DBOS.launchAppHTTPServer();
  if (!DBOS.appServer.listening) await once(DBOS.appServer, 'listening');
  return DBOS.appServer.address().port;
}

serve({ listen: isHoldfast ? listenOnHoldfast : listenOnDBOS, peakMegabytes: () => peakMegabytes(process.pid) });
