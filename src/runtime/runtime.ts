import { randomInt, randomUUID } from 'node:crypto';
import type { RegisteredFunction } from '../decorators/registered-function';
import type { Registry } from '../decorators/registry';
import type { DBOSContext } from './contexts/base';
import { StepContext, StoredProcedureContext, TransactionContext } from './contexts/operation-contexts';
import { WorkflowContext } from './contexts/workflow-context';
import { RuntimeCore } from './core';
import { Dispatcher } from './dispatch/dispatcher';
import { Room } from './dispatch/room';
import { Executor } from './execution/executor';
import { guardAgainstWorkflowRejections } from './execution/rejection-guard';
import { Unloader } from './execution/unloader';
import { runInitializers } from './initializers';
import { Housekeeper } from './management/housekeeper';
import { Admission } from './operations/admission';
import { Heartbeat } from './ownership/heartbeat';
import { hostIdentity } from './ownership/host';
import { Sweeper } from './ownership/sweeper';
import { storeQueue } from './queues/registration';
import { declaredQueues } from './queues/workflow-queue';
import type { Scope } from './scope';
import type { RuntimeSettings } from './settings';
import { Database } from './store/database';
import { migrate, requireMigrated } from './store/migrate';
import type { Outcome } from './store/readers';
import { registerVersion } from './store/versions';
import { applicationName, endTransactionsOf, signOff, type Worker } from './store/workers';
import { Turns } from './timing/turns';
import { within } from './timing/within';
import { AppDatabase } from './transactions/app-database';
import { AppPool } from './transactions/app-pool';
import { type DatabaseClient, openDatabaseClient } from './transactions/clients';
import { Subject } from './waiting/subjects';

/** Something that runs between a launch and a shutdown. Stopping waits for it, and is safe twice or before starting. */
export interface Service {
  start(): void | Promise<void>;
  stop(): Promise<void>;
}

const CONTEXTS = {
  workflow: WorkflowContext,
  step: StepContext,
  transaction: TransactionContext,
  procedure: StoredProcedureContext,
};

/** If the database is away at shutdown, peers take the work over as they would after a crash. */
const SIGN_OFF_MS = 3000;

/** One process's engine: it runs the workflows of a registry on a database. It owns all its state. */
export class Runtime extends RuntimeCore implements Service {
  readonly worker: Worker;
  readonly turns = new Turns();
  readonly executor = new Executor(this);
  readonly appDatabase: AppDatabase;
  /** The loaded workflows that requests started without waiting for them. */
  readonly unawaited: Room;
  private readonly sweeper: Sweeper;
  private readonly heartbeat: Heartbeat;
  private readonly background: Service[];
  private removeGuard?: () => void;
  private stopped?: Promise<void>;

  private constructor(
    database: Database,
    override readonly settings: RuntimeSettings,
    readonly registry: Registry,
    readonly admission: Admission,
    library: DatabaseClient,
    workerID: string,
  ) {
    super(database, settings);
    this.worker = {
      id: workerID,
      executor: settings.executorID,
      version: settings.applicationVersion,
      codes: [...registry.targets.keys()],
      queues: settings.listenQueues,
      host: hostIdentity(settings.singleHost),
      leaseSeconds: settings.leaseSeconds,
      lockID: database.behindPooler ? undefined : randomInt(1, 2 ** 31),
    };
    this.appDatabase = new AppDatabase(database, new AppPool(database, settings, this.worker.id), library);
    this.unawaited = new Room(settings.maxActiveWorkflows, () => {});
    this.heartbeat = new Heartbeat(database, this.worker, this.logger);
    this.sweeper = new Sweeper(this);
    this.background = [new Dispatcher(this), this.sweeper, new Unloader(this), new Housekeeper(this)];
  }

  /** Checks the set-up, migrates and connects. Nothing runs yet. */
  static async open(settings: RuntimeSettings, registry: Registry): Promise<Runtime> {
    const admission = new Admission(registry);
    await (settings.runMigrations ? migrate : requireMigrated)(settings.connection);
    const workerID = randomUUID();
    const connection = { ...settings.connection, application_name: applicationName(workerID) };
    const database = await Database.open(connection, settings.transactionPooler, settings.logger);
    return new Runtime(database, settings, registry, admission, await openDatabaseClient(settings, registry), workerID);
  }

  /** Joins the other processes and runs the initializers. Only then does it take up unfinished work. */
  async start(): Promise<void> {
    this.removeGuard = guardAgainstWorkflowRejections();
    if (this.worker.version !== undefined) await registerVersion(this.database, this.worker.version);
    await this.heartbeat.start();
    for (const queue of declaredQueues()) await storeQueue(this, queue, 'update_if_latest_version');
    this.bus.listen();
    await runInitializers(this, () => this.takeUpWork());
    this.takeUpWork();
  }

  /** Hands all work over and disconnects. Steps that are running get up to `graceSeconds` to finish. */
  stop(graceSeconds = this.settings.shutdownGraceSeconds): Promise<void> {
    return (this.stopped ??= this.shutDown(graceSeconds * 1000));
  }

  override localOutcome(workflowID: string): Promise<Outcome | undefined> | undefined {
    return this.executor.find(workflowID)?.left;
  }

  /** Whether this process can itself fill each queue slot that it frees, so that no peer need be told. */
  get refillsSlots(): boolean {
    return this.sweeper.peersAreAlike && !this.executor.draining;
  }

  /** The context that a function of this kind gets as its first argument. */
  createContext(scope: Scope, fn: RegisteredFunction): DBOSContext {
    return new CONTEXTS[fn.operation?.kind ?? 'workflow'](scope);
  }

  private takeUpWork(): void {
    if (!this.stopped) for (const service of this.background) void service.start();
  }

  private async shutDown(graceMs: number): Promise<void> {
    // A loop that waits for an absent database ends only when the connections are closed.
    const loopsStopped = Promise.all(this.background.map((service) => service.stop()));
    await this.executor.drain(graceMs);
    const appClosed = this.appDatabase.close();
    await this.heartbeat.stop();
    await within(
      SIGN_OFF_MS,
      loopsStopped.then(() => this.signOff()),
    );
    await this.close();
    await Promise.all([loopsStopped, appClosed]);
    this.removeGuard?.();
  }

  private async signOff(): Promise<void> {
    const { database, worker } = this;
    await endTransactionsOf(database, worker.id);
    if ((await signOff(database, worker.id)) > 0) this.bus.publish(Subject.due);
  }
}
