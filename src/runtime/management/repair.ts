import { is } from '../../decorators/config-checks';
import { DBOSConflictingWorkflowError, DBOSInvalidArgumentError, DBOSNonExistentWorkflowError } from '../../errors';
import { checkName, checkOptions, NAME } from '../arguments';
import type { RuntimeCore } from '../core';
import { recorded } from '../operations/recorded';
import { derivedID } from '../operations/start';
import { TIMEOUT } from '../operations/start-params';
import { storedPriority } from '../queues/enqueue-checks';
import type { Site } from '../scope';
import { deleteFinished } from '../store/deletion';
import { fork } from '../store/forks';
import { cancel, childrenOf, resume, unknownIDs } from '../store/lifecycle';
import { announceEnd, announceWork } from '../waiting/announcements';
import { newWorkflowID } from '../workflow-id';

/** Small enough that no statement holds its locks for long. */
const CHUNK = 200;

/** How to fork. */
export interface ForkOptions {
  /** Default: a new UUID. */
  newWorkflowID?: string;
  /** The version that runs the fork. Default: that of the original. */
  applicationVersion?: string;
  timeoutMS?: number;
  queueName?: string;
  queuePartitionKey?: string;
  /** Maps the IDs of the original's children to the workflows that the fork gets in their place. */
  replacementChildren?: Record<string, string>;
}

/** One workflow of a bulk fork. */
export interface ForkRequest {
  workflowID: string;
  /** The position of the first operation that runs again. */
  startStep: number;
  newWorkflowID?: string;
}

/** Cancels the unfinished ones among the workflows, and with `cancelChildren` all their descendants. */
export function cancelWorkflows(
  site: Site,
  ids: readonly string[],
  options: { cancelChildren?: boolean } = {},
): Promise<void> {
  checkIDs(ids);
  checkOptions('cancelWorkflow', options, { cancelChildren: is.flag });
  return recorded(site, 'DBOS.cancelWorkflow', async () => {
    await cancelFamily(site.runtime, ids, options.cancelChildren ?? false);
  });
}

/** Runs stopped workflows on from where they were, and starts waiting ones at once. */
export function resumeWorkflows(
  site: Site,
  ids: readonly string[],
  options: { queueName?: string } = {},
): Promise<void> {
  const { runtime } = site;
  checkIDs(ids);
  checkOptions('resumeWorkflow', options, { queueName: NAME });
  return recorded(site, 'DBOS.resumeWorkflow', async () => {
    await requireAll(runtime, ids);
    const queue =
      options.queueName === undefined ? undefined : await runtime.queues.check(options.queueName, (row) => row);
    for (const chunk of chunks(ids)) {
      for (const place of await resume(runtime.database, chunk, queue)) announceWork(runtime, place);
    }
  });
}

/** Deletes workflows in any state with all that belongs to them. Unfinished ones are cancelled first. */
export function deleteWorkflows(site: Site, ids: readonly string[], deleteChildren = false): Promise<void> {
  checkIDs(ids);
  return recorded(site, 'DBOS.deleteWorkflow', async () => {
    const family = await cancelFamily(site.runtime, ids, deleteChildren);
    // Descendants go first, so that a call which is cut short can be repeated and still finds the rest.
    for (const chunk of chunks(family.reverse())) await deleteFinished(site.runtime.database, chunk);
  });
}

/** Starts copies of workflows that have their history up to a step. Returns the new IDs. */
export function forkWorkflows(
  site: Site,
  requests: readonly ForkRequest[],
  options: Omit<ForkOptions, 'newWorkflowID'> = {},
): Promise<string[]> {
  const { runtime } = site;
  checkForks(requests, options);
  const { queueName, queuePartitionKey, applicationVersion, timeoutMS, replacementChildren } = options;
  return recorded(site, 'DBOS.forkWorkflow', async (operation) => {
    await requireAll(
      runtime,
      requests.map((request) => request.workflowID),
    );
    if (queueName !== undefined)
      await runtime.queues.check(queueName, (queue) => storedPriority(queue, { queuePartitionKey }));
    const rows = requests.map(({ workflowID, startStep, newWorkflowID: givenID }, index) => ({
      id: workflowID,
      start_step: startStep,
      // In a workflow the ID must be the same if a crash repeats the call.
      new_id: givenID ?? (operation ? `${derivedID(operation)}-fork-${index}` : newWorkflowID()),
    }));
    const settings = {
      version: applicationVersion,
      timeoutMS: timeoutMS ? Math.ceil(timeoutMS) : undefined,
      queue: queueName,
      partitionKey: queuePartitionKey,
      replacementChildren,
    };
    for (const chunk of chunks(rows)) {
      const [taken] = await fork(runtime.database, chunk, settings);
      announceWork(runtime, { queue: queueName, partition_key: queuePartitionKey });
      if (taken !== undefined)
        throw new DBOSConflictingWorkflowError(taken, 'it belongs to a workflow that is not this fork');
    }
    return rows.map((row) => row.new_id);
  });
}

/** Parents are cancelled before their children are looked up, so that none can start another in between. */
async function cancelFamily(runtime: RuntimeCore, ids: readonly string[], withChildren: boolean): Promise<string[]> {
  const family = new Set(ids);
  for (let generation = [...family]; generation.length > 0;) {
    const children: string[] = [];
    for (const chunk of chunks(generation)) {
      for (const ended of await cancel(runtime.database, chunk)) announceEnd(runtime, ended);
      for (const id of withChildren ? await childrenOf(runtime.database, chunk) : []) {
        if (!family.has(id)) children.push(id);
        family.add(id);
      }
    }
    generation = children;
  }
  return [...family];
}

async function requireAll({ database }: RuntimeCore, ids: readonly string[]): Promise<void> {
  const [unknown] = await unknownIDs(database, ids);
  if (unknown !== undefined) throw new DBOSNonExistentWorkflowError(unknown);
}

function checkIDs(ids: readonly string[]): void {
  if (!Array.isArray(ids)) throw new DBOSInvalidArgumentError('Pass the workflow IDs as a list.');
  for (const id of ids) checkName('A workflow ID', id);
}

function checkForks(requests: readonly ForkRequest[], options: ForkOptions): void {
  for (const { workflowID = null, startStep = null, ...rest } of requests) {
    checkOptions(
      'forkWorkflow',
      { workflowID, startStep, ...rest },
      { workflowID: NAME, startStep: is.wholeFrom(0), newWorkflowID: NAME },
    );
  }
  const rules = {
    applicationVersion: NAME,
    timeoutMS: TIMEOUT,
    queueName: NAME,
    queuePartitionKey: NAME,
    replacementChildren: is.object,
  };
  checkOptions('forkWorkflow', options, rules);
  checkIDs(Object.entries(options.replacementChildren ?? {}).flat());
  if (options.queuePartitionKey !== undefined && options.queueName === undefined) {
    throw new DBOSInvalidArgumentError('forkWorkflow: queuePartitionKey needs a queueName.');
  }
}

function* chunks<T>(items: readonly T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += CHUNK) yield items.slice(start, start + CHUNK);
}
