import { DBOS, type DBOSConfig, type Logger } from 'holdfast';
import { until, useDatabase } from '../support';

/** A logger that keeps its entries, as `level: text`. */
export function recordingLogger() {
  const entries: string[] = [];
  const at = (level: string) => (message: unknown) => void entries.push(`${level}: ${message}`);
  const logger: Logger = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  return { logger, entries };
}

/** Launches `DBOS` on a database of the file's own for all of its tests. */
export function useApp(config: DBOSConfig = {}, setUpSql = '') {
  const db = useDatabase();
  const { logger, entries } = recordingLogger();
  const launch = (changes: DBOSConfig = {}) => {
    DBOS.setConfig({ databaseUrl: db.url, logger, shutdownGraceSeconds: 0.2, ...config, ...changes });
    return DBOS.launch();
  };
  beforeAll(async () => {
    await db.query(setUpSql);
    await launch();
  });
  afterAll(() => DBOS.shutdown());
  return {
    db,
    logs: entries,
    /** Shuts down, runs `between`, and launches again, so that unfinished workflows are replayed. */
    async restart(changes?: DBOSConfig, between?: () => unknown) {
      await DBOS.shutdown();
      await between?.();
      await launch(changes);
    },
    untilUnloaded: (workflowID: string) => untilUnloaded(db, workflowID),
  };
}

/** Waits until a started workflow is in no process's memory. */
export function untilUnloaded(db: { query(sql: string, params: unknown[]): Promise<unknown[]> }, workflowID: string) {
  const sql = `select from holdfast.runs join holdfast.workflows using (key)
    where id = $1 and status = 'PENDING' and owner is null and epoch > 1 and (wake_at > now()) is not false`;
  return until(async () => (await db.query(sql, [workflowID])).length > 0, `${workflowID} to be unloaded`);
}

/** Waits until a workflow has this status. */
export function untilStatus(workflowID: string, status: string) {
  return until(
    async () => (await DBOS.getWorkflowStatus(workflowID))?.status === status,
    `${workflowID} to be ${status}`,
  );
}

/** Waits until a workflow has an operation with this name on record, finished or begun. */
export function untilStep(workflowID: string, name: string) {
  return until(async () => (await DBOS.listWorkflowSteps(workflowID))?.find((step) => step.name === name), name);
}

/** A place where code waits until the test lets it through. */
export class Gate {
  arrivals = 0;
  open!: () => void;
  private readonly opened = new Promise<void>((resolve) => (this.open = resolve));

  pass = async () => {
    this.arrivals++;
    await this.opened;
  };

  reached(times = 1) {
    return until(() => this.arrivals >= times, `${times} arrivals at a gate`);
  }
}

/** What a promise rejects with. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests read errors without declaring their shape
export function failureOf(promise: Promise<unknown>): Promise<any> {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a failure, but got ${String(value)}`)),
    (error) => error,
  );
}

const scripts = new Map<string, () => Promise<unknown>>();
const scripted = DBOS.registerWorkflow((name: string) => scripts.get(name)!(), { name: 'scripted' });

/** Starts a workflow whose code is `script`. */
export function startScript<R>(script: () => Promise<R>, params?: Parameters<typeof DBOS.startWorkflow>[1]) {
  const name = `script-${scripts.size}`;
  scripts.set(name, script);
  return DBOS.startWorkflow(scripted as (name: string) => Promise<R>, params)(name);
}

/** Runs a workflow whose code is `script`, and gives its result. */
export async function runScript<R>(script: () => Promise<R>) {
  return (await startScript(script)).getResult();
}
