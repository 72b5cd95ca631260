// Temporal's development server on a SQLite file that is synced at each commit. It is one process with one writer, and
// says little about a production cluster. This process is the worker and the callers.
const { randomUUID } = require('node:crypto');
const { Client } = require('@temporalio/client');
const { DefaultLogger, NativeConnection, Runtime, Worker } = require('@temporalio/worker');
const { TEMPORAL } = require('.');
const { freePorts, HOST, servePeer, startServer, whenReady } = require('./server');

const taskQueue = 'bench';
/** More than there are callers, so that no task waits for a slot. */
const SLOTS = 512;
const UNLIMITED = 1_000_000;

const DYNAMIC_CONFIG = {
  // Tasks go straight to the worker that caused them.
  'system.enableEagerWorkflowStart': true,
  'system.enableActivityEagerExecution': true,
  'frontend.rps': UNLIMITED,
  'frontend.namespaceRPS': UNLIMITED,
  'history.rps': UNLIMITED,
  'matching.rps': UNLIMITED,
};

servePeer(async () => {
  const [port] = await freePorts(1);
  const args = [
    ['server', 'start-dev', '--headless', '--ip', HOST, '--port', String(port), '--log-level', 'error'],
    ['--db-filename', 'temporal.db', '--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=FULL'],
    ...Object.entries(DYNAMIC_CONFIG).map(([key, value]) => ['--dynamic-config-value', `${key}=${value}`]),
  ];
  const server = startServer(TEMPORAL, args.flat(), { TEMPORAL_VERSION_CHECK_DISABLED: '1' });

  Runtime.install({ logger: new DefaultLogger('ERROR'), shutdownSignals: [] });
  const connection = await whenReady(() => NativeConnection.connect({ address: `${HOST}:${port}` }));
  const worker = await Worker.create({
    connection,
    taskQueue,
    workflowsPath: require.resolve('./temporal-workflow'),
    activities: { increment: async (n) => n + 1 },
    maxCachedWorkflows: 2 * SLOTS,
    maxConcurrentWorkflowTaskExecutions: SLOTS,
    maxConcurrentActivityTaskExecutions: SLOTS,
  });
  void worker.run();

  const { workflow } = new Client({ connection });
  // The long timeout keeps a busy server from repeating tasks.
  const options = { taskQueue, requestEagerStart: true, workflowTaskTimeout: '1 minute' };
  return {
    server,
    threeSteps: (n) => workflow.execute('threeSteps', { ...options, workflowId: randomUUID(), args: [n] }),
  };
});
