import { startThrowawayServer, type EmbeddedServer } from '../../src/embedded';

/** What the global set-up leaves for the tear-down. */
export const run = globalThis as { holdfastTestServer?: EmbeddedServer };

/** Starts the Postgres server that all test files of one run share. */
export default async function globalSetup(): Promise<void> {
  run.holdfastTestServer = await startThrowawayServer(600);
  process.env.HOLDFAST_TEST_SERVER_URL = run.holdfastTestServer.url;
  // No test may reach the developer's own database or take their port.
  for (const name of Object.keys(process.env)) {
    if (/^(DATABASE_URL|PORT|PG[A-Z]+)$/.test(name)) delete process.env[name];
  }
}
