import { SubjectPrefix } from '../../waiting/subjects';
import { FENCE, type Fence, lockedRows, type WriteKind } from './kind';

/** The states in which a workflow has stopped for good, or until someone resumes it. */
export type FinalStatus = 'SUCCESS' | 'ERROR' | 'CANCELLED' | 'MAX_RECOVERY_ATTEMPTS_EXCEEDED';

/** The end of a workflow. */
export interface FinishRow extends Fence {
  status: FinalStatus;
  result: string | null;
  halted?: boolean;
}

/** What an outcome keeps of its run. */
const KEPT = 'version, executor, timeout_ms, deadline, recovery_attempts, queue, partition_key, priority, dequeued_at';

/** The columns of `runs` that `conclude` needs. */
export const RUN_COLUMNS = `${KEPT}, watched`;

/**
 * The CTEs that end the workflows in the CTE `ending`. It has locked their `runs` rows, and has the `RUN_COLUMNS` and
 * those of a `FinishRow`. A locked row is its latest version, so a watcher who came in time is seen.
 */
export function conclude(ending: string): string {
  return `${ending}_runs as (delete from holdfast.runs where key = any (array(select key from ${ending}))),
    ${recordOutcomes(ending)}`;
}

function recordOutcomes(ending: string): string {
  return `${ending}_outcomes as (
      insert into holdfast.outcomes (key, epoch, status, result, halted, ${KEPT})
      select key, epoch, status, result, halted is true, ${KEPT} from ${ending}),
    ${ending}_signals as (
      insert into holdfast.signals (subject)
      select '${SubjectPrefix.done}' || (select id from holdfast.workflows w where w.key = e.key) from ${ending} e where watched)`;
}

/** The reply to a finish that someone waits for. */
export const WATCHED = 'watched';

const REPLIES = `finish_replies as (
  select n, case when owned then '${WATCHED}' end as reply from finish_fenced where watched is not false)`;

/** Ends workflows. */
export const finish: WriteKind<FinishRow> = {
  name: 'finish',
  columns: { ...FENCE, status: 'text', result: 'text', halted: 'boolean' },
  sql: (rows) => `${lockedRows('finish', rows, RUN_COLUMNS)}, ${conclude('finish_owned')}, ${REPLIES}`,
  // A deleted row is its latest version too. The join is a full one because Postgres never makes that a nested loop.
  sqlForCohort: (rows, _fresh, { owned }) => `
    finish_deleted as (delete from holdfast.runs where ${owned} returning key, ${RUN_COLUMNS}),
    finish_fenced as materialized (
      select *, watched is not null as owned from ${rows} full join finish_deleted using (key)),
    finish_owned as not materialized (select * from finish_fenced where owned),
    ${recordOutcomes('finish_owned')}, ${REPLIES}`,
};
