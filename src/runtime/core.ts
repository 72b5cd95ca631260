import { EventEmitter } from 'node:events';
import type { Logger } from '../telemetry/logger';
import { Codec } from './codec/codec';
import { QueueCatalog } from './queues/catalog';
import type { RuntimeSettings } from './settings';
import type { Database } from './store/database';
import { GroupCommit } from './store/group-commit';
import { type Outcome, Readers } from './store/readers';
import type { FinalStatus } from './store/writes/finish';
import type { Clock } from './timing/clock';
import { Bus } from './waiting/bus';
import { Waiters } from './waiting/waiters';

/** What happens in a process, for metrics. `name` is a function's display name. */
export interface RuntimeEvents {
  commit: [rows: number];
  workflowStarted: [name: string];
  workflowFinished: [name: string, status: FinalStatus, loadedMs: number];
  stepRetried: [name: string];
  transactionRetried: [name: string];
  takeover: [workflows: number];
}

/** The settings that a client has too. */
export type CoreSettings = Pick<
  RuntimeSettings,
  'logger' | 'serializer' | 'maxPayloadBytes' | 'useListenNotify' | 'applicationVersion'
>;

/** The part of a runtime that needs no application code: enough to enqueue, send, wait and manage, as a client does. */
export class RuntimeCore {
  readonly events = new EventEmitter<RuntimeEvents>();
  readonly logger: Logger;
  readonly clock: Clock;
  readonly codec: Codec;
  readonly writer: GroupCommit;
  readonly readers: Readers;
  readonly bus: Bus;
  readonly waiters: Waiters;
  readonly queues: QueueCatalog;

  constructor(
    readonly database: Database,
    readonly settings: CoreSettings,
  ) {
    this.logger = settings.logger;
    this.clock = database.clock;
    this.codec = new Codec(settings);
    this.writer = new GroupCommit(database, (rows) => this.events.emit('commit', rows));
    this.readers = new Readers(database);
    this.bus = new Bus(database, settings.useListenNotify);
    this.waiters = new Waiters(this.bus, database);
    this.queues = new QueueCatalog(database, this.bus);
  }

  /** If the workflow runs in this process: its outcome, or undefined if it leaves before it has one. */
  localOutcome(_workflowID: string): Promise<Outcome | undefined> | undefined {
    return undefined;
  }

  /** Closes all connections. Calls that are still waiting fail. */
  async close(): Promise<void> {
    await this.bus.stop();
    this.database.close();
  }
}
