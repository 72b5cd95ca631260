import type { Command } from 'commander';
import type { Management } from '../admin/management';
import { applies, type Repair, repair, type RepairResult } from '../admin/repairs';
import { DBOSInvalidArgumentError } from '../errors';
import type { WorkflowFilter } from '../runtime/management/filter';
import { manage, manageCommand, type ManageOptions } from './manage';
import { harmless, NOT_DONE, printColumns, printJson } from './output';
import { filterOf, type FilterOptions, parseCount, withFilterOptions } from './workflow-filter';

const PAGE = 5000;
const BATCH = 200;
const PAST = { cancel: 'Cancelled', resume: 'Resumed', fork: 'Forked', delete: 'Deleted' };

interface Options extends ManageOptions, FilterOptions {
  yes?: boolean;
  children?: boolean;
  again?: boolean;
  step?: number;
  newId?: string;
  toVersion?: string;
  toQueue?: string;
}

/** Adds `cancel`, `resume`, `fork` and `delete`, which take IDs or filters. */
export function addRepairCommands(parent: Command): void {
  const add = (action: Repair, description: string): Command =>
    withFilterOptions(manageCommand(parent, `${action} [ids...]`, description))
      .option('-y, --yes', 'act on all that match the filters; without it they are only counted')
      .action((ids: string[], options: Options) => run(action, ids, options));
  const toQueue = ['--to-queue <name>', 'run them through this queue, not at once'] as const;
  add('cancel', 'stop unfinished workflows').option('--children', 'also their descendants');
  add('resume', 'run stopped workflows on, and start waiting ones now').option(...toQueue);
  add('fork', 'start copies that keep the results before a step')
    .option('--step <position>', 'the first step to run again (default: the one that failed)', parseCount)
    .option('--again', 'let the filters also choose workflows that have been forked before')
    .option('--new-id <id>', 'the ID of the copy of a single workflow')
    .option('--to-version <version>', 'the application version that runs the copies')
    .option(...toQueue);
  add('delete', 'delete workflows with their history').option('--children', 'also their descendants');
}

async function run(action: Repair, given: string[], options: Options): Promise<void> {
  const filter = filterOf(options);
  const isFiltered = Object.values(filter).some((value) => value !== undefined);
  if (isFiltered === given.length > 0) throw new DBOSInvalidArgumentError('Give either workflow IDs or filters.');
  // A bulk fork that was cut short can then be repeated.
  if (action === 'fork' && !options.again) filter.wasForkedFrom = false;
  if (options.newId !== undefined && given.length !== 1) {
    throw new DBOSInvalidArgumentError('--new-id needs exactly one workflow ID.');
  }
  await manage(options, async ({ management }) => {
    const ids = isFiltered ? await matchingIDs(management, action, filter) : [...new Set(given)];
    if (isFiltered && !options.yes && ids.length > 0) {
      throw new DBOSInvalidArgumentError(`This would ${action} ${countOf(ids.length)}. Add --yes to do it.`);
    }
    const results: RepairResult[] = [];
    try {
      for (let from = 0; from < ids.length; from += BATCH) {
        const batch = await repair(management, action, ids.slice(from, from + BATCH), {
          children: options.children,
          startStep: options.step,
          newWorkflowID: options.newId,
          applicationVersion: options.toVersion,
          queueName: options.toQueue,
        });
        results.push(...batch);
        if (ids.length > BATCH) showProgress(results.length, ids.length);
      }
    } finally {
      // After a failure, what was done before it must still be told.
      if (results.length > 0 || ids.length === 0) report(action, results, options);
    }
  });
}

/** All are found before any is changed, so that forks, which match too, are not forked in turn. */
async function matchingIDs(management: Management, action: Repair, filter: WorkflowFilter): Promise<string[]> {
  const ids: string[] = [];
  for (let startAfter: string | undefined; ;) {
    const page = await management.listWorkflows({
      ...filter,
      startAfter,
      limit: PAGE,
      loadInput: false,
      loadOutput: false,
    });
    for (const workflow of page) if (applies(action, workflow)) ids.push(workflow.workflowID);
    if (page.length < PAGE) return ids;
    startAfter = page.at(-1)?.workflowID;
  }
}

function showProgress(done: number, total: number): void {
  process.stderr.write(`${done} of ${total}${process.stderr.isTTY && done < total ? '\r' : '\n'}`);
}

function report(action: Repair, results: RepairResult[], { json }: Options): void {
  const done = results.filter((result) => result.done);
  if (done.length < results.length) process.exitCode = NOT_DONE;
  if (json) return printJson(results);
  for (const { workflowID, reason } of results) {
    if (reason) console.error(harmless(`Cannot ${action} ${workflowID}: ${reason}`));
  }
  if (action === 'fork' && done.length > 0) {
    printColumns([['ORIGINAL', 'FORK'], ...done.map(({ workflowID, forkID }) => [workflowID, forkID])]);
  }
  console.log(`${PAST[action]} ${countOf(done.length)}.`);
}

function countOf(count: number): string {
  return `${count} workflow${count === 1 ? '' : 's'}`;
}
