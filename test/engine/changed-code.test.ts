import { DBOS, DBOSUnexpectedStepError } from 'holdfast';
import { failureOf, Gate, startScript, untilStep, useApp } from './app';

const app = useApp();
const step = (name: string, body: () => unknown = () => name) => DBOS.runStep(body, { name });

/** Runs `before` up to its wait for a message, and then replays its history on the code in `after`. */
async function deploy(before: () => Promise<unknown>, after: () => Promise<unknown>) {
  const version = { code: before };
  const { workflowID } = await startScript(() => version.code());
  await untilStep(workflowID, 'DBOS.recv');
  await app.restart({}, () => (version.code = after));
  await DBOS.send(workflowID, 'message');
  return { version, workflowID, result: DBOS.getResult(workflowID) };
}

describe('code that no longer matches its history', () => {
  const original = async () => [await step('reserve'), await step('charge'), await DBOS.recv()];

  test('stops with the position and both operations, runs no catch, and resumes once it is fixed', async () => {
    const compensate = jest.fn();
    const { version, workflowID, result } = await deploy(original, async () => {
      await step('reserve');
      await step('notify').catch(compensate).finally(compensate);
    });
    const error = await failureOf(result);
    expect(error).toBeInstanceOf(DBOSUnexpectedStepError);
    expect(error.message).toContain('at position 1: the history has charge, but the code came to notify');
    expect(compensate).not.toHaveBeenCalled();
    expect(await DBOS.getWorkflowStatus(workflowID)).toMatchObject({ status: 'ERROR', resumable: true });

    version.code = original;
    expect(await (await DBOS.resumeWorkflow(workflowID)).getResult()).toEqual(['reserve', 'charge', 'message']);
  });

  test.each(['resumed', 'cancelled'])(
    'keeps its parent waiting, rather than failing it, until it is %s',
    async (repair) => {
      const { version, workflowID, result } = await deploy(original, () => step('other'));
      await failureOf(result);
      await app.restart({ unloadAfterSeconds: 0.01 });
      const parent = await startScript(() => DBOS.getResult(workflowID).catch((error) => error.name));
      await app.untilUnloaded(parent.workflowID);
      version.code = original;
      await (repair === 'resumed' ? DBOS.resumeWorkflow(workflowID) : DBOS.cancelWorkflow(workflowID));
      expect(await parent.getResult()).toEqual(
        repair === 'resumed' ? ['reserve', 'charge', 'message'] : 'DBOSAwaitedWorkflowCancelledError',
      );
    },
  );

  test('stops if it ends before its history does', async () => {
    const { result } = await deploy(original, () => step('reserve'));
    await expect(result).rejects.toThrow('the history has charge, but the code came to its end');
  });

  test('stops, rather than fails for good, if a new bug throws during replay', async () => {
    const { workflowID, result } = await deploy(original, () => Promise.reject(new TypeError('new bug')));
    await expect(result).rejects.toThrow('came to an error (new bug)');
    expect((await DBOS.getWorkflowStatus(workflowID))?.resumable).toBe(true);
  });

  test('stops, rather than hangs, if it now awaits in turn what finished in the other order', async () => {
    const slow = new Gate();
    const { result } = await deploy(
      async () => {
        await Promise.all([step('slow', slow.pass), step('fast').then(slow.open)]);
        await DBOS.recv();
      },
      async () => [await step('slow'), await step('fast'), await DBOS.recv()],
    );
    await expect(result).rejects.toThrow('at position 1: the history has fast, but the code came to a wait for slow');
  });
});

describe('patches', () => {
  const old = async () => [await step('a'), await step('old'), await DBOS.recv()];
  const patched = async () => [await step('a'), await step((await DBOS.patch('p')) ? 'new' : 'old'), await DBOS.recv()];
  const deprecated = async () => [
    await step('a'),
    (await DBOS.deprecatePatch('p')) && (await step('new')),
    await DBOS.recv(),
  ];

  test.each([
    ['a run from before the patch stays on the old path', old, patched, 'old'],
    ['a run that took the patch stays on the new path', patched, patched, 'new'],
    ['deprecatePatch steps over the marker', patched, deprecated, 'new'],
    [
      'deprecatePatch leaves no marker',
      deprecated,
      async () => [await step('a'), await step('new'), await DBOS.recv()],
      'new',
    ],
  ])('%s', async (_, before, after, path) => {
    expect(await (await deploy(before, after)).result).toEqual(['a', path, 'message']);
  });

  test('a run that has not reached the patch takes it', async () => {
    const { result } = await deploy(DBOS.recv, async () => [await DBOS.recv(), await DBOS.patch('later')]);
    expect(await result).toEqual(['message', true]);
  });

  test('a run whose step at that position was cut short, beside later ones that finished, stays on the old path', async () => {
    const { result } = await deploy(
      () => Promise.all([step('hangs', new Gate().pass), step('done').then(() => DBOS.recv())]),
      async () =>
        (await DBOS.patch('p')) ? 'new' : Promise.all([step('hangs'), step('done').then(() => DBOS.recv())]),
    );
    expect(await result).toEqual(['hangs', 'message']);
  });

  test('operations that begin beside a patch wait for its marker', async () => {
    const handle = await startScript(async () => {
      const id = DBOS.workflowID!;
      return Promise.all([
        DBOS.patch('p'),
        step('beside', async () => (await DBOS.listWorkflowSteps(id))?.map(({ name }) => name)),
      ]);
    });
    expect(await handle.getResult()).toEqual([true, ['DBOS.patch-p']]);
  });
});
