import { DBOS } from 'holdfast';
import { Client } from 'pg';
import { until } from '../support';
import { Gate, startScript, useApp } from './app';

const app = useApp({ unloadAfterSeconds: 0.05 });
const EIGHT = [0, 1, 2, 3, 4, 5, 6, 7];

/** Takes workflows from their owner as a peer does, but commits only when the writes behind the gate are on their way. */
async function takeOverDuring(gate: Gate, workflowIDs: string[]) {
  const peer = new Client(app.db.url);
  await peer.connect();
  try {
    await peer.query('begin');
    await peer.query(
      `update holdfast.runs set owner = null, epoch = epoch + 1, wake_at = now()
      where key in (select key from holdfast.workflows where id = any ($1))`,
      [workflowIDs],
    );
    const [{ pid }] = (await peer.query('select pg_backend_pid() as pid')).rows;
    gate.open();
    const blocked = `select from pg_stat_activity where ${pid} = any (pg_blocking_pids(pid))`;
    await until(async () => (await app.db.query(blocked)).length > 0, 'a write to wait for the takeover');
    await peer.query('commit');
  } finally {
    await peer.end();
  }
}

/** Each makes a script whose writes follow the gate, and whose result shows the run that made them. */
const SCRIPTS: Record<string, (pass: () => Promise<string>) => Promise<string>> = {
  steps: (pass) => DBOS.runStep(pass),
  'concurrent steps': async (pass) => [...new Set(await Promise.all([DBOS.runStep(pass), DBOS.runStep(pass)]))].join(),
  ends: (pass) => pass(),
};

describe.each(Object.entries(SCRIPTS))('%s that commit together', (name, script) => {
  const arrivalsEach = name === 'concurrent steps' ? 2 : 1;

  test.each([
    ['two of eight', EIGHT, [2, 5], []],
    ['half of eight', EIGHT, [0, 1, 2, 3], []],
    ['all of eight', EIGHT, EIGHT, []],
    ['the only one', [0], [0], []],
    ['two of eight, beside some that had another owner before', EIGHT, [2, 5], [1, 5, 6]],
  ])('are refused for the workflows that were taken over: %s', async (_, all, taken, resumed) => {
    const gate = new Gate();
    const pass = async () => {
      const run = gate.arrivals < all.length * arrivalsEach ? 'former owner' : 'new owner';
      await gate.pass();
      return run;
    };
    const handles = await Promise.all(
      all.map((n) =>
        startScript(async () => {
          if (resumed.includes(n)) await DBOS.recv('go', '1h');
          return script(pass);
        }),
      ),
    );
    const ids = handles.map((handle) => handle.workflowID);
    for (const n of resumed) await app.untilUnloaded(ids[n]).then(() => DBOS.send(ids[n], null, 'go'));
    await gate.reached(all.length * arrivalsEach);

    await takeOverDuring(
      gate,
      taken.map((n) => ids[n]),
    );
    const expected = all.map((n) => (taken.includes(n) ? 'new owner' : 'former owner'));
    expect(await Promise.all(handles.map((handle) => handle.getResult()))).toEqual(expected);
    const stored = await Promise.all(ids.map((id) => DBOS.getWorkflowStatus(id)));
    expect(stored.map((status) => status?.output)).toEqual(expected);
    expect(gate.arrivals).toBe((all.length + taken.length) * arrivalsEach);
  });
});

test('workflows that end together each keep their own outcome, and wake the unloaded ones that wait for them', async () => {
  const gate = new Gate();
  const children = await Promise.all(
    EIGHT.map((n) =>
      startScript(async () => {
        await gate.pass();
        if (n % 3 === 0) throw new Error(`error ${n}`);
        return `result ${n}`;
      }),
    ),
  );
  const awaited = children.slice(0, 4);
  const parents = await Promise.all(
    awaited.map(({ workflowID }) => startScript(() => DBOS.getResult(workflowID).catch((error) => error.message))),
  );
  await Promise.all([gate.reached(8), ...parents.map(({ workflowID }) => app.untilUnloaded(workflowID))]);

  gate.open();
  const expected = EIGHT.map((n) => `${n % 3 === 0 ? 'error' : 'result'} ${n}`);
  expect(await Promise.all(parents.map((parent) => parent.getResult()))).toEqual(expected.slice(0, 4));
  await DBOS.waitAll(children);
  const stored = await Promise.all(children.map((child) => child.getStatus()));
  expect(stored.map((status) => status?.output ?? (status?.error as Error).message)).toEqual(expected);
});
