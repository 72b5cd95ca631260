import Router from '@koa/router';
import { DBOSInvalidArgumentError, DBOSNotRegisteredError } from '../../errors';
import { checkName } from '../../runtime/arguments';
import { checkQueueName, type QueueParameters } from '../../runtime/queues/parameters';
import type { Runtime } from '../../runtime/runtime';
import { readQueues } from '../../runtime/store/queues';
import { readWorkers } from '../../runtime/store/statistics';
import { type Census, nameFunction } from '../census';
import { requireToken } from '../guards';
import type { Health } from '../health';
import type { Management } from '../management';
import { actOnSchedule } from '../schedule-actions';
import type { AdminSettings } from '../settings';
import { summarizeQueues } from '../views/queues';
import { summarizeSchedules } from '../views/schedules';
import { findWorkflows } from '../views/workflows';
import { readBody, requireDatabase } from './requests';
import { addWorkflowRoutes } from './workflows';

/** What the API reads and acts on. */
export interface ApiParts {
  name: string;
  settings: AdminSettings;
  runtime: Runtime;
  management: Management;
  health: Health;
  census: Census;
}

/** The dashboard's JSON API. Only a POST changes anything. */
export function apiRoutes({ name, settings, runtime, management, health, census }: ApiParts): Router {
  const { database, registry } = runtime;
  const source = { management, registry };
  const router = new Router({ prefix: '/api', sensitive: true });
  router.use(requireToken(settings), requireDatabase(health));
  addWorkflowRoutes(router, source);

  router.get('/app', async (ctx) => {
    const [workers, queues] = await Promise.all([readWorkers(database), readQueues(database)]);
    const codes = new Set(workers.flatMap((worker) => worker.codes));
    ctx.body = { name, functions: [...codes].sort().map(nameFunction), queues: queues.map((queue) => queue.name) };
  });

  router.get('/overview', async (ctx) => {
    const tally = census.throughput.get(String(ctx.query.period ?? '1h'));
    if (!tally)
      throw new DBOSInvalidArgumentError(`period must be one of ${[...census.throughput.keys()].join(', ')}.`);
    const [failures, throughput, backlog] = await Promise.all([
      findWorkflows(source, { status: ['ERROR', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED'], sortDesc: true, limit: 6 }),
      tally.read(),
      census.backlog.read(),
    ]);
    ctx.body = { throughput, backlog, failures, consumers: health.consumers() };
  });

  router.get('/workers', async (ctx) => {
    const [rows, backlog] = await Promise.all([readWorkers(database), census.backlog.read()]);
    const workers = rows.map(({ id, codes, started_at: startedAt, silent_ms: silentMs, ...rest }) => ({
      ...rest,
      id,
      startedAt,
      silentMs,
      functions: codes.length,
      isThisProcess: id === runtime.worker.id,
    }));
    ctx.body = { workers, stranded: backlog?.stranded, ageMs: backlog?.ageMs, consumers: health.consumers() };
  });

  router.get('/queues', async (ctx) => {
    // The settings are read afresh, so that a change shows at once also when the counts are slow.
    const [rows, backlog] = await Promise.all([readQueues(database), census.backlog.read()]);
    ctx.body = { queues: summarizeQueues(rows, backlog?.rows ?? []), ageMs: backlog?.ageMs };
  });

  router.post('/queues/limits', async (ctx) => {
    await changeLimits(management, await readBody(ctx));
    ctx.body = {};
  });

  router.get('/schedules', async (ctx) => {
    ctx.body = { schedules: await summarizeSchedules(management) };
  });

  for (const action of ['pause', 'resume', 'trigger'] as const) {
    router.post(`/schedules/${action}`, async (ctx) => {
      const body = await readBody<{ name?: unknown }>(ctx);
      ctx.body = await actOnSchedule(management, action, checkName('name', body.name));
    });
  }
  return router;
}

const LIMITS = ['concurrency', 'workerConcurrency', 'rateLimit'];

/** Changes the given limits at once, as they depend on each other. Null removes one. */
async function changeLimits(
  management: Management,
  { name: given, ...limits }: Record<string, unknown>,
): Promise<void> {
  const name = checkName('name', given);
  checkQueueName(name);
  const unknown = Object.keys(limits).find((key) => !LIMITS.includes(key));
  if (unknown) throw new DBOSInvalidArgumentError(`${unknown} is not one of the limits ${LIMITS.join(', ')}.`);
  const queue = await management.retrieveQueue(name);
  if (!queue) throw new DBOSNotRegisteredError(`There is no queue named ${JSON.stringify(name)}.`);
  const { name: _, ...current } = queue;
  const changes = Object.fromEntries(Object.entries(limits).map(([key, value]) => [key, value ?? undefined]));
  await management.registerQueue(name, { ...(current as QueueParameters), ...changes, onConflict: 'always_update' });
}
