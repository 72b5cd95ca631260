import { SubjectPrefix } from '../../waiting/subjects';
import { FENCE, type Fence, lockedRows, type WriteKind } from './kind';

/** The states in which a workflow has stopped for good, or until someone resumes it. */
export type FinalStatus = 'SUCCESS' | 'ERROR' | 'CANCELLED' | 'MAX_RECOVERY_ATTEMPTS_EXCEEDED';

/** The end of a workflow. */
export interface FinishRow extends Fence {
  id: string;
  status: FinalStatus;
  result: string | null;
  halted?: boolean;
}

/**
 * The CTEs that end the workflows in the CTE `ending`. It has locked their `runs` rows and holds them as `run`, beside
 * `id`, `status`, `result` and `halted`. A locked row is its latest version, so a watcher who came in time is seen.
 */
export function conclude(ending: string): string {
  return `
    ${ending}_runs as (delete from holdfast.runs where key = any (array(select (run).key from ${ending}))),
    ${ending}_outcomes as (
      insert into holdfast.outcomes (
        key, epoch, status, result, halted, version, executor, timeout_ms, deadline, recovery_attempts, queue,
        partition_key, priority, dequeued_at)
      select (run).key, (run).epoch, status, result, halted is true, (run).version, (run).executor, (run).timeout_ms,
        (run).deadline, (run).recovery_attempts, (run).queue, (run).partition_key, (run).priority, (run).dequeued_at
      from ${ending}),
    ${ending}_signals as (
      insert into holdfast.signals (subject) select '${SubjectPrefix.done}' || id from ${ending} where (run).watched)`;
}

/** The reply to a finish that someone waits for. */
export const WATCHED = 'watched';

/** Ends workflows. */
export const finish: WriteKind<FinishRow> = {
  name: 'finish',
  columns: { ...FENCE, id: 'text', status: 'text', result: 'text', halted: 'boolean' },
  sql: (rows) => `${lockedRows('finish', rows)},
    ${conclude('finish_owned')},
    finish_replies as (
      select n, case when owned then '${WATCHED}' end as reply from finish_fenced where (run).watched is not false)`,
};
