import {
  ConfiguredInstance,
  createTestingRuntime,
  DBOS,
  DBOSClient,
  DebouncerClient,
  SkipLogging,
  Workflow,
  WorkflowContext,
} from 'holdfast';
import { useDatabase } from '../support';

const db = useDatabase();

test.each([undefined, 7, 'a\0b'])('an instance cannot be named %p', (name) => {
  class Mailer extends ConfiguredInstance {}
  expect(() => new Mailer(name as string)).toThrow(/^Mailer: the name of an instance must be a string/);
});

test('a client says what is wrong with its arguments', async () => {
  const client = await DBOSClient.create({ databaseUrl: db.url });
  try {
    await client.registerQueue('jobs');
    const options = { queueName: 'jobs', workflowName: 'work', authenticatedRoles: 'admin' as never };
    await expect(client.enqueue(options)).rejects.toThrow('authenticatedRoles must be a list');
    const unawaited = Promise.resolve(client) as never;
    expect(() => new DebouncerClient(unawaited, { workflowName: 'work' })).toThrow('await DBOSClient.create()');
  } finally {
    await client.destroy();
  }
});

test('what a masked Map or Set holds stays out of a stored error', async () => {
  class Vault {
    @Workflow()
    static async open(_: WorkflowContext, @SkipLogging keys: Map<string, Set<string>>) {
      throw new Error(`Refused: ${[...keys].map(([user, secrets]) => `${user} ${[...secrets]}`)}`);
    }
  }
  const runtime = await createTestingRuntime([Vault], { databaseUrl: db.url, logLevel: 'silent' });
  try {
    const opening = runtime.invokeWorkflow(Vault).open(new Map([['alice', new Set(['hunter2'])]]));
    await expect(opening).rejects.toThrow('Refused: *** ***');
  } finally {
    await runtime.destroy();
  }
});

test('an error given in place of the fields is logged also without context metadata', async () => {
  const logger = { debug() {}, info() {}, warn() {}, error: jest.fn() };
  const telemetry = { logs: { addContextMetadata: false } };
  const runtime = await createTestingRuntime([], { databaseUrl: db.url, logger, telemetry });
  try {
    const error = new Error('The cause');
    DBOS.globalLogger.error('It failed', error as never);
    expect(logger.error).toHaveBeenCalledWith('It failed', { error });
  } finally {
    await runtime.destroy();
  }
});
