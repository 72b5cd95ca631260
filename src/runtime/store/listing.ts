import type { Encoded } from '../codec/codec';
import type { WorkflowFilter } from '../management/filter';
import type { StatusString } from '../management/status-string';
import { epochMs } from './constants';
import type { Database } from './database';

/** Everything that is stored about a workflow apart from its history. Times are in milliseconds. */
export interface WorkflowRow {
  id: string;
  status: StatusString;
  name: string;
  class_name: string;
  instance_name: string;
  input: string | null;
  result: string | null;
  request: string | null;
  masks: Record<number, 'HASH' | 'SKIP'> | null;
  authenticated_user: string | null;
  authenticated_roles: string[] | null;
  assumed_role: string | null;
  parent_id: string | null;
  forked_from: string | null;
  was_forked_from: boolean;
  schedule_name: string | null;
  attributes: Record<string, unknown> | null;
  halted: boolean;
  version: string | null;
  executor: string | null;
  recovery_attempts: number;
  queue: string | null;
  partition_key: string;
  priority: number;
  deduplication_id: string | null;
  timeout_ms: number | null;
  deadline: number | null;
  delay_until: number | null;
  created_at: number;
  updated_at: number;
  dequeued_at: number | null;
  finished_at: number | null;
}

const UNFINISHED: readonly StatusString[] = ['DELAYED', 'ENQUEUED', 'PENDING'];
const WAS_FORKED = 'exists (select from holdfast.workflows f where f.forked_from = w.id)';
const SHARED = `s.key, s.status, s.version, s.executor, s.recovery_attempts, s.queue, s.partition_key, s.priority,
  s.timeout_ms, s.deadline, s.dequeued_at`;

/** Collects conditions and their parameters. `w` is the workflow, and `s` its run or outcome. */
class Conditions {
  readonly values: unknown[] = [];
  readonly parts: string[] = [];

  parameter(value: unknown): string {
    return `$${this.values.push(value)}`;
  }

  oneOf(column: string, value: string | readonly string[] | undefined): void {
    if (value === undefined) return;
    const list = [value].flat();
    this.parts.push(
      list.length === 1 ? `${column} = ${this.parameter(list[0])}` : `${column} = any (${this.parameter(list)})`,
    );
  }

  between(column: string, from?: string | Date, to?: string | Date): string[] {
    return [
      ...(from === undefined ? [] : [`${column} >= ${this.parameter(new Date(from).toISOString())}`]),
      // Times are shown in milliseconds and stored more finely.
      ...(to === undefined
        ? []
        : [`${column} < ${this.parameter(new Date(new Date(to).getTime() + 1).toISOString())}`]),
    ];
  }
}

/** The conditions on what a workflow was started with. */
function addStartConditions(where: Conditions, filter: WorkflowFilter): void {
  where.oneOf('w.id', filter.workflowIDs);
  where.oneOf('w.name', filter.workflowName);
  where.oneOf('w.class_name', filter.workflowClassName);
  // Postgres has statistics only for the bare column.
  const wantsNobody = [filter.authenticatedUser].flat().includes('');
  where.oneOf(wantsNobody ? `coalesce(w.authenticated_user, '')` : 'w.authenticated_user', filter.authenticatedUser);
  where.oneOf('w.forked_from', filter.forkedFrom);
  where.oneOf('w.parent_id', filter.parentWorkflowID);
  where.oneOf('w.schedule_name', filter.scheduleName);
  const { parts } = where;
  parts.push(...where.between('w.created_at', filter.startTime, filter.endTime));
  if (filter.workflow_id_prefix !== undefined) {
    const patterns = [filter.workflow_id_prefix].flat().map((prefix) => `${prefix.replace(/[\\%_]/g, '\\$&')}%`);
    parts.push(`(${['false', ...patterns.map((pattern) => `w.id like ${where.parameter(pattern)}`)].join(' or ')})`);
  }
  if (filter.attributes) parts.push(`w.attributes @> ${where.parameter(JSON.stringify(filter.attributes))}::jsonb`);
  if (filter.hasParent !== undefined) parts.push(`w.parent_id is ${filter.hasParent ? 'not ' : ''}null`);
  if (filter.wasForkedFrom !== undefined) parts.push(`${filter.wasForkedFrom ? '' : 'not '}${WAS_FORKED}`);
}

/** The conditions on a workflow's run or outcome. */
function addStateConditions(where: Conditions, filter: WorkflowFilter): void {
  where.oneOf('s.status', filter.status);
  where.oneOf('s.version', filter.applicationVersion);
  where.oneOf('s.executor', filter.executorId);
  where.oneOf('s.queue', filter.queueName);
  where.parts.push(...where.between('s.dequeued_at', filter.dequeuedAfter, filter.dequeuedBefore));
  if (filter.queuesOnly) where.parts.push('s.queue is not null');
}

/** SQL for the runs and outcomes of one page. It reads only the tables that the filter is about, as far as it must. */
function pageOfStates(where: Conditions, filter: WorkflowFilter): string {
  addStartConditions(where, filter);
  const onStart = where.parts.splice(0);
  addStateConditions(where, filter);
  const onState = where.parts.splice(0);
  const onEnd = where.between('s.finished_at', filter.completedAfter, filter.completedBefore);

  const { limit, offset = 0, loadOutput = true, sortDesc, startAfter } = filter;
  const after = startAfter && `(select key from holdfast.workflows where id = ${where.parameter(startAfter)})`;
  const beyond = (table: string): string => (after ? `${table}.key ${sortDesc ? '<' : '>'} ${after}` : 'true');
  const order = `order by key ${sortDesc ? 'desc' : ''}`;
  const page = `${order} limit ${limit ?? 'all'} offset ${offset}`;
  const runs = `select ${SHARED}, s.deduplication_id, case when s.status = 'DELAYED' then s.wake_at end as delay_until,
    s.updated_at, null::timestamptz as finished_at, false as halted, null::text as result from holdfast.runs s`;
  const outcomes = `select ${SHARED}, null, null, s.finished_at, s.finished_at, s.halted,
    ${loadOutput ? 's.result' : 'null'} from holdfast.outcomes s`;

  if (onState.length + onEnd.length === 0) {
    return `select s.*
      from (select key from holdfast.workflows w where ${[...onStart, beyond('w')].join(' and ')} ${page}) w,
        lateral (${runs} where s.key = w.key union all ${outcomes} where s.key = w.key offset 0) s`;
  }
  const statuses = filter.status === undefined ? undefined : [filter.status].flat();
  const wantsUnfinished = onEnd.length === 0 && (statuses?.some((status) => UNFINISHED.includes(status)) ?? true);
  const wantsFinished = !filter.queuesOnly && (statuses?.some((status) => !UNFINISHED.includes(status)) ?? true);
  // Postgres does not carry an inequality across a join, so both sides get the one on the key.
  const join = onStart.length > 0 ? `join holdfast.workflows w using (key) where ${beyond('w')} and` : 'where';
  const branch = (select: string, ...conditions: string[]): string =>
    `(${select} ${join} ${[...onStart, ...onState, ...conditions, beyond('s')].join(' and ')}
      ${order} limit ${limit === undefined ? 'all' : limit + offset})`;
  const [unfinished, finished] = [branch(runs, `${wantsUnfinished}`), branch(outcomes, `${wantsFinished}`, ...onEnd)];
  return `select * from (${unfinished} union all ${finished}) s ${page}`;
}

/** Workflows in the order of their creation. */
export function selectWorkflows(database: Database, filter: WorkflowFilter): Promise<WorkflowRow[]> {
  const where = new Conditions();
  const { loadInput = true, sortDesc } = filter;
  const times = ['s.deadline', 's.delay_until', 'w.created_at', 's.updated_at', 's.dequeued_at', 's.finished_at'];
  return database.query(
    `select w.id, w.name, w.class_name, w.instance_name, w.masks, w.authenticated_user, w.authenticated_roles,
       w.assumed_role, w.parent_id, w.forked_from, w.schedule_name, w.attributes, ${WAS_FORKED} as was_forked_from,
       ${loadInput ? 'w.input, w.request' : 'null as input, null as request'},
       s.status, s.result, s.halted, s.version, s.executor, s.recovery_attempts, s.queue, s.partition_key, s.priority,
       s.deduplication_id, s.timeout_ms::float8, ${times.map((time) => `${epochMs(time)} as ${time.slice(2)}`).join(', ')}
     from (${pageOfStates(where, filter)}) s, lateral (select * from holdfast.workflows where key = s.key offset 0) w
     order by s.key ${sortDesc ? 'desc' : ''}`,
    where.values,
  );
}

/** One operation of a workflow, finished or waiting. */
export interface ListedStepRow extends Encoded {
  position: number;
  name: string;
  child_id: string | null;
  started_ms: number;
  finished_ms: number | null;
  wake_ms: number | null;
}

/** A workflow's operations in the order in which they were called. */
export function selectSteps(
  database: Database,
  key: string,
  limit?: number,
  offset?: number,
): Promise<ListedStepRow[]> {
  return database.query(
    `select position, name, failed, result, child_id, started_ms::float8, finished_ms::float8, wake_ms::float8
     from holdfast.steps where key = $1 order by position limit $2 offset $3`,
    [key, limit, offset],
  );
}
