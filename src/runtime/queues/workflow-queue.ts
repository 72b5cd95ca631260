import { DBOSConflictingRegistrationError, DBOSInvalidWorkflowTransitionError } from '../../errors';
import type { RuntimeCore } from '../core';
import { recorded } from '../operations/recorded';
import { siteOn } from '../scope';
import { type QueueRow, readQueue, updateQueue } from '../store/queues';
import { Subject } from '../waiting/subjects';
import { unknownQueue } from './catalog';
import {
  checkQueueName,
  fromQueueRow,
  type QueueParameters,
  type QueueRateLimit,
  toQueueRow,
  workerLimitTooHigh,
} from './parameters';

const declared = new Map<string, QueueRow>();

/** The queues made with `new WorkflowQueue`, which each launch stores. */
export function declaredQueues(): QueueRow[] {
  return [...declared.values()];
}

/** Forgets the queues made with `new WorkflowQueue`. */
export function forgetQueues(): void {
  declared.clear();
}

/** A queue. Its fields are its settings as last read; the `get` methods read them again, and the `set` methods store them. */
export class WorkflowQueue {
  concurrency?: number;
  workerConcurrency?: number;
  rateLimit?: QueueRateLimit;
  priorityEnabled = false;
  priorityOrder: 'highest-first' | 'lowest-first' = 'highest-first';
  partitionQueue = false;
  minPollingIntervalMs?: number;
  readonly #runtime?: RuntimeCore;

  /** Declares a queue with fixed settings, before launch. Prefer `DBOS.registerQueue`. */
  constructor(name: string, parameters?: QueueParameters);
  constructor(name: string, concurrency?: number, rateLimit?: QueueRateLimit);
  /** @internal */
  constructor(name: string, parameters: QueueParameters, rateLimit: undefined, runtime: RuntimeCore);
  constructor(
    readonly name: string,
    given: QueueParameters | number = {},
    rateLimit?: QueueRateLimit,
    runtime?: RuntimeCore,
  ) {
    const row = toQueueRow(name, { rateLimit, ...(typeof given === 'number' ? { concurrency: given } : given) });
    Object.assign(this, fromQueueRow(row));
    this.#runtime = runtime;
    if (runtime) return;
    checkQueueName(name);
    if (declared.has(name)) {
      throw new DBOSConflictingRegistrationError(
        `Two queues are named ${JSON.stringify(name)}. Declare it once and share it.`,
      );
    }
    declared.set(name, row);
  }

  async getConcurrency(): Promise<number | undefined> {
    return (await this.#refresh()).concurrency;
  }

  async getWorkerConcurrency(): Promise<number | undefined> {
    return (await this.#refresh()).workerConcurrency;
  }

  async getRateLimit(): Promise<QueueRateLimit | undefined> {
    return (await this.#refresh()).rateLimit;
  }

  async getPriorityEnabled(): Promise<boolean> {
    return (await this.#refresh()).priorityEnabled;
  }

  async getPartitionQueue(): Promise<boolean> {
    return (await this.#refresh()).partitionQueue;
  }

  async getMinPollingIntervalMs(): Promise<number | undefined> {
    return (await this.#refresh()).minPollingIntervalMs;
  }

  setConcurrency(value: number | undefined): Promise<void> {
    return this.#change({ concurrency: value }, 'concurrency');
  }

  setWorkerConcurrency(value: number | undefined): Promise<void> {
    return this.#change({ workerConcurrency: value }, 'worker_concurrency');
  }

  setRateLimit(value: QueueRateLimit | undefined): Promise<void> {
    return this.#change({ rateLimit: value }, 'rate_limit', 'rate_period_seconds');
  }

  setPriorityEnabled(value: boolean): Promise<void> {
    return this.#change({ priorityEnabled: value }, 'priority_enabled');
  }

  setPartitionQueue(value: boolean): Promise<void> {
    return this.#change({ partitionQueue: value }, 'partitioned');
  }

  setMinPollingIntervalMs(value: number): Promise<void> {
    return this.#change({ minPollingIntervalMs: value }, 'polling_interval_ms');
  }

  async #refresh(): Promise<this> {
    const runtime = this.#runtime;
    if (!runtime) return this;
    const row = await recorded(siteOn(runtime), 'DBOS.readQueue', () => requireQueue(runtime, this.name));
    return Object.assign(this, fromQueueRow(row));
  }

  async #change(change: QueueParameters, ...columns: (keyof QueueRow)[]): Promise<void> {
    const { name } = this;
    const runtime = this.#runtime;
    if (!runtime) {
      throw new DBOSInvalidWorkflowTransitionError(
        `Queue ${JSON.stringify(name)} was made with new WorkflowQueue, so its settings are fixed. Use DBOS.registerQueue.`,
      );
    }
    const row = toQueueRow(name, change);
    await recorded(siteOn(runtime), 'DBOS.updateQueue', async () => {
      if (
        !(await updateQueue(runtime.database, name, Object.fromEntries(columns.map((column) => [column, row[column]]))))
      ) {
        await requireQueue(runtime, name);
        throw workerLimitTooHigh(name);
      }
      runtime.bus.publish(Subject.queues);
    });
    Object.assign(this, change);
  }
}

async function requireQueue(runtime: RuntimeCore, name: string): Promise<QueueRow> {
  const row = await readQueue(runtime.database, name);
  if (!row) throw unknownQueue(name);
  return row;
}
