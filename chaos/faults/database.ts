import { setTimeout as sleep } from 'node:timers/promises';
import { ended, note } from '../rig/command';
import { type Fault, untilReplaced } from './fault';

const TRAP_MS = 2000;

const commitsTransaction = (request: string): boolean => /\bcommit\0/.test(request);
/** By the name of its prepared statement, or behind a pooler by its text. */
const isGroupCommit = (request: string): boolean => /writes?_\d|_replies/.test(request);
/** The engine's grouped writes commit by themselves. These name a step, or a workflow's final status. */
const commitsEngineWrite = (request: string): boolean =>
  isGroupCommit(request) && /assessFee|bid|confirm|SUCCESS/.test(request);
const startsWorkflow = (request: string): boolean =>
  isGroupCommit(request) && /Payments|Escrows|Payrolls/.test(request);
const locksAccount = (request: string): boolean => request.includes('update "accounts"');

/** Sets a trap on every proxy, for the first request that matches. Tells whether one came. */
function trap(kind: 'swallowReply' | 'silenceAfter', requests: ((request: string) => boolean)[]): Fault {
  return async ({ proxies }, random) => {
    const matches = random.pick(requests);
    const sprung = proxies.map((proxy, index) =>
      proxy[kind](matches).then(() => note(`${kind} ${matches.name} of bank-${index + 1}`)),
    );
    const hit = await Promise.race([Promise.race(sprung).then(() => true), sleep(TRAP_MS, false)]);
    for (const proxy of proxies) proxy.disarm();
    return hit;
  };
}

/** Repeats a fault that is over in an instant. */
function volley(fault: Fault): Fault {
  return async (targets, random) => {
    const hits = [];
    for (let shot = 0; shot < 4; shot++) hits.push(await fault(targets, random));
    return hits.includes(true);
  };
}

/** What befalls Postgres and the way to it. */
export const databaseFaults: Record<string, Fault> = {
  async 'Postgres crashes'({ postgres }, random) {
    await postgres.crash(random.pick(['immediate', 'SIGKILL'] as const));
    await sleep(random.between(0, 2000), undefined, { signal: ended });
    await postgres.start();
  },

  async 'connection terminations'({ postgres }, random) {
    const terminated = await postgres.query(
      `select pg_terminate_backend(pid) from pg_stat_activity
       where backend_type = 'client backend' and application_name <> 'test' and pid % $1 = 0`,
      [random.between(1, 3)],
    );
    return terminated.length > 0;
  },

  'swallowed transaction commits': volley(trap('swallowReply', [commitsTransaction])),
  'swallowed engine commits': volley(trap('swallowReply', [commitsEngineWrite, startsWorkflow])),
  'silent connections': trap('silenceAfter', [locksAccount, commitsTransaction, commitsEngineWrite]),

  async partitions(targets, random) {
    const index = random.between(0, targets.fleet.length - 1);
    const [victim, proxy, lingerMs] = [targets.fleet[index], targets.proxies[index], random.between(200, 2000)];
    if (victim.port === undefined) return false;
    note(`cutting off ${victim.name}`);
    proxy.blackHole();
    const replaced = await untilReplaced(targets, [victim]);
    await sleep(lingerMs);
    proxy.restore();
    return replaced;
  },
};
