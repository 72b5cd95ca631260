import { Command } from 'commander';
import ms from 'ms';
import type { Plain } from '../admin/views/plain';
import { findWorkflows, inspectWorkflow, type StepDetail } from '../admin/views/workflows';
import { manage, manageCommand, type ManageOptions } from './manage';
import { excerpt, formatTime, harmless, printColumns, printJson, printList } from './output';
import { filterOf, type FilterOptions, parseCount, withFilterOptions } from './workflow-filter';
import { addRepairCommands } from './workflow-repairs';

/** `holdfast workflow`. */
export function workflowCommand(): Command {
  const command = new Command('workflow').description('find, inspect and repair workflows');
  withFilterOptions(manageCommand(command, 'list', 'list workflows, the newest first'))
    .option('-l, --limit <count>', 'the most to list', parseCount, 20)
    .option('--after <id>', 'continue the list after this workflow')
    .action(list);
  manageCommand(command, 'get <id>', 'show a workflow with its input and its result').action(get);
  manageCommand(command, 'steps <id>', "list a workflow's steps").action(steps);
  addRepairCommands(command);
  return command;
}

function list(options: ManageOptions & FilterOptions & { limit: number; after?: string }): Promise<void> {
  const { limit, after: startAfter } = options;
  return manage(options, async (source) => {
    const found = await findWorkflows(source, { ...filterOf(options), startAfter, sortDesc: true, limit: limit + 1 });
    printList(found.slice(0, limit), options, 'No workflows match.', {
      ID: (workflow) => workflow.workflowID,
      WORKFLOW: (workflow) => workflow.name,
      STATUS: (workflow) => workflow.status,
      CREATED: (workflow) => formatTime(workflow.createdAt),
      TOOK: ({ createdAt, completedAt }) => completedAt && ms(completedAt - createdAt),
      QUEUE: (workflow) => workflow.queueName,
      ERROR: (workflow) => excerpt(workflow.errorMessage ?? ''),
    });
    if (found.length > limit) console.error('More workflows match. Raise --limit, or give the last ID to --after.');
  });
}

function get(id: string, options: ManageOptions): Promise<void> {
  return manage(options, async (source) => {
    const { workflow } = await inspectWorkflow(source, id);
    if (options.json) return printJson(workflow);
    const facts = {
      ID: workflow.workflowID,
      Workflow: workflow.name,
      Status: workflow.status + (workflow.resumable ? ' (can be resumed)' : ''),
      Created: formatTime(workflow.createdAt),
      'Delayed until': formatTime(workflow.delayUntilEpochMS),
      Ended: formatTime(workflow.completedAt),
      Deadline: formatTime(workflow.deadlineEpochMS),
      Queue: workflow.queueName,
      Partition: workflow.queuePartitionKey,
      User: workflow.authenticatedUser,
      Parent: workflow.parentWorkflowID,
      'Forked from': workflow.forkedFrom,
      Schedule: workflow.scheduleName,
      Version: workflow.applicationVersion,
      Worker: workflow.executorId,
      Recoveries: workflow.recoveryAttempts,
      Attributes: JSON.stringify(workflow.attributes),
      Input: JSON.stringify(workflow.input),
      Output: JSON.stringify(workflow.output),
      Error: workflow.error === undefined ? undefined : describeError(workflow.error),
    };
    printColumns(Object.entries(facts).filter(([, value]) => value));
    const { stack } = Object(workflow.error) as { stack?: unknown };
    if (typeof stack === 'string') console.log(`\n${stack.split('\n').map(harmless).join('\n')}`);
  });
}

function steps(id: string, options: ManageOptions): Promise<void> {
  return manage(options, async (source) => {
    const { readSteps } = await inspectWorkflow(source, id);
    printList(await readSteps(), options, 'It has recorded no steps.', {
      STEP: (step) => step.functionID,
      NAME: (step) => step.name,
      STARTED: (step) => formatTime(step.startedAtEpochMs),
      TOOK: ({ startedAtEpochMs: start, completedAtEpochMs: end }) => end && ms(end - start),
      CHILD: (step) => step.childWorkflowID,
      RESULT: (step) => excerpt(describeResult(step)),
    });
  });
}

function describeResult({ error, output, completedAtEpochMs, deadlineEpochMs }: StepDetail): string {
  if (error !== undefined) return `failed: ${describeError(error)}`;
  if (completedAtEpochMs !== undefined) return JSON.stringify(output) ?? '';
  return deadlineEpochMs === undefined ? 'waiting' : `waiting until ${formatTime(deadlineEpochMs)}`;
}

function describeError(error: Plain): string {
  const { name, message } = Object(error) as { name?: unknown; message?: unknown };
  return typeof name === 'string' && typeof message === 'string' ? `${name}: ${message}` : JSON.stringify(error);
}
