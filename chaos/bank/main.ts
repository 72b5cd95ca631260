// One process of the bank. It sends its port when it is ready, and takes the runner's messages.
import { skewClock } from './machine';
import { DBOS } from 'holdfast';
import './escrows';
import './interest';
import './payments';
import './payrolls';
import './standing-orders';
import './statements';
import { setup } from './setup';
import { LAUNCH_REFUSED, type Memory, queuesFor } from './terms';
import { declareWires } from './wires';

function measureMemory(): Memory {
  if (!gc) throw new Error('Start the bank with --expose-gc.');
  gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  return { heap: heapUsed + external, rss };
}

async function launch(): Promise<number> {
  if (setup.kafka) declareWires(setup.kafka);
  DBOS.setConfig(setup.config);
  await DBOS.launch();
  for (const [name, limits] of Object.entries(queuesFor(setup.rate))) await DBOS.registerQueue(name, limits);
  return DBOS.launchAppHTTPServer({ port: 0, host: '127.0.0.1' });
}

const abandon = (): never => process.exit(1);
process.on('disconnect', abandon);
process.on('message', (message: 'measure' | { clockSkewMs: number }) => {
  if (message === 'measure') process.send?.({ memory: measureMemory() });
  else skewClock(message.clockSkewMs);
});
// No call of exit: whatever the shutdown leaves open keeps the process alive, and is reported.
process.on('SIGTERM', async () => {
  setTimeout(() => console.error('Still running, with', process.getActiveResourcesInfo()), 20_000).unref();
  await DBOS.shutdown();
  console.log('Shut down.');
  process.off('disconnect', abandon).disconnect();
});

launch().then(
  (port) => process.send?.({ port }),
  (error: unknown) => {
    console.error(error);
    process.exit(LAUNCH_REFUSED);
  },
);
