/**
 * The test harness. `npm test` builds and runs everything. For one file, run `npx jest -i test/x/y.test.ts`, after
 * `npm run build:all` if it starts fixtures or the command, since those run from dist and .build.
 *
 * All that these helpers start is stopped after the test file.
 */
export { freePort } from '../../src/embedded/ports';
export { afterFile } from './cleanup';
export { connectTo, createDatabase, sharedServerUrl, useDatabase, type TestDatabase } from './database';
export { cliPath, fixturePath, projectRoot, tempDirectory } from './paths';
export { startPrivatePostgres, type PrivatePostgres } from './private-postgres';
export { killAllProcesses, startProcess, type Exit, type ProcessOptions, type TestProcess } from './processes';
export { startProxy, type PostgresProxy } from './proxy';
export { until } from './until';
