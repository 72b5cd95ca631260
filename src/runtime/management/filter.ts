import { types } from 'node:util';
import { is, type OptionRule } from '../../decorators/config-checks';
import { checkOptions, NAME } from '../arguments';
import { isStorable } from '../codec/tree';
import { ATTRIBUTES } from '../operations/start-params';
import { StatusString } from './status-string';

type OneOrMany<T> = T | readonly T[];

/** Which workflows to list. All given conditions must hold. Times are Dates or RFC 3339 text, and count as included. */
export interface WorkflowFilter {
  workflowIDs?: readonly string[];
  workflow_id_prefix?: OneOrMany<string>;
  workflowName?: OneOrMany<string>;
  workflowClassName?: OneOrMany<string>;
  status?: OneOrMany<StatusString>;
  authenticatedUser?: OneOrMany<string>;
  applicationVersion?: OneOrMany<string>;
  executorId?: OneOrMany<string>;
  queueName?: OneOrMany<string>;
  forkedFrom?: OneOrMany<string>;
  parentWorkflowID?: OneOrMany<string>;
  scheduleName?: OneOrMany<string>;
  /** Created at or after. */
  startTime?: string | Date;
  /** Created at or before. */
  endTime?: string | Date;
  completedAfter?: string | Date;
  completedBefore?: string | Date;
  dequeuedAfter?: string | Date;
  dequeuedBefore?: string | Date;
  /** Matches workflows whose attributes contain these. */
  attributes?: Record<string, unknown>;
  /** Only unfinished workflows that have a queue. */
  queuesOnly?: boolean;
  hasParent?: boolean;
  wasForkedFrom?: boolean;
  /** Continues a listing after the workflow with this ID. Unlike `offset`, it is quick at any depth. */
  startAfter?: string;
  limit?: number;
  offset?: number;
  /** Newest first. Default: oldest first. */
  sortDesc?: boolean;
  /** Default true. */
  loadInput?: boolean;
  /** Default true. */
  loadOutput?: boolean;
}

const texts: OptionRule = [
  'a string or a list of strings, without NUL',
  (value) => [value].flat().every((item) => typeof item === 'string' && isStorable(item)),
];
const statuses: unknown[] = [...new Set(Object.values(StatusString))];
const time: OptionRule = [
  'a Date or a time such as 2030-01-31T12:00:00Z',
  (value) => {
    const year =
      (types.isDate(value) || (typeof value === 'string' && /^\d{4}-\d\d-\d\d/.test(value))) &&
      new Date(value).getUTCFullYear();
    return year !== false && year >= 1 && year < 9999;
  },
];

const RULES: Record<keyof WorkflowFilter, OptionRule> = {
  workflowIDs: texts,
  workflow_id_prefix: texts,
  workflowName: texts,
  workflowClassName: texts,
  status: [`one or more of ${statuses.join(', ')}`, (value) => [value].flat().every((item) => statuses.includes(item))],
  authenticatedUser: texts,
  applicationVersion: texts,
  executorId: texts,
  queueName: texts,
  forkedFrom: texts,
  parentWorkflowID: texts,
  scheduleName: texts,
  startTime: time,
  endTime: time,
  completedAfter: time,
  completedBefore: time,
  dequeuedAfter: time,
  dequeuedBefore: time,
  attributes: ATTRIBUTES,
  queuesOnly: is.flag,
  hasParent: is.flag,
  wasForkedFrom: is.flag,
  startAfter: NAME,
  limit: is.wholeFrom(0),
  offset: is.wholeFrom(0),
  sortDesc: is.flag,
  loadInput: is.flag,
  loadOutput: is.flag,
};

/** Throws for an unknown or bad condition: one that was ignored would list, and perhaps cancel, too much. */
export function checkFilter(filter: WorkflowFilter): void {
  checkOptions('listWorkflows', filter, RULES);
}
