/**
 * A workflow is one row of `workflows`, plus one of `runs` while it is unfinished or one of `outcomes` once it is
 * finished. Only `runs` is updated often, and it holds no payloads and no finished work, so it stays small and is cheap
 * to vacuum. All other tables refer to a workflow by `key`, which is never used twice, even when an ID is.
 * Payloads are JSON, kept as text so that writing them costs no parsing.
 */
export const engineTables = `
create sequence holdfast.workflow_keys;

create table holdfast.workflows (
  key bigint primary key,
  id text collate "C" not null unique,
  name text not null,
  class_name text not null,
  instance_name text not null,
  input text not null,
  -- False for starts by a client or from SQL, whose roles and arguments are checked where the code is.
  checked boolean not null,
  masks jsonb,
  authenticated_user text,
  authenticated_roles jsonb,
  assumed_role text,
  request text,
  parent_id text collate "C",
  -- The key of the parent that made up this ID.
  generated_by bigint,
  forked_from text collate "C",
  schedule_name text,
  attributes jsonb,
  created_at timestamptz not null default clock_timestamp()
);
create index workflows_created on holdfast.workflows using brin (created_at) with (autosummarize = on);
create index workflows_children on holdfast.workflows (parent_id) where parent_id is not null;
create index workflows_forks on holdfast.workflows (forked_from) where forked_from is not null;
create index workflows_scheduled on holdfast.workflows (schedule_name, key) where schedule_name is not null;
create index workflows_attributes on holdfast.workflows using gin (attributes jsonb_path_ops) where attributes is not null;

create table holdfast.runs (
  key bigint not null,
  -- Raised by every change of owner. As part of the primary key, raising it conflicts with the FOR KEY SHARE lock of an
  -- owner's write, while other updates of the row do not.
  epoch integer not null,
  status text not null,
  code text collate "C" not null,
  version text,
  owner uuid,
  last_owner uuid,
  executor text,
  -- When a row without an owner is due: the end of its delay or of its wait.
  wake_at timestamptz,
  timeout_ms bigint,
  deadline timestamptz,
  recovery_attempts integer not null default 0,
  -- Someone waits for the outcome, so finishing must signal.
  watched boolean not null default false,
  queue text collate "C",
  partition_key text collate "C" not null default '',
  -- Higher runs first. A lowest-first queue stores it negated; 0 is unset.
  priority integer not null default 0,
  deduplication_id text collate "C",
  debounce_until timestamptz,
  dequeued_at timestamptz,
  updated_at timestamptz not null default clock_timestamp(),
  primary key (key, epoch)
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000, vacuum_truncate = false);
create index runs_owned on holdfast.runs (owner) where owner is not null;
create index runs_due on holdfast.runs (wake_at) where status = 'PENDING' and owner is null and wake_at is not null;
create index runs_delayed on holdfast.runs (wake_at) where status = 'DELAYED';
create index runs_deadline on holdfast.runs (deadline) where deadline is not null;
create index runs_enqueued on holdfast.runs (queue, partition_key, priority desc, key) where status = 'ENQUEUED';
create index runs_dequeued on holdfast.runs (queue, partition_key) where status = 'PENDING' and queue is not null;
create unique index runs_deduplication on holdfast.runs (deduplication_id, coalesce(queue, ''))
  where deduplication_id is not null;

create table holdfast.outcomes (
  key bigint primary key,
  epoch integer not null,
  status text not null,
  result text,
  -- An ERROR that the engine raised, not the code: the workflow can be resumed.
  halted boolean not null,
  version text,
  executor text,
  timeout_ms bigint,
  deadline timestamptz,
  recovery_attempts integer not null,
  queue text collate "C",
  partition_key text collate "C" not null,
  priority integer not null,
  dequeued_at timestamptz,
  finished_at timestamptz not null default clock_timestamp()
);
create index outcomes_finished on holdfast.outcomes (finished_at);
create index outcomes_unsuccessful on holdfast.outcomes (status, key) where status <> 'SUCCESS';

create table holdfast.steps (
  key bigint not null,
  -- Position is the order of calls, rank the order of completion. A wait that has begun has no rank yet.
  position integer not null,
  rank integer,
  started_ms bigint not null,
  finished_ms bigint,
  wake_ms bigint,
  failed boolean not null,
  name text not null,
  result text,
  child_id text collate "C",
  primary key (key, position)
);
create index steps_children on holdfast.steps (child_id) where child_id is not null;

create table holdfast.messages (
  serial bigint generated always as identity primary key,
  key bigint not null,
  topic text collate "C" not null,
  token text collate "C" not null,
  body text not null,
  consumed boolean not null default false,
  sent_at timestamptz not null default clock_timestamp(),
  unique (key, token)
);
create index messages_waiting on holdfast.messages (key, topic, serial) where not consumed;

-- Every value is kept, so that a fork gets the one that was current at its step.
create table holdfast.events (
  key bigint not null,
  name text collate "C" not null,
  position integer not null,
  value text not null,
  primary key (key, name, position)
);

-- A null value closes the stream.
create table holdfast.stream_entries (
  key bigint not null,
  name text collate "C" not null,
  index integer not null,
  position integer not null,
  value text,
  primary key (key, name, index)
);

-- What unloaded workflows wait for, and what has happened since. Signals are written with their cause and only ever
-- inserted by it, so that senders conflict with nobody.
create table holdfast.subscriptions (
  key bigint not null,
  subject text collate "C" not null,
  primary key (key, subject)
);
create index subscriptions_subject on holdfast.subscriptions (subject);

create table holdfast.signals (
  serial bigint generated always as identity primary key,
  subject text collate "C" not null
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000, vacuum_truncate = false);

create table holdfast.workers (
  id uuid primary key,
  executor text not null,
  version text,
  codes text[] not null,
  queues text[],
  host text not null,
  pid integer not null,
  lease_seconds double precision not null,
  -- The advisory lock that the process holds, and the run of the server in which it last did.
  lock_id integer,
  server_started_at timestamptz not null,
  started_at timestamptz not null,
  heartbeat_at timestamptz not null
);

create table holdfast.versions (
  name text primary key,
  created_at timestamptz not null default clock_timestamp(),
  promoted_at timestamptz not null default clock_timestamp()
);

create table holdfast.queues (
  name text collate "C" primary key,
  concurrency integer,
  worker_concurrency integer,
  rate_limit integer,
  rate_period_seconds double precision,
  priority_enabled boolean not null,
  lowest_first boolean not null,
  partitioned boolean not null,
  polling_interval_ms double precision
);

-- The starts that still count against a rate limit.
create table holdfast.queue_starts (
  queue text collate "C" not null,
  partition_key text collate "C" not null,
  started_at timestamptz not null,
  count integer not null,
  primary key (queue, partition_key, started_at)
);
`;
