import { DBOS } from 'holdfast';
import { createDatabase, startProxy, until } from '../support';
import { recordingLogger } from './app';

test('a shutdown ends although the heartbeat is in the middle of connecting', async () => {
  const proxy = await startProxy((await createDatabase()).url);
  const { logger, entries } = recordingLogger();
  DBOS.setConfig({ databaseUrl: proxy.url, leaseSeconds: 1, logLevel: 'debug', shutdownGraceSeconds: 0.2, logger });
  await DBOS.launch();

  proxy.blackHole();
  proxy.dropAll();
  // The first new connection gets no answer and is given up; the second begins a moment later.
  await until(() => entries.some((entry) => entry.includes('A heartbeat failed')));
  await new Promise((resolve) => setTimeout(resolve, 500));
  let stopped = false;
  void DBOS.shutdown().then(() => (stopped = true));
  await until(() => stopped, 'the shutdown', 20_000);
});
