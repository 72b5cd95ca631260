import { FENCE, type Fence, lockedRows, ownedRows, refusals, type WriteKind } from './kind';

/** Gives up workflows. Each is due again at `wake_ms`, or when signalled; a signal that came earlier still counts. */
export const release: WriteKind<Fence & { wake_ms?: number }> = {
  name: 'release',
  columns: { ...FENCE, wake_ms: 'float8' },
  sql: (rows) => `${lockedRows('release', rows)},
    release_runs as (
      update holdfast.runs
      set owner = null, epoch = epoch + 1, updated_at = clock_timestamp(), wake_at = least(wake_at,
        to_timestamp(((select jsonb_object_agg(key, wake_ms) from release_owned) ->> key::text)::float8 / 1000))
      where key = any (array(select key from release_owned))),
    ${refusals('release')}`,
};

/** Notes what a workflow that is about to be unloaded waits for. */
export const subscribe: WriteKind<Fence & { subject: string }> = {
  name: 'subscribe',
  columns: { ...FENCE, subject: 'text' },
  sql: (rows) => `${ownedRows('subscribe', rows)},
    subscribe_rows_added as (
      insert into holdfast.subscriptions (key, subject) select key, subject from subscribe_owned on conflict do nothing),
    ${refusals('subscribe')}`,
};
