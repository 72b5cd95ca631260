/** What the rule says about each kind of call. `api` is the workflow's context, or `DBOS`. */
export const MESSAGES = {
  time: '{{call}} gives another time when the workflow is replayed. Use `await {{api}}.now()`.',
  date: '{{call}} gives another time when the workflow is replayed. Use `new Date(await {{api}}.now())`.',
  uuid: '{{call}} gives another ID when the workflow is replayed. Use `await {{api}}.randomUUID()`.',
  random:
    '{{call}} gives another value when the workflow is replayed. ' +
    'Move it into a step, as with `await DBOS.runStep(() => …)`, or use `await {{api}}.randomUUID()`.',
  timer: '{{call}} is lost in a crash and starts anew on replay. Use `await {{api}}.sleepms(…)`.',
  network:
    '{{call}} is repeated when the workflow is replayed, and may get another answer. ' +
    'Move it into a step, as with `await DBOS.runStep(() => …)`.',
  file:
    '{{call}} is repeated when the workflow is replayed, perhaps on another machine. ' +
    'Move it into a step, as with `await DBOS.runStep(() => …)`.',
};

type Hazard = keyof typeof MESSAGES;

/** The first match decides. A global and the module of the same name share a pattern. */
const PATTERNS: [Hazard, RegExp][] = [
  ['time', /^(Date\.now|(perf_hooks\.)?performance\.now|process\.(uptime|hrtime(\.bigint)?)|Temporal\.Now\.\w+)$/],
  ['uuid', /^(crypto\.(webcrypto\.)?randomUUID|uuid\.v[1467]|nanoid\.nanoid)$/],
  ['random', /^(Math\.random|crypto\.(webcrypto\.|subtle\.)*(random\w+|getRandomValues|generate(Key|Prime)\w*))$/],
  ['timer', /^((timers\.(promises\.)?)?(set(Timeout|Interval|Immediate)|scheduler\.\w+)|AbortSignal\.timeout)$/],
  ['network', /^(fetch|https?\.(get|request)|(net|tls|http2)\.(connect|createConnection))$/],
  ['file', /^fs\.(promises\.)?\w+(\.native)?$/],
];

/** Why a workflow must not call the function with this origin, if it must not. */
export function hazardOf(origin: string, { readsClock }: { readsClock: boolean }): Hazard | undefined {
  if (origin === 'Date') return readsClock ? 'date' : undefined;
  return PATTERNS.find(([, pattern]) => pattern.test(origin))?.[0];
}
