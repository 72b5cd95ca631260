// One side of the plain-handler benchmark. Both sides serve the same two routes and check the same arguments.
const { once } = require('node:events');
const { serve } = require('./lib/child');

const HOST = '127.0.0.1';

async function serveKoa() {
  const { bodyParser } = require('@koa/bodyparser');
  const cors = require('@koa/cors');
  const Router = require('@koa/router');
  const Koa = require('koa');

  const router = new Router()
    .get('/greetings/:name', async (ctx) => {
      const times = Number(ctx.query.times);
      if (!Number.isFinite(times)) ctx.throw(400, 'times must be a number');
      ctx.body = { greeting: `Hello, ${ctx.params.name}`, times };
    })
    .post('/quotes', async (ctx) => {
      const { sku, quantity } = ctx.request.body;
      if (typeof sku !== 'string' || typeof quantity !== 'number') ctx.throw(400, 'bad arguments');
      ctx.body = { sku, cents: quantity * 1200 };
    });
  const server = new Koa().use(cors()).use(bodyParser()).use(router.routes()).listen(0, HOST);
  await once(server, 'listening');
  return server.address().port;
}

async function serveHoldfast() {
  const { launch, sdk } = require('./lib/engine');
  const { DBOS, GetApi, PostApi } = sdk;

  class Routes {
    static async greet(_ctx, name, times) {
      return { greeting: `Hello, ${name}`, times };
    }

    static async quote(_ctx, sku, quantity) {
      return { sku, cents: quantity * 1200 };
    }
  }

  // What the compiler emits for a decorated method.
  const decorate = (key, route, types) => {
    const decorators = [route, Reflect.metadata('design:paramtypes', [Object, ...types])];
    const descriptor = Object.getOwnPropertyDescriptor(Routes, key);
    Object.defineProperty(Routes, key, Reflect.decorate(decorators, Routes, key, descriptor));
  };
  decorate('greet', GetApi('/greetings/:name'), [String, Number]);
  decorate('quote', PostApi('/quotes'), [String, Number]);

  await launch();
  return DBOS.launchAppHTTPServer({ port: 0, host: HOST });
}

function cpuMicroseconds() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

serve({ serveKoa, serveHoldfast, cpuMicroseconds });
