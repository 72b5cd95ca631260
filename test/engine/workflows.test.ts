import {
  ConfiguredInstance,
  configureInstance,
  DBOS,
  DBOSConflictingWorkflowError,
  DBOSDataValidationError,
  DBOSExecutorNotInitializedError,
  DBOSInvalidWorkflowTransitionError,
  DBOSNonExistentWorkflowError,
  DBOSNotAuthorizedError,
  IsolationLevel,
  Step,
  StepContext,
  Transaction,
  TransactionContext,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import { until } from '../support';
import { failureOf, Gate, runScript, startScript, untilStatus, useApp } from './app';

const app = useApp({}, 'create table notes (text text)');
const calls: string[] = [];
const notes = async (text: string) => (await app.db.query('select from notes where text = $1', [text])).length;

class Ambient {
  @DBOS.step()
  static async shout(text: string) {
    calls.push(`shout ${text}`);
    return text.toUpperCase();
  }

  @DBOS.transaction()
  static async note(text: string) {
    await DBOS.knexClient('notes').insert({ text });
  }

  @DBOS.workflow()
  static async greet(name: string) {
    calls.push(`greet ${name}`);
    return `${await Ambient.shout(name)} from ${DBOS.workflowID}`;
  }

  @DBOS.workflow()
  static async parent() {
    const direct = await Ambient.greet('a');
    const started = await DBOS.startWorkflow(Ambient).greet('b');
    return [direct, await started.getResult()];
  }

  @DBOS.workflow()
  static async intoContextStyle(text: string) {
    return [await DBOS.invoke(Contextual).reverse(text), await DBOS.invoke(Contextual).intoAmbientStyle(text)];
  }

  @DBOS.requiredRole(['admin', 'auditor'])
  @DBOS.workflow()
  static async guarded() {
    await DBOS.recv('go');
    return DBOS.runStep(() => [DBOS.authenticatedUser, DBOS.authenticatedRoles, DBOS.assumedRole]);
  }
}

@DBOS.defaultRequiredRole(['clerk'])
class Clerks {
  @DBOS.workflow()
  static async parent() {
    return Clerks.child();
  }

  @DBOS.workflow()
  static async child() {
    return [DBOS.authenticatedUser, DBOS.assumedRole];
  }
}

const place = () => [DBOS.isInWorkflow(), DBOS.isInStep(), DBOS.isInTransaction()];
const placeInTransaction = DBOS.registerTransaction(async () => place(), { name: 'placeInTransaction' });

const atEachLevel = Object.values(IsolationLevel).map((isolationLevel) =>
  DBOS.registerTransaction(
    async () => (await DBOS.pgClient.query('show transaction_isolation')).rows[0].transaction_isolation,
    { name: isolationLevel, isolationLevel },
  ),
);

class Contextual {
  @Step()
  static reverse(_ctx: StepContext, text: string) {
    return [...text].reverse().join('');
  }

  @Transaction({ readOnly: true })
  static async count(ctx: TransactionContext, text: string) {
    return (await ctx.client('notes').where({ text })).length;
  }

  @Workflow()
  static async intoAmbientStyle(ctx: WorkflowContext, text: string) {
    await Ambient.note(text);
    return [await Ambient.shout(text), await ctx.invoke(Contextual).count(text), ctx.workflowUUID === DBOS.workflowID];
  }
}

class Mailer extends ConfiguredInstance {
  ready = false;

  constructor(
    name: string,
    readonly sender: string,
  ) {
    super(name);
  }

  override async initialize() {
    this.ready = true;
  }

  @Step()
  async sign(_ctx: StepContext, text: string) {
    return `${text}, ${this.sender}`;
  }

  @Workflow()
  async mail(ctx: WorkflowContext, text: string) {
    await ctx.recv('go');
    return ctx.invoke(this as Mailer).sign(text);
  }

  @DBOS.workflow()
  async who() {
    return `${this.sender} ${this.ready}`;
  }
}
const sales = configureInstance(Mailer, 'sales', 'Sales');
const support = new Mailer('support', 'Support');

describe('workflow IDs', () => {
  test('a reused ID gives the stored outcome and does not run the body again', async () => {
    const first = await DBOS.withNextWorkflowID('once', () => Ambient.greet('x'));
    const second = await DBOS.withNextWorkflowID('once', () => Ambient.greet('y'));
    expect([first, second]).toEqual(['X from once', 'X from once']);
    expect(calls.filter((call) => /^greet [xy]/.test(call))).toEqual(['greet x']);
    expect(await DBOS.retrieveWorkflow('once').getWorkflowInputs()).toEqual(['x']);
  });

  test('overlapping starts of one ID share one run', async () => {
    const results = await Promise.all(
      Array.from({ length: 50 }, () => DBOS.withNextWorkflowID('shared', () => Ambient.greet('s'))),
    );
    expect(new Set(results)).toEqual(new Set(['S from shared']));
    expect(calls.filter((call) => call === 'greet s')).toHaveLength(1);
  });

  test('another function cannot use the ID', async () => {
    await DBOS.withNextWorkflowID('mine', () => Ambient.greet('m'));
    const error = await failureOf(DBOS.withNextWorkflowID('mine', () => Ambient.parent()));
    expect(error).toBeInstanceOf(DBOSConflictingWorkflowError);
    expect(error.message).toContain('Ambient.greet');
  });

  test('another instance cannot use it either', async () => {
    await DBOS.withNextWorkflowID('of sales', () => sales.who());
    await expect(DBOS.withNextWorkflowID('of sales', () => support.who())).rejects.toThrow(
      DBOSConflictingWorkflowError,
    );
  });

  test("a handle has the ID under both styles' names", () => {
    const handle = DBOS.retrieveWorkflow('named');
    expect([handle.workflowID, handle.getWorkflowUUID()]).toEqual(['named', 'named']);
  });

  test('only the first start takes the next ID', async () => {
    const [first, second] = await DBOS.withNextWorkflowID('next', async () => [
      await Ambient.greet('1'),
      await Ambient.greet('2'),
    ]);
    expect(first).toBe('1 from next');
    expect(second).toMatch(/^2 from [0-9a-f-]{14}7[0-9a-f-]{21}$/);
  });

  test.each(['', 'it\'s "quoted" \\ $1 % {a,b}', 'ünï\n\t😀'])(
    'the ID %j is kept as given, or made up if empty',
    async (id) => {
      const handle = await DBOS.startWorkflow(Ambient, { workflowID: id }).greet('id');
      expect(await handle.getResult()).toBe(`ID from ${handle.workflowID}`);
      expect((await handle.getStatus())?.workflowID).toEqual(id || expect.stringMatching(/^[0-9a-f-]{36}$/));
    },
  );

  test.each(['a\0b', 'x'.repeat(1001), '\ud800'])(
    'an ID that Postgres cannot hold is refused alone (%#)',
    async (workflowID) => {
      const [bad, good] = await Promise.allSettled([
        DBOS.startWorkflow(Ambient, { workflowID }).greet('bad'),
        Ambient.greet('good'),
      ]);
      expect(bad).toMatchObject({ status: 'rejected', reason: expect.any(DBOSDataValidationError) });
      expect(good.status).toBe('fulfilled');
    },
  );

  test('a row that Postgres refuses fails only its own caller', async () => {
    await app.db.query(`alter table holdfast.workflows add constraint picky check (id <> 'refused')`);
    const ids = Array.from({ length: 20 }, (_, n) => (n === 7 ? 'refused' : `accepted-${n}`));
    const results = await Promise.allSettled(ids.map((id) => DBOS.withNextWorkflowID(id, () => Ambient.greet('row'))));
    expect(ids.filter((_, n) => results[n].status === 'rejected')).toEqual(['refused']);
  });

  test('a misspelt option is named', async () => {
    const error = await failureOf(DBOS.startWorkflow(Ambient, { workflowId: 'typo' } as never).greet('t'));
    expect(error.message).toMatch(/Ambient.greet: there is no option "workflowId"; the options are workflowID/);
  });

  test('an unknown ID has no status, and its result is an error rather than a hang', async () => {
    const handle = DBOS.retrieveWorkflow('nobody');
    expect(await handle.getStatus()).toBeNull();
    await expect(handle.getResult()).rejects.toBeInstanceOf(DBOSNonExistentWorkflowError);
  });
});

describe('children', () => {
  test('get IDs from their parent and position', async () => {
    expect(await DBOS.withNextWorkflowID('p', () => Ambient.parent())).toEqual(['A from p-0', 'B from p-2']);
    expect((await DBOS.listWorkflows({ parentWorkflowID: 'p' })).map((child) => child.workflowID)).toEqual([
      'p-0',
      'p-2',
    ]);
    expect((await DBOS.listWorkflowSteps('p'))?.map((step) => [step.name, step.childWorkflowID])).toEqual([
      ['greet', 'p-0'],
      ['DBOS.getResult', 'p-0'],
      ['greet', 'p-2'],
      ['DBOS.getResult', 'p-2'],
    ]);
  });

  test('never join a workflow that someone else started under their ID', async () => {
    await DBOS.withNextWorkflowID('q-0', () => Ambient.greet('squatter'));
    const [first] = await DBOS.withNextWorkflowID('q', () => Ambient.parent());
    expect(first).toMatch(/^A from q-0\./);
  });

  test('cannot be joined from outside', async () => {
    await DBOS.withNextWorkflowID('r', () => Ambient.parent());
    await expect(DBOS.withNextWorkflowID('r-0', () => Ambient.greet('a'))).rejects.toThrow('child of another workflow');
  });

  test('of a parent with a very long ID still get one', async () => {
    expect(await DBOS.withNextWorkflowID('l'.repeat(1000), () => Ambient.parent())).toHaveLength(2);
  });

  test('carry on where their parent has ended, without its deadline if detached', async () => {
    const gate = new Gate();
    const parent = await startScript(
      async () =>
        (await startScript(() => DBOS.runStep(gate.pass).then(() => 'next run'), { timeoutMS: null })).workflowID,
      { timeoutMS: 3_600_000 },
    );
    const child = DBOS.retrieveWorkflow(await parent.getResult());
    expect(await child.getStatus()).toMatchObject({ status: 'PENDING', deadlineEpochMS: undefined });
    gate.open();
    expect(await child.getResult()).toBe('next run');
  });

  test("run as their parent's user, under the default roles of their class", async () => {
    expect(await DBOS.withAuthedContext('user-1', ['clerk'], () => Clerks.parent())).toEqual(['user-1', 'clerk']);
    await expect(Clerks.child()).rejects.toBeInstanceOf(DBOSNotAuthorizedError);
  });

  test('pass their error to the parent', async () => {
    const caught = await runScript(async () => {
      const child = await startScript(() => Promise.reject(new RangeError('too far')));
      return failureOf(child.getResult());
    });
    expect(caught).toEqual(new RangeError('too far'));
  });
});

describe('where calls may be made', () => {
  test('a step in a step is a plain call', async () => {
    const handle = await startScript(() =>
      DBOS.runStep(async () => [await Ambient.shout('in'), await DBOS.runStep(() => 2)], { name: 'outer' }),
    );
    expect(await handle.getResult()).toEqual(['IN', 2]);
    expect((await DBOS.listWorkflowSteps(handle.workflowID))?.map((step) => step.name)).toEqual(['outer']);
  });

  test.each([
    ['starting a workflow', () => DBOS.startWorkflow(Ambient).greet('no')],
    ['enqueueing a workflow', () => DBOS.startWorkflow(Ambient, { queueName: 'any' }).greet('no')],
    ['calling a workflow', () => Ambient.greet('no')],
    ['a transaction', () => Ambient.note('no')],
    ['recv', () => DBOS.recv()],
    ['setEvent', () => DBOS.setEvent('no', 1)],
  ])('%s in a step is an error, and is not retried', async (_, call) => {
    const error = await failureOf(runScript(() => DBOS.runStep(call as () => unknown, { retriesAllowed: true })));
    expect(error).toBeInstanceOf(DBOSInvalidWorkflowTransitionError);
    expect(error.message).toContain('inside a step');
  });

  test('a step may look at other workflows, which leaves nothing in the history', async () => {
    const other = await startScript(() => DBOS.setEvent('state', 'set').then(() => 'result'));
    const id = other.workflowID;
    const handle = await startScript(() =>
      DBOS.runStep(async () => [await DBOS.getEvent(id, 'state'), await DBOS.retrieveWorkflow(id).getResult()]),
    );
    expect(await handle.getResult()).toEqual(['set', 'result']);
    expect(await DBOS.listWorkflowSteps(handle.workflowID)).toHaveLength(1);
  });

  test('recv and setEvent outside a workflow are errors', async () => {
    await expect(DBOS.recv()).rejects.toBeInstanceOf(DBOSInvalidWorkflowTransitionError);
    await expect(DBOS.setEvent('key', 1)).rejects.toBeInstanceOf(DBOSInvalidWorkflowTransitionError);
  });

  test('code can ask where it runs', async () => {
    expect(await runScript(async () => [place(), await DBOS.runStep(place), await placeInTransaction()])).toEqual([
      [true, false, false],
      [false, true, false],
      [false, false, true],
    ]);
    expect(place()).toEqual([false, false, false]);
    expect([DBOS.workflowID, DBOS.authenticatedUser, DBOS.authenticatedRoles]).toEqual([undefined, '', []]);
  });

  test('a decorated step or transaction outside a workflow is a workflow of its own', async () => {
    for (let round = 0; round < 2; round++) await DBOS.withNextWorkflowID('lone', () => Ambient.note('lone'));
    expect(await notes('lone')).toBe(1);
    expect(await DBOS.getWorkflowStatus('lone')).toMatchObject({ status: 'SUCCESS', workflowName: 'note' });
  });

  test('runStep and registered steps outside a workflow are plain calls', async () => {
    const before = await DBOS.listWorkflows();
    expect(await DBOS.registerStep((n: number) => n * 2, { name: 'double' })(await DBOS.runStep(() => 2))).toBe(4);
    expect(await DBOS.listWorkflows()).toHaveLength(before.length);
  });

  test('the client of a transaction is not to be had outside one', async () => {
    await expect(runScript(async () => DBOS.knexClient)).rejects.toThrow('@DBOS.transaction()');
  });
});

describe('the end of a workflow', () => {
  test('waits for transactions and children that were not awaited', async () => {
    const handle = await startScript(async () => {
      void Ambient.note('unawaited');
      void DBOS.startWorkflow(Ambient).greet('unawaited');
    });
    await handle.getResult();
    expect(await notes('unawaited')).toBe(1);
    expect(await DBOS.listWorkflows({ parentWorkflowID: handle.workflowID })).toHaveLength(1);
  });

  test('does not wait for a step that lost a race, and nothing runs after that step', async () => {
    const slow = new Gate();
    let slowReturned = false;
    const loser = async () => {
      await DBOS.runStep(() => slow.pass().then(() => (slowReturned = true)));
      await Ambient.note('after the end');
    };
    expect(await runScript(() => Promise.race([loser(), DBOS.runStep(() => 'fast')]))).toBe('fast');
    slow.open();
    await until(() => slowReturned);
    await Ambient.note('later');
    expect(await notes('after the end')).toBe(0);
  });
});

test('a transaction runs at any of the four isolation levels', async () => {
  expect(await Promise.all(atEachLevel.map((show) => show()))).toEqual([
    'read uncommitted',
    'read committed',
    'repeatable read',
    'serializable',
  ]);
});

test('by default a workflow is resumed after its 50th interruption, and given up after the 51st', async () => {
  const ids = ['50', '51'];
  for (const workflowID of ids) await startScript(() => DBOS.recv(), { workflowID });
  await app.restart({}, () =>
    app.db.query(
      `update holdfast.runs set recovery_attempts = id::int from holdfast.workflows w where w.key = runs.key and id = any ($1)`,
      [ids],
    ),
  );
  for (const id of ids) await DBOS.send(id, 'resumed');
  expect(await DBOS.getResult('50')).toBe('resumed');
  await untilStatus('51', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED');
});

test('the two styles call each other', async () => {
  expect(await Ambient.intoContextStyle('abc')).toEqual(['cba', ['ABC', 1, true]]);
});

test('configured instances are initialized, and each resumes its own workflows', async () => {
  expect([await sales.who(), await support.who()]).toEqual(['Sales true', 'Support true']);
  const handles = [await DBOS.startWorkflow(sales).mail('Hi'), await DBOS.startWorkflow(support).mail('Hi')];
  await app.restart();
  for (const { workflowID } of handles) await DBOS.send(workflowID, null, 'go');
  expect(await Promise.all(handles.map(({ workflowID }) => DBOS.getResult(workflowID)))).toEqual([
    'Hi, Sales',
    'Hi, Support',
  ]);
  expect(await DBOS.getWorkflowStatus(handles[1].workflowID)).toMatchObject({
    workflowClassName: 'Mailer',
    workflowConfigName: 'support',
  });
  expect(() => new Mailer('sales', 'again')).toThrow('already has an instance named "sales"');
});

test('identity is checked before anything is stored, passes to callees and survives recovery', async () => {
  const start = () => DBOS.startWorkflow(Ambient, { workflowID: 'guarded' }).guarded();
  await expect(DBOS.withAuthedContext('guest', ['reader'], start)).rejects.toBeInstanceOf(DBOSNotAuthorizedError);
  expect(await DBOS.getWorkflowStatus('guarded')).toBeNull();

  await DBOS.withAuthedContext('user-1', ['reader', 'auditor'], start);
  await app.restart();
  await DBOS.send('guarded', null, 'go');
  expect(await DBOS.getResult('guarded')).toEqual(['user-1', ['reader', 'auditor'], 'auditor']);
});

test('a shutdown releases those who wait, and calls fail clearly until the next launch', async () => {
  const handle = await startScript(() => DBOS.recv('go'));
  const waiting = failureOf(handle.getResult());
  await app.restart({}, async () => {
    expect(await waiting).toBeInstanceOf(DBOSExecutorNotInitializedError);
    await expect(Ambient.greet('early')).rejects.toThrow('DBOS.launch()');
  });
  await DBOS.send(handle.workflowID, 'late', 'go');
  expect(await DBOS.getResult(handle.workflowID)).toBe('late');
  expect((await DBOS.getWorkflowStatus(handle.workflowID))?.recoveryAttempts).toBe(0);
});

test('registering or configuring after launch is refused', () => {
  expect(() => DBOS.registerWorkflow(async function late() {})).toThrow('late was registered after DBOS.launch()');
  expect(() => DBOS.setConfig({})).toThrow('after DBOS.launch()');
});
