import { is, type OptionRule } from '../../decorators/config-checks';
import { DBOSInvalidArgumentError } from '../../errors';
import { checkOptions, isName, NAME } from '../arguments';
import { isStorable } from '../codec/tree';
import { LONGEST_MS } from '../timing/duration';

/** How a workflow waits in its queue. */
export interface EnqueueOptions {
  /** From 1 to 2147483647; higher runs first, unless the queue says otherwise. The queue needs `priorityEnabled`. */
  priority?: number;
  /** While an unfinished workflow in the queue has this ID, no other with it is accepted. */
  deduplicationID?: string;
  /** It stays `DELAYED` this long before it joins the queue. */
  delaySeconds?: number;
  /** Required by a partitioned queue, and refused by any other. */
  queuePartitionKey?: string;
  /** The version that must run it. Default: that of the process that enqueues. */
  applicationVersion?: string;
}

/** How to start a workflow. */
export interface StartWorkflowParams {
  /** Starting with an ID that exists joins that workflow. Default: a new UUID, or for a child one made from its parent's. */
  workflowID?: string;
  /** Enqueues the workflow instead of running it at once. */
  queueName?: string;
  /** Cancels it this long after it begins to run. A child without one inherits its parent's deadline; null detaches it. */
  timeoutMS?: number | null;
  /** JSON by which `listWorkflows` can find it. */
  workflowAttributes?: Record<string, unknown>;
  /** What happens if its deduplication ID is held: an error (the default), or the holder's handle. */
  duplicationPolicy?: 'reject' | 'return-existing';
  enqueueOptions?: EnqueueOptions;
}

/** The rule for a workflow's timeout. */
export const TIMEOUT: OptionRule = [
  'a number of milliseconds above 0, or null',
  (value) => value === null || (typeof value === 'number' && value > 0 && value < LONGEST_MS),
];

/** The rule for a delay in seconds. */
export const DELAY: OptionRule = [
  'a number of seconds of at least 0',
  (value) => typeof value === 'number' && value >= 0 && value * 1000 < LONGEST_MS,
];

/** The rule for searchable attributes. */
export const ATTRIBUTES: OptionRule = [
  'a JSON object without NUL',
  (value) => is.object[1](value) && isPlainJson(value),
];

const PARAM_RULES: Record<keyof StartWorkflowParams, OptionRule> = {
  workflowID: [NAME[0], (value) => value === '' || isName(value)],
  queueName: NAME,
  timeoutMS: TIMEOUT,
  workflowAttributes: ATTRIBUTES,
  duplicationPolicy: is.oneOf('reject', 'return-existing'),
  enqueueOptions: is.object,
};

const ENQUEUE_RULES: Record<keyof EnqueueOptions, OptionRule> = {
  // Its range is checked with the queue, since it has an error class of its own.
  priority: ['a number', (value) => typeof value === 'number'],
  deduplicationID: NAME,
  delaySeconds: DELAY,
  queuePartitionKey: NAME,
  applicationVersion: NAME,
};

/** Throws if an option is unknown, bad, or needs a queue that is not there. */
export function checkStartParams(call: string, params: StartWorkflowParams): void {
  checkOptions(call, params, PARAM_RULES);
  const { enqueueOptions, queueName, duplicationPolicy } = params;
  if (enqueueOptions) {
    checkOptions(call, enqueueOptions, ENQUEUE_RULES);
    const [option] =
      Object.entries(enqueueOptions).find(([name, value]) => value !== undefined && name !== 'applicationVersion') ??
      [];
    if (option && queueName === undefined) throw new DBOSInvalidArgumentError(`${call}: ${option} needs a queueName.`);
  }
  if (duplicationPolicy === 'return-existing' && enqueueOptions?.deduplicationID === undefined) {
    throw new DBOSInvalidArgumentError(`${call}: duplicationPolicy 'return-existing' needs a deduplicationID.`);
  }
}

function isPlainJson(value: unknown): boolean {
  let storable = true;
  try {
    JSON.stringify(value, (key, item: unknown) => {
      storable &&= isStorable(key) && (typeof item !== 'string' || isStorable(item));
      return item;
    });
    return storable;
  } catch {
    return false;
  }
}
