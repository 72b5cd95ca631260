import type { Context, Middleware } from 'koa';
import { DBOSInvalidArgumentError, DBOSResponseError, messageOf } from '../../errors';
import type { WorkflowFilter } from '../../runtime/management/filter';
import { within } from '../../runtime/timing/within';
import { load } from '../../support/libraries';
import type { Health } from '../health';

const PROBE_MS = 3000;
const ANSWER_MS = 20_000;

/** The engine's statements wait out an outage. An operator must hear of it, and a change must not happen much later. */
export function requireDatabase(health: Health): Middleware {
  return async (ctx, next) => {
    if (!(await health.databaseAnswers(PROBE_MS))) {
      throw new DBOSResponseError('The database is unavailable. Work is paused, and goes on when it is back.', 503);
    }
    const answer = next();
    if (await within(ANSWER_MS, answer)) return answer;
    const doubt = ctx.method === 'POST' ? ' The change may still be made.' : '';
    throw new DBOSResponseError(`The database did not answer in time.${doubt}`, 504);
  };
}

/** The request's JSON object. No form can send that type, and no script of another origin without asking first. */
export async function readBody<T extends object>(ctx: Context): Promise<T> {
  if (!ctx.is('application/json')) throw new DBOSResponseError('Send a body of the type application/json.', 415);
  const parseJson = load.bodyParser().bodyParser({ enableTypes: ['json'], jsonLimit: '1mb' });
  try {
    await parseJson(ctx, () => Promise.resolve());
  } catch (error) {
    throw new DBOSInvalidArgumentError(`The body cannot be read: ${messageOf(error)}.`);
  }
  return ctx.request.body as T;
}

/** A query parameter that is a whole number. */
export function readCount(ctx: Context, name: string, fallback: number, most = 2 ** 31 - 1): number {
  const text = String(ctx.query[name] ?? fallback);
  if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
  throw new DBOSInvalidArgumentError(`${name} must be a whole number from 0 to ${most}.`);
}

const WRITTEN_AS_JSON = ['attributes', 'queuesOnly', 'hasParent', 'wasForkedFrom', 'sortDesc', 'offset'];

/** The query as a filter, newest first. `listWorkflows` refuses the keys and values that are wrong. */
export function readFilter(ctx: Context): WorkflowFilter & { limit: number } {
  const entries = Object.entries(ctx.query).map(([key, value]): [string, unknown] => {
    try {
      return [key, WRITTEN_AS_JSON.includes(key) ? JSON.parse(String(value)) : value];
    } catch {
      return [key, value];
    }
  });
  return { sortDesc: true, ...Object.fromEntries(entries), limit: readCount(ctx, 'limit', 50, 1000) };
}
