import { FENCE, type Fence, ownedRows, refusals, type WriteKind } from './kind';

/** The record of one operation. Without a rank it is a wait that has begun. */
export interface CheckpointRow extends Fence {
  position: number;
  name: string;
  started_ms: number;
  rank?: number;
  finished_ms?: number;
  wake_ms?: number;
  failed?: boolean;
  result?: string | null;
  child_id?: string;
}

const ENDING_A_WAIT = `on conflict (key, position) do update
  set rank = excluded.rank, finished_ms = excluded.finished_ms, failed = excluded.failed, result = excluded.result
  where s.rank is null`;

function recording(fresh: boolean): string {
  return `checkpoint_steps as (
    insert into holdfast.steps as s (key, position, rank, started_ms, finished_ms, wake_ms, failed, name, result, child_id)
    select key, position, rank, started_ms, finished_ms, wake_ms, failed is true, name, result, child_id
    from checkpoint_owned ${fresh ? '' : ENDING_A_WAIT})`;
}

/** Records operations. Only the row of a begun wait can be written over. */
export const checkpoint: WriteKind<CheckpointRow> = {
  name: 'checkpoint',
  columns: {
    ...FENCE,
    position: 'integer',
    rank: 'integer',
    started_ms: 'bigint',
    finished_ms: 'bigint',
    wake_ms: 'bigint',
    failed: 'boolean',
    name: 'text',
    result: 'text',
    child_id: 'text',
  },
  sql: (rows, fresh) => `${ownedRows('checkpoint', rows)}, ${recording(fresh)}, ${refusals('checkpoint')}`,
  // If there are as many locked runs as rows, no row need be looked up among them.
  sqlForCohort: (rows, fresh, { owned, size }) => `
    checkpoint_locked as materialized (select key from holdfast.runs where ${owned} order by key for key share),
    checkpoint_all as materialized (select count(*) = ${size} as owned from checkpoint_locked),
    checkpoint_owned as not materialized (
      select * from ${rows} where (select owned from checkpoint_all) or key in (select key from checkpoint_locked)),
    ${recording(fresh)},
    checkpoint_replies as (
      select n, null::text as reply from ${rows}
      where not (select owned from checkpoint_all) and key not in (select key from checkpoint_locked))`,
};
