import { run } from './global-setup';

/** Stops and deletes the shared Postgres server. */
export default async function globalTeardown(): Promise<void> {
  await run.holdfastTestServer?.close();
}
