import Router from '@koa/router';
import type { HttpApp } from '../http/server';
import type { Runtime } from '../runtime/runtime';
import { load } from '../support/libraries';
import type { Census } from './census';
import type { Health } from './health';
import { measureActivity } from './metrics/activity';
import { measureState } from './metrics/state';

/** The three routes for orchestrators and scrapers. They reveal no payloads or IDs, and need no token. */
export function probeRoutes(runtime: Runtime, http: HttpApp, health: Health, census: Census): Router {
  const { Registry } = load.promClient();
  const activity = new Registry();
  measureActivity(activity, runtime, http);
  const router = new Router();
  // Restarting a process does not bring its database back, so this one asks nothing.
  router.get('/healthz', (ctx) => {
    ctx.body = { alive: true };
  });
  router.get('/readyz', async (ctx) => {
    const readiness = await health.readiness();
    ctx.status = readiness.ready ? 200 : 503;
    ctx.body = readiness;
  });
  router.get('/metrics', async (ctx) => {
    const metrics = Registry.merge([activity, await measureState(runtime, health, census)]);
    ctx.set('Content-Type', metrics.contentType);
    ctx.body = await metrics.metrics();
  });
  return router;
}
