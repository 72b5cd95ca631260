import { type Command, InvalidArgumentError } from 'commander';
import ms from 'ms';
import type { WorkflowFilter } from '../runtime/management/filter';
import type { StatusString } from '../runtime/management/status-string';

/** The options that choose workflows. */
export interface FilterOptions {
  status?: StatusString[];
  name?: string;
  class?: string;
  prefix?: string;
  queue?: string;
  user?: string;
  parent?: string;
  schedule?: string;
  appVersion?: string;
  attributes?: Record<string, unknown>;
  since?: string;
  until?: string;
}

/** Adds the `FilterOptions` to a command. */
export function withFilterOptions(command: Command): Command {
  return command
    .optionsGroup('Filters:')
    .option('-s, --status <statuses>', 'such as ERROR, or PENDING,ENQUEUED', parseStatuses)
    .option('-n, --name <name>', "the function's name, without its class")
    .option('--class <name>', "the function's class")
    .option('--prefix <text>', 'the start of the ID', parsePrefix)
    .option('-q, --queue <name>', 'the queue')
    .option('-u, --user <name>', 'the authenticated user')
    .option('--parent <id>', 'the parent workflow')
    .option('--schedule <name>', 'the schedule that started them')
    .option('--app-version <version>', 'the application version')
    .option('--attributes <json>', 'attributes that they have, such as \'{"customer":"c7"}\'', parseJson)
    .option('--since <time>', 'created since an ISO 8601 time, or a span ago such as 2h', parseTime)
    .option('--until <time>', 'created until then', parseTime)
    .optionsGroup('Options:');
}

/** The filter that the options describe. */
export function filterOf(options: FilterOptions): WorkflowFilter {
  return {
    status: options.status,
    workflowName: options.name,
    workflowClassName: options.class,
    workflow_id_prefix: options.prefix,
    queueName: options.queue,
    authenticatedUser: options.user,
    parentWorkflowID: options.parent,
    scheduleName: options.schedule,
    applicationVersion: options.appVersion,
    attributes: options.attributes,
    startTime: options.since,
    endTime: options.until,
  };
}

/** Reads an option that is a whole number. */
export function parseCount(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number from 0.');
}

function parseStatuses(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.toUpperCase().split(',')];
}

/** An unset shell variable must not choose every workflow. */
function parsePrefix(text: string): string {
  if (text !== '') return text;
  throw new InvalidArgumentError('It must not be empty.');
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError('It must be JSON.');
  }
}

function parseTime(text: string): string {
  const isSpan = /^\d{1,6} ?[a-z]{1,7}$/i.test(text);
  const time = new Date(isSpan ? Date.now() - ms(text as ms.StringValue) : text);
  if ((isSpan || /^\d{4}-\d\d-\d\d/.test(text)) && !Number.isNaN(time.getTime())) return time.toISOString();
  throw new InvalidArgumentError('It must be a time such as 2030-01-31T12:00:00Z, or a span such as 2h or 7d.');
}
