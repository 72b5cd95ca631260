-- Written by "npm run storage:record". Never edit it.
set check_function_bodies = off;
create schema holdfast;

create sequence holdfast.workflow_keys;

create table holdfast.events (
  key bigint not null,
  name text collate "C" not null,
  "position" integer not null,
  value text not null,
  constraint events_pkey PRIMARY KEY (key, name, "position")
);

create table holdfast.messages (
  serial bigint not null generated always as identity,
  key bigint not null,
  topic text collate "C" not null,
  token text collate "C" not null,
  body text not null,
  consumed boolean not null default false,
  sent_at timestamp with time zone not null default clock_timestamp(),
  constraint messages_key_token_key UNIQUE (key, token),
  constraint messages_pkey PRIMARY KEY (serial)
);
CREATE INDEX messages_waiting ON holdfast.messages USING btree (key, topic, serial) WHERE (NOT consumed);

create table holdfast.migrations (
  number integer not null,
  applied_at timestamp with time zone not null default now(),
  constraint migrations_pkey PRIMARY KEY (number)
);

create table holdfast.outcomes (
  key bigint not null,
  epoch integer not null,
  status text not null,
  result text,
  halted boolean not null,
  version text,
  executor text,
  timeout_ms bigint,
  deadline timestamp with time zone,
  recovery_attempts integer not null,
  queue text collate "C",
  partition_key text collate "C" not null,
  priority integer not null,
  dequeued_at timestamp with time zone,
  finished_at timestamp with time zone not null default clock_timestamp(),
  constraint outcomes_pkey PRIMARY KEY (key)
);
CREATE INDEX outcomes_finished ON holdfast.outcomes USING btree (finished_at);
CREATE INDEX outcomes_unsuccessful ON holdfast.outcomes USING btree (status, key) WHERE (status <> 'SUCCESS'::text);

create table holdfast.queue_starts (
  queue text collate "C" not null,
  partition_key text collate "C" not null,
  started_at timestamp with time zone not null,
  count integer not null,
  constraint queue_starts_pkey PRIMARY KEY (queue, partition_key, started_at)
);

create table holdfast.queues (
  name text collate "C" not null,
  concurrency integer,
  worker_concurrency integer,
  rate_limit integer,
  rate_period_seconds double precision,
  priority_enabled boolean not null,
  lowest_first boolean not null,
  partitioned boolean not null,
  polling_interval_ms double precision,
  constraint queues_pkey PRIMARY KEY (name)
);

create table holdfast.runs (
  key bigint not null,
  epoch integer not null,
  status text not null,
  code text collate "C" not null,
  version text,
  owner uuid,
  last_owner uuid,
  executor text,
  wake_at timestamp with time zone,
  timeout_ms bigint,
  deadline timestamp with time zone,
  recovery_attempts integer not null default 0,
  watched boolean not null default false,
  queue text collate "C",
  partition_key text collate "C" not null default ''::text,
  priority integer not null default 0,
  deduplication_id text collate "C",
  debounce_until timestamp with time zone,
  dequeued_at timestamp with time zone,
  updated_at timestamp with time zone not null default clock_timestamp(),
  constraint runs_pkey PRIMARY KEY (key, epoch)
) with (autovacuum_vacuum_scale_factor=0, autovacuum_vacuum_threshold=10000, vacuum_truncate=false);
CREATE INDEX runs_deadline ON holdfast.runs USING btree (deadline) WHERE (deadline IS NOT NULL);
CREATE UNIQUE INDEX runs_deduplication ON holdfast.runs USING btree (deduplication_id, COALESCE(queue, ''::text)) WHERE (deduplication_id IS NOT NULL);
CREATE INDEX runs_delayed ON holdfast.runs USING btree (wake_at) WHERE (status = 'DELAYED'::text);
CREATE INDEX runs_dequeued ON holdfast.runs USING btree (queue, partition_key) WHERE ((status = 'PENDING'::text) AND (queue IS NOT NULL));
CREATE INDEX runs_due ON holdfast.runs USING btree (wake_at) WHERE ((status = 'PENDING'::text) AND (owner IS NULL) AND (wake_at IS NOT NULL));
CREATE INDEX runs_enqueued ON holdfast.runs USING btree (queue, partition_key, priority DESC, key) WHERE (status = 'ENQUEUED'::text);
CREATE INDEX runs_owned ON holdfast.runs USING btree (owner) WHERE (owner IS NOT NULL);

create table holdfast.schedules (
  name text collate "C" not null,
  id text not null,
  workflow_name text not null,
  class_name text not null,
  crontab text not null,
  timezone text not null,
  context text,
  catch_up boolean not null,
  queue text,
  paused boolean not null default false,
  revision bigint not null default 0,
  position_ms bigint not null,
  last_slot_ms bigint,
  rest_until_ms bigint not null default 0,
  declarers uuid[] not null default '{}'::uuid[],
  defined_by uuid,
  defined_at timestamp with time zone,
  constraint schedules_pkey PRIMARY KEY (name)
);

create table holdfast.signals (
  serial bigint not null generated always as identity,
  subject text collate "C" not null,
  constraint signals_pkey PRIMARY KEY (serial)
) with (autovacuum_vacuum_scale_factor=0, autovacuum_vacuum_threshold=10000, vacuum_truncate=false);

create table holdfast.steps (
  key bigint not null,
  "position" integer not null,
  rank integer,
  started_ms bigint not null,
  finished_ms bigint,
  wake_ms bigint,
  failed boolean not null,
  name text not null,
  result text,
  child_id text collate "C",
  constraint steps_pkey PRIMARY KEY (key, "position")
);
CREATE INDEX steps_children ON holdfast.steps USING btree (child_id) WHERE (child_id IS NOT NULL);

create table holdfast.stream_entries (
  key bigint not null,
  name text collate "C" not null,
  index integer not null,
  "position" integer not null,
  value text,
  constraint stream_entries_pkey PRIMARY KEY (key, name, index)
);

create table holdfast.subscriptions (
  key bigint not null,
  subject text collate "C" not null,
  constraint subscriptions_pkey PRIMARY KEY (key, subject)
);
CREATE INDEX subscriptions_subject ON holdfast.subscriptions USING btree (subject);

create table holdfast.versions (
  name text not null,
  created_at timestamp with time zone not null default clock_timestamp(),
  promoted_at timestamp with time zone not null default clock_timestamp(),
  constraint versions_pkey PRIMARY KEY (name)
);

create table holdfast.workers (
  id uuid not null,
  executor text not null,
  version text,
  codes text[] not null,
  queues text[],
  host text not null,
  pid integer not null,
  lease_seconds double precision not null,
  lock_id integer,
  server_started_at timestamp with time zone not null,
  started_at timestamp with time zone not null,
  heartbeat_at timestamp with time zone not null,
  constraint workers_pkey PRIMARY KEY (id)
);

create table holdfast.workflows (
  key bigint not null,
  id text collate "C" not null,
  name text not null,
  class_name text not null,
  instance_name text not null,
  input text not null,
  checked boolean not null,
  masks jsonb,
  authenticated_user text,
  authenticated_roles jsonb,
  assumed_role text,
  request text,
  parent_id text collate "C",
  generated_by bigint,
  forked_from text collate "C",
  schedule_name text,
  attributes jsonb,
  created_at timestamp with time zone not null default clock_timestamp(),
  constraint workflows_id_key UNIQUE (id),
  constraint workflows_pkey PRIMARY KEY (key)
);
CREATE INDEX workflows_attributes ON holdfast.workflows USING gin (attributes jsonb_path_ops) WHERE (attributes IS NOT NULL);
CREATE INDEX workflows_children ON holdfast.workflows USING btree (parent_id) WHERE (parent_id IS NOT NULL);
CREATE INDEX workflows_created ON holdfast.workflows USING brin (created_at) WITH (autosummarize='on');
CREATE INDEX workflows_forks ON holdfast.workflows USING btree (forked_from) WHERE (forked_from IS NOT NULL);
CREATE INDEX workflows_scheduled ON holdfast.workflows USING btree (schedule_name, key) WHERE (schedule_name IS NOT NULL);

CREATE OR REPLACE FUNCTION holdfast.check_name(p_what text, p_value text, p_most_bytes integer)
 RETURNS void
 LANGUAGE plpgsql
 IMMUTABLE
AS $function$
begin
  if p_value = '' or octet_length(p_value) > p_most_bytes then
    raise exception '% must have 1 to % bytes.', p_what, p_most_bytes using errcode = 'invalid_parameter_value';
  end if;
end $function$;

CREATE OR REPLACE FUNCTION holdfast.checkpoint(p_key bigint, p_epoch integer, p_position integer, p_rank integer, p_name text, p_result text, p_started_ms bigint, p_finished_ms bigint)
 RETURNS void
 LANGUAGE plpgsql
 SET enable_seqscan TO 'off'
AS $function$
begin
  perform from holdfast.runs where key = p_key and epoch = p_epoch for key share;
  if not found then
    raise exception 'This process no longer owns the workflow.' using errcode = 'HF001';
  end if;
  insert into holdfast.steps (key, position, rank, started_ms, finished_ms, failed, name, result)
  values (p_key, p_position, p_rank, p_started_ms, p_finished_ms, false, p_name, p_result);
end $function$;

CREATE OR REPLACE FUNCTION holdfast.claim_queued(p_queue text, p_partitions text[], p_each integer, p_worker uuid, p_executor text, p_codes text[], p_version text, p_takes_unversioned boolean)
 RETURNS TABLE(run holdfast.runs, workflow holdfast.workflows, limited_partition text, retry_ms double precision)
 LANGUAGE plpgsql
 SET enable_seqscan TO 'off'
 SET enable_bitmapscan TO 'off'
 SET enable_sort TO 'off'
 SET jit TO 'off'
 SET lock_timeout TO '2s'
AS $function$
declare
  q holdfast.queues;
  v_partition text;
  -- What limits are counted by. Work from when a queue was partitioned keeps its key, but counts as one with the rest.
  v_lane text;
  v_concurrency integer;
  v_room integer;
  v_running integer;
  v_mine integer;
  v_started integer;
  v_oldest timestamptz;
  v_period interval;
  v_now timestamptz;
  v_keys bigint[];
  v_claimed bigint[] := '{}';
begin
  select * into q from holdfast.queues where name = p_queue for no key update;
  if not found then
    return;
  end if;
  v_concurrency := coalesce(q.concurrency, case when q.partitioned then 1 end);
  v_now := clock_timestamp();
  v_period := q.rate_period_seconds * interval '1 s';

  if q.partitioned and q.worker_concurrency is null and q.rate_limit is null then
    -- The usual partitioned queue has many partitions with little in each, so one statement serves them all.
    select coalesce(array_agg(head.key), '{}') into v_claimed from unnest(p_partitions) p,
      lateral (select count(*) as running from holdfast.started(p_queue, true, p)) slots,
      holdfast.next_in_order(
        p_queue, p, greatest(0, least(p_each, v_concurrency - running)), p_codes, p_version, p_takes_unversioned) head;
    p_partitions := '{}';
  end if;

  foreach v_partition in array p_partitions loop
    v_room := p_each;
    v_lane := case when q.partitioned then v_partition else '' end;
    if q.worker_concurrency is not null then
      select count(*) into v_mine from holdfast.started(p_queue, q.partitioned, v_lane) where last_owner = p_worker;
      v_mine := v_mine + case when q.partitioned then 0 else cardinality(v_claimed) end;
      continue when v_mine >= q.worker_concurrency;
      -- Unloaded workflows of a worker that is gone get a place before new ones do, or they might never wake.
      with adopted as (
        update holdfast.runs set last_owner = p_worker where key = any (array(
          select key from holdfast.started(p_queue, q.partitioned, v_lane) s
          where owner is null and code = any (p_codes) and coalesce(version = p_version, version is null and p_takes_unversioned)
            and not exists (select from holdfast.workers where id = s.last_owner)
          limit q.worker_concurrency - v_mine)) and (owner is null) is true
        returning 1)
      select v_mine + count(*) into v_mine from adopted;
      v_room := least(v_room, q.worker_concurrency - v_mine);
    end if;
    if v_concurrency is not null then
      select count(*) into v_running from holdfast.started(p_queue, q.partitioned, v_lane);
      v_room := least(v_room, v_concurrency - v_running - case when q.partitioned then 0 else cardinality(v_claimed) end);
    end if;
    continue when v_room <= 0;
    if q.rate_limit is not null then
      delete from holdfast.queue_starts
      where queue = p_queue and partition_key = v_lane and started_at <= v_now - v_period;
      select coalesce(sum(count), 0), min(started_at) into v_started, v_oldest from holdfast.queue_starts
      where queue = p_queue and partition_key = v_lane;
      v_room := greatest(0, least(v_room, q.rate_limit - v_started));
    end if;

    if q.partitioned then
      select array_agg(key) into v_keys
      from holdfast.next_in_order(p_queue, v_partition, v_room, p_codes, p_version, p_takes_unversioned);
    else
      select array_agg(key) into v_keys from (
        select key from holdfast.runs
        where status = 'ENQUEUED' and queue = p_queue and partition_key = v_partition and code = any (p_codes)
          and coalesce(version = p_version, version is null and p_takes_unversioned)
        order by priority desc, key limit v_room) head;
    end if;
    v_claimed := v_claimed || v_keys;

    if q.rate_limit is not null then
      if v_keys is not null then
        insert into holdfast.queue_starts as s values (p_queue, v_lane, v_now, cardinality(v_keys))
        on conflict (queue, partition_key, started_at) do update set count = s.count + excluded.count;
      end if;
      if v_started + coalesce(cardinality(v_keys), 0) >= q.rate_limit then
        return query select null::holdfast.runs, null::holdfast.workflows, v_partition,
          extract(epoch from coalesce(v_oldest, v_now) + v_period - clock_timestamp())::float8 * 1000;
      end if;
    end if;
  end loop;

  return query
  update holdfast.runs r
  set status = 'PENDING', epoch = epoch + 1, owner = p_worker, last_owner = p_worker, executor = p_executor,
    version = p_version, wake_at = null, dequeued_at = v_now, updated_at = v_now,
    deadline = coalesce(deadline, v_now + timeout_ms * interval '1 ms')
  -- A cancel, resume or delay may have come first. IS TRUE keeps the plan on the primary key.
  where key = any (v_claimed) and (status = 'ENQUEUED' and queue = p_queue) is true
  returning r, (select w from holdfast.workflows w where w.key = r.key), null::text, null::float8;
end $function$;

CREATE OR REPLACE FUNCTION holdfast.enqueue(p json)
 RETURNS text
 LANGUAGE plpgsql
 SET enable_seqscan TO 'off'
AS $function$
declare
  v_key bigint := nextval('holdfast.workflow_keys');
  v_queue text := p->>'queue';
  v_deduplication text := p->>'deduplication_id';
  v_debounced boolean := p->>'debounce_limit_ms' is not null;
  v_wake timestamptz := clock_timestamp() + (p->>'delay_ms')::float8 * interval '1 ms';
  v_until timestamptz := clock_timestamp() + (p->>'debounce_limit_ms')::float8 * interval '1 ms';
  v_holder holdfast.runs;
begin
  insert into holdfast.workflows (
    key, id, name, class_name, instance_name, input, checked, masks, authenticated_user, authenticated_roles,
    assumed_role, request, parent_id, generated_by, schedule_name, attributes)
  select v_key, id, name, class_name, instance_name, input, checked, masks, authenticated_user, authenticated_roles,
    assumed_role, request, parent_id, generated_by, schedule_name, attributes
  from json_populate_record(null::holdfast.workflows, p)
  on conflict (id) do nothing;
  if not found then
    return 'taken';
  end if;

  loop
    insert into holdfast.runs (
      key, epoch, status, code, version, wake_at, timeout_ms, deadline, queue, partition_key, priority,
      deduplication_id, debounce_until)
    values (
      v_key, 0, case when v_wake is null then 'ENQUEUED' else 'DELAYED' end,
      concat(p->>'class_name', chr(31), p->>'instance_name', chr(31), p->>'name'), p->>'version', least(v_wake, v_until),
      (p->>'timeout_ms')::bigint, to_timestamp((p->>'deadline_ms')::float8 / 1000), v_queue,
      coalesce(p->>'partition_key', ''), coalesce((p->>'priority')::integer, 0), v_deduplication, v_until)
    on conflict (deduplication_id, coalesce(queue, '')) where deduplication_id is not null do nothing;
    if found then
      return v_key::text;
    end if;

    select * into v_holder from holdfast.runs
    where deduplication_id = v_deduplication and coalesce(queue, '') = coalesce(v_queue, '');
    continue when not found;

    if v_debounced then
      select * into v_holder from holdfast.runs where key = v_holder.key for no key update;
      continue when not found;
      if v_holder.status <> 'DELAYED' or v_holder.wake_at <= clock_timestamp() then
        update holdfast.runs set deduplication_id = null where key = v_holder.key;
        continue;
      end if;
      update holdfast.runs set wake_at = least(v_wake, debounce_until), updated_at = clock_timestamp()
      where key = v_holder.key;
      -- The last arguments win, and with them the caller who was allowed to pass them.
      update holdfast.workflows
      set (input, checked, masks, authenticated_user, authenticated_roles, assumed_role, request) = (
        select input, checked, masks, authenticated_user, authenticated_roles, assumed_role, request
        from holdfast.workflows where key = v_key)
      where key = v_holder.key;
    end if;
    delete from holdfast.workflows where key = v_key;
    return '=' || (select id from holdfast.workflows where key = v_holder.key);
  end loop;
end $function$;

CREATE OR REPLACE FUNCTION holdfast.enqueue_workflow(workflow_name text, queue_name text, positional_args json[] DEFAULT '{}'::json[], named_args json DEFAULT NULL::json, class_name text DEFAULT NULL::text, config_name text DEFAULT NULL::text, workflow_id text DEFAULT NULL::text, app_version text DEFAULT NULL::text, timeout_ms bigint DEFAULT NULL::bigint, deadline_epoch_ms bigint DEFAULT NULL::bigint, deduplication_id text DEFAULT NULL::text, priority integer DEFAULT NULL::integer, queue_partition_key text DEFAULT NULL::text, authenticated_user text DEFAULT NULL::text, authenticated_roles text[] DEFAULT NULL::text[], delay_until_epoch_ms bigint DEFAULT NULL::bigint, application_name text DEFAULT NULL::text)
 RETURNS text
 LANGUAGE plpgsql
AS $function$
#variable_conflict use_variable
declare
  q holdfast.queues;
  v_id text := coalesce(nullif(workflow_id, ''), gen_random_uuid()::text);
  v_problem text;
  v_result text;
begin
  select * into q from holdfast.queues where name = queue_name;
  v_problem := case
    when not found then format('There is no queue named %L. Register it with registerQueue first.', queue_name)
    when coalesce(workflow_name, '') = '' then 'workflow_name must not be empty.'
    when named_args::jsonb <> '{}' then 'TypeScript workflows have no named arguments. Pass an object in positional_args.'
    when priority is not null and not q.priority_enabled then format('Queue %L needs priorityEnabled for a priority.', q.name)
    when priority < 1 then 'priority must be from 1 to 2147483647.'
    when timeout_ms <= 0 then 'timeout_ms must be above 0.'
    when q.partitioned and queue_partition_key is null then format('Queue %L is partitioned: pass queue_partition_key.', q.name)
    when not q.partitioned and queue_partition_key is not null then format('Queue %L needs partitionQueue for a partition key.', q.name)
  end;
  if v_problem is not null then
    raise exception '%', v_problem using errcode = 'invalid_parameter_value';
  end if;
  perform holdfast.check_name('workflow_id', v_id, 1000), holdfast.check_name('deduplication_id', deduplication_id, 1000),
    holdfast.check_name('queue_partition_key', queue_partition_key, 1000);

  v_result := holdfast.enqueue(json_build_object(
    'id', v_id, 'name', workflow_name, 'class_name', coalesce(class_name, ''), 'instance_name', coalesce(config_name, ''),
    'input', holdfast.plain_payload(to_json(coalesce(positional_args, '{}'))), 'checked', false,
    'authenticated_user', authenticated_user, 'authenticated_roles', authenticated_roles, 'version', app_version,
    'timeout_ms', timeout_ms, 'deadline_ms', deadline_epoch_ms, 'queue', q.name, 'partition_key', queue_partition_key,
    'priority', case when q.lowest_first then -priority else priority end, 'deduplication_id', deduplication_id,
    'delay_ms', delay_until_epoch_ms - extract(epoch from clock_timestamp()) * 1000));

  if v_result like '=%' then
    raise exception 'Workflow % already holds the deduplication ID % on queue %.', quote_literal(substr(v_result, 2)),
      quote_literal(deduplication_id), quote_literal(q.name) using errcode = 'unique_violation';
  elsif v_result = 'taken' and exists (
    select from holdfast.workflows w where w.id = v_id and (w.generated_by is not null
      or (w.name, w.class_name, w.instance_name) <> (workflow_name, coalesce(class_name, ''), coalesce(config_name, '')))
  ) then
    raise exception 'The workflow ID % is taken by another function or by a child workflow. Use another ID.',
      quote_literal(v_id) using errcode = 'unique_violation';
  end if;
  perform pg_notify('holdfast', json_build_array(case when delay_until_epoch_ms is null
    then concat('q:', q.name, chr(31), queue_partition_key) else 'timers' end)::text);
  return v_id;
end $function$;

CREATE OR REPLACE FUNCTION holdfast.next_in_order(p_queue text, p_partition text, p_limit bigint, p_codes text[], p_version text, p_takes_unversioned boolean)
 RETURNS TABLE(key bigint)
 LANGUAGE sql
 STABLE
AS $function$
  select key from (
    select key, bool_and(code = any (p_codes) and coalesce(version = p_version, version is null and p_takes_unversioned))
      over (order by priority desc, key rows unbounded preceding) as reachable
    from holdfast.runs where status = 'ENQUEUED' and queue = p_queue and partition_key = p_partition
    order by priority desc, key limit p_limit) head
  where reachable
$function$;

CREATE OR REPLACE FUNCTION holdfast.plain_payload(p json)
 RETURNS text
 LANGUAGE plpgsql
 IMMUTABLE
AS $function$
begin
  -- The views read payloads as jsonb, so what jsonb refuses, such as NUL, is refused here.
  perform p::jsonb;
  return case when strpos(p::text, '$type') > 0 then '{"$type":"Json","value":' || p::text || '}' else coalesce(p::text, 'null') end;
end $function$;

CREATE OR REPLACE FUNCTION holdfast.send(p_destination text, p_body text, p_topic text, p_token text)
 RETURNS boolean
 LANGUAGE plpgsql
 SET enable_seqscan TO 'off'
AS $function$
declare
  v_key bigint := (select key from holdfast.workflows where id = p_destination);
begin
  if v_key is null then
    return false;
  end if;
  insert into holdfast.messages (key, topic, token, body) values (v_key, p_topic, p_token, p_body) on conflict do nothing;
  insert into holdfast.signals (subject) values ('m:' || p_destination);
  perform pg_notify('holdfast', json_build_array('m:' || p_destination, 'signals')::text);
  return true;
end $function$;

CREATE OR REPLACE FUNCTION holdfast.send_message(destination_id text, message json, topic text DEFAULT NULL::text, message_id text DEFAULT NULL::text)
 RETURNS void
 LANGUAGE plpgsql
AS $function$
begin
  perform holdfast.check_name('topic', nullif(topic, ''), 1000), holdfast.check_name('message_id', message_id, 1000);
  if not holdfast.send(destination_id, holdfast.plain_payload(message), coalesce(topic, ''),
      coalesce(message_id, gen_random_uuid()::text)) then
    raise exception 'No workflow has the ID %.', quote_nullable(destination_id) using errcode = 'foreign_key_violation';
  end if;
end $function$;

CREATE OR REPLACE FUNCTION holdfast.started(p_queue text, p_partitioned boolean, p_partition text)
 RETURNS SETOF holdfast.runs
 LANGUAGE sql
 STABLE
AS $function$
  select * from holdfast.runs where p_partitioned and status = 'PENDING' and queue = p_queue and partition_key = p_partition
  union all
  select * from holdfast.runs where not p_partitioned and status = 'PENDING' and queue = p_queue
$function$;

create view holdfast.workflow_status as
 SELECT w.id AS workflow_id,
    s.status,
    w.name AS workflow_name,
    w.class_name,
    w.instance_name,
    w.input::jsonb AS input,
        CASE
            WHEN s.status = 'SUCCESS'::text THEN s.result::jsonb
            ELSE NULL::jsonb
        END AS output,
        CASE
            WHEN s.status = 'ERROR'::text THEN s.result::jsonb
            ELSE NULL::jsonb
        END AS error,
    w.authenticated_user,
    w.attributes,
    w.parent_id AS parent_workflow_id,
    w.forked_from,
    w.schedule_name,
    s.queue AS queue_name,
    NULLIF(s.partition_key, ''::text) AS queue_partition_key,
    NULLIF(abs(s.priority), 0) AS priority,
    s.version AS application_version,
    s.executor AS executor_id,
    s.recovery_attempts,
    s.deadline,
    w.created_at,
    s.dequeued_at,
    s.finished_at AS completed_at
   FROM holdfast.workflows w
     JOIN ( SELECT runs.key,
            runs.status,
            NULL::text AS result,
            runs.queue,
            runs.partition_key,
            runs.priority,
            runs.version,
            runs.executor,
            runs.recovery_attempts,
            runs.deadline,
            runs.dequeued_at,
            NULL::timestamp with time zone AS finished_at
           FROM holdfast.runs
        UNION ALL
         SELECT outcomes.key,
            outcomes.status,
            outcomes.result,
            outcomes.queue,
            outcomes.partition_key,
            outcomes.priority,
            outcomes.version,
            outcomes.executor,
            outcomes.recovery_attempts,
            outcomes.deadline,
            outcomes.dequeued_at,
            outcomes.finished_at
           FROM holdfast.outcomes) s USING (key);

create view holdfast.workflow_steps as
 SELECT w.id AS workflow_id,
    s."position" AS function_id,
    s.name,
        CASE
            WHEN NOT s.failed THEN s.result::jsonb
            ELSE NULL::jsonb
        END AS output,
        CASE
            WHEN s.failed THEN s.result::jsonb
            ELSE NULL::jsonb
        END AS error,
    s.child_id AS child_workflow_id,
    to_timestamp((s.started_ms::numeric / 1000.0)::double precision) AS started_at,
    to_timestamp((s.finished_ms::numeric / 1000.0)::double precision) AS completed_at
   FROM holdfast.workflows w
     JOIN holdfast.steps s USING (key);

create table payments (workflow text not null, leg text not null);
insert into holdfast.events overriding system value values
('3', 'state', '0', '{"$type":"Serialized","serializer":"v8","text":"/w8iCWxpc3RlbmluZw=="}'),
('15', 'state', '0', '"listening"');

insert into holdfast.messages overriding system value values
('1', '3', 'first', '592a4790-ca64-4607-bc85-8a16711ada93', '{"$type":"Serialized","serializer":"v8","text":"/w8iBnNlY3JldA=="}', 'true', '2026-12-20 04:37:43.458149+00'),
('3', '15', 'unread', 'only-once', '"unread"', 'false', '2026-12-20 04:37:44.441676+00'),
('2', '15', 'first', '8dd7f2a6-6966-49aa-9619-4ae756155ffd', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', 'true', '2026-12-20 04:37:44.417442+00');

insert into holdfast.migrations overriding system value values
('1', '2026-12-20 04:37:42.631547+00'),
('2', '2026-12-20 04:37:42.631547+00'),
('3', '2026-12-20 04:37:42.631547+00'),
('4', '2026-12-20 04:37:42.631547+00');

insert into holdfast.outcomes overriding system value values
('1', '3', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED', NULL, 'false', 'v1', 'recorder', NULL, NULL, '1', NULL, '', '0', NULL, '2026-12-20 04:37:43.407946+00'),
('2', '3', 'ERROR', '{"$type":"Serialized","serializer":"v8","text":"/w9vIgUkdHlwZSIFRXJyb3IiBXZhbHVlbyIFY2xhc3MiF0RCT1NVbmV4cGVjdGVkU3RlcEVycm9yIgRuYW1lIhdEQk9TVW5leHBlY3RlZFN0ZXBFcnJvciIHbWVzc2FnZSLZAVdvcmtmbG93ICJoYWx0ZWQiIG5vIGxvbmdlciBtYXRjaGVzIGl0cyBoaXN0b3J5IGF0IHBvc2l0aW9uIDA6IHRoZSBoaXN0b3J5IGhhcyBvcmlnaW5hbCwgYnV0IHRoZSBjb2RlIGNhbWUgdG8gcmVuYW1lZC4gUmVzdG9yZSB0aGUgb2xkIG9yZGVyIG9mIG9wZXJhdGlvbnMgb3IgZ3VhcmQgdGhlIGNoYW5nZSB3aXRoIERCT1MucGF0Y2gsIHRoZW4gY2FsbCByZXN1bWVXb3JrZmxvdy4iBXN0YWNrIvIBREJPU1VuZXhwZWN0ZWRTdGVwRXJyb3I6IFdvcmtmbG93ICJoYWx0ZWQiIG5vIGxvbmdlciBtYXRjaGVzIGl0cyBoaXN0b3J5IGF0IHBvc2l0aW9uIDA6IHRoZSBoaXN0b3J5IGhhcyBvcmlnaW5hbCwgYnV0IHRoZSBjb2RlIGNhbWUgdG8gcmVuYW1lZC4gUmVzdG9yZSB0aGUgb2xkIG9yZGVyIG9mIG9wZXJhdGlvbnMgb3IgZ3VhcmQgdGhlIGNoYW5nZSB3aXRoIERCT1MucGF0Y2gsIHRoZW4gY2FsbCByZXN1bWVXb3JrZmxvdy4iBmZpZWxkc2EFSQBBAiINZGJvc0Vycm9yQ29kZUk0JAACSQJBAiIKd29ya2Zsb3dJRCIGaGFsdGVkJAACSQRBAiIGc3RlcElESQAkAAJJBkECIgxyZWNvcmRlZE5hbWUiCG9yaWdpbmFsJAACSQhBAiIKYWN0dWFsTmFtZSIHcmVuYW1lZCQAAkAFBSIGaGlkZGVuYQBAAAB7BnsC","tree":true}', 'true', 'v1', 'recorder', NULL, NULL, '1', NULL, '', '0', NULL, '2026-12-20 04:37:43.422687+00'),
('4', '1', 'SUCCESS', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', 'false', NULL, 'recorder', NULL, NULL, '0', NULL, '', '0', NULL, '2026-12-20 04:37:43.91017+00'),
('5', '1', 'ERROR', '{"$type":"Error","value":{"class":"DBOSResponseError","name":"DBOSResponseError","message":"Declined.","stack":"DBOSResponseError: Declined.","fields":[["dbosErrorCode",11],["status",402],["cause",{"$type":"Error","value":{"class":"RangeError","name":"RangeError","message":"Too much.","stack":"RangeError: Too much.","fields":[],"hidden":[]}}]],"hidden":[]}}', 'false', NULL, 'recorder', NULL, NULL, '0', NULL, '', '0', NULL, '2026-12-20 04:37:43.923858+00'),
('6', '2', 'SUCCESS', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', 'false', NULL, 'recorder', NULL, NULL, '0', NULL, '', '0', NULL, '2026-12-20 04:37:43.967212+00'),
('7', '1', 'CANCELLED', NULL, 'false', NULL, 'recorder', NULL, NULL, '0', NULL, '', '0', NULL, '2026-12-20 04:37:44.01323+00'),
('11', '1', 'SUCCESS', '"first child"', 'false', NULL, 'recorder', NULL, NULL, '0', NULL, '', '0', NULL, '2026-12-20 04:37:44.151874+00');

insert into payments overriding system value values
('cancelled', 'debit'),
('running', 'debit'),
('parent-2', 'debit'),
('head', 'debit'),
('lane-head', 'debit');

insert into holdfast.queue_starts overriding system value values
('line', '', '2026-12-20 04:37:44.478227+00', '1');

insert into holdfast.queues overriding system value values
('line', '1', NULL, '100', '60', 'true', 'false', 'false', NULL),
('lanes', NULL, NULL, NULL, NULL, 'false', 'false', 'true', NULL);

insert into holdfast.runs overriding system value values
('3', '2', 'PENDING', 'listener', 'v1', NULL, '99ac7131-8103-412f-8076-698e0f08864b', 'recorder', '2126-11-26 04:37:43.496+00', NULL, NULL, '0', 'false', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:43.745296+00'),
('8', '1', 'PENDING', 'order', NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', NULL, '3000000000000', '2122-01-13 09:57:44.058+00', '0', 'false', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.06112+00'),
('9', '1', 'PENDING', 'racing', NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', NULL, NULL, NULL, '0', 'false', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.06716+00'),
('12', '1', 'PENDING', 'whoami', NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', NULL, NULL, NULL, '0', 'false', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.08749+00'),
('13', '1', 'PENDING', 'Shopplace', NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', NULL, NULL, NULL, '0', 'false', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.151941+00'),
('14', '1', 'PENDING', 'order', NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', NULL, NULL, NULL, '0', 'true', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.176526+00'),
('19', '1', 'PENDING', 'order', NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', NULL, NULL, NULL, '0', 'false', 'line', '', '0', NULL, NULL, '2026-12-20 04:37:44.478227+00', '2026-12-20 04:37:44.478227+00'),
('10', '2', 'PENDING', 'parent', NULL, NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', NULL, NULL, NULL, '0', 'false', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.493262+00'),
('20', '1', 'PENDING', 'order', NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', NULL, NULL, NULL, '0', 'false', 'lanes', 'a', '0', NULL, NULL, '2026-12-20 04:37:44.495019+00', '2026-12-20 04:37:44.495019+00'),
('21', '0', 'ENQUEUED', 'echo', NULL, NULL, NULL, NULL, NULL, NULL, NULL, '0', 'false', 'line', '', '1', 'low', NULL, NULL, '2026-12-20 04:37:44.549359+00'),
('22', '0', 'ENQUEUED', 'echo', NULL, NULL, NULL, NULL, NULL, NULL, NULL, '0', 'false', 'line', '', '9', NULL, NULL, NULL, '2026-12-20 04:37:44.55813+00'),
('23', '0', 'DELAYED', 'echo', NULL, NULL, NULL, NULL, '2122-01-13 09:57:44.567479+00', NULL, NULL, '0', 'false', 'line', '', '0', 'later', NULL, NULL, '2026-12-20 04:37:44.568533+00'),
('24', '0', 'ENQUEUED', 'echo', NULL, NULL, NULL, NULL, NULL, NULL, NULL, '0', 'false', 'lanes', 'a', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.577139+00'),
('25', '0', 'DELAYED', 'echo', NULL, NULL, NULL, NULL, '2026-12-20 04:37:54.580972+00', NULL, NULL, '0', 'false', NULL, '', '0', 'debounce-1_ouX-BKSdWVzUtqx7jdPEWHmK8vTv92luo6mKdiDSU', '2977-08-18 09:57:44.580981+00', NULL, '2026-12-20 04:37:44.581166+00'),
('26', '0', 'ENQUEUED', 'echo', NULL, NULL, NULL, NULL, NULL, NULL, NULL, '0', 'false', 'line', '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.590029+00'),
('17', '2', 'PENDING', 'sleeper', NULL, NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', '2026-12-20 04:37:54.451+00', NULL, NULL, '0', 'false', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.678698+00'),
('18', '2', 'PENDING', 'sleeper', NULL, NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', '2126-11-26 04:37:44.455+00', NULL, NULL, '0', 'false', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.678733+00'),
('16', '2', 'PENDING', 'watcher', NULL, NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', '2126-11-26 04:37:44.444+00', NULL, NULL, '0', 'false', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.687047+00'),
('15', '2', 'PENDING', 'listener', NULL, NULL, '17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', '2126-11-26 04:37:44.468+00', NULL, NULL, '0', 'true', NULL, '', '0', NULL, NULL, NULL, '2026-12-20 04:37:44.687852+00');

insert into holdfast.schedules overriding system value values
('leap', '84134ebd-5d7d-44af-9802-f6edefa1697d', 'tick', '', '0 0 29 2 *', 'UTC', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', 'false', NULL, 'true', '1', '1797741464049', NULL, '0', '{}', NULL, NULL);

insert into holdfast.steps overriding system value values
('2', '0', '0', '1797741462993', '1797741462993', NULL, 'false', 'original', '1', NULL),
('3', '0', '0', '1797741463451', '1797741463452', NULL, 'false', 'DBOS.setEvent', NULL, NULL),
('3', '1', '1', '1797741463460', '1797741463460', NULL, 'false', 'DBOS.writeStream', NULL, NULL),
('3', '2', '2', '1797741463488', '1797741463492', NULL, 'false', 'DBOS.recv', '{"$type":"Serialized","serializer":"v8","text":"/w8iBnNlY3JldA=="}', NULL),
('3', '4', NULL, '1797741463496', NULL, '4951341463496', 'false', 'DBOS.recv', NULL, NULL),
('4', '0', '0', '1797741463902', '1797741463902', NULL, 'false', 'echo', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', NULL),
('5', '0', '0', '1797741463917', '1797741463920', NULL, 'true', 'decline', '{"$type":"Error","value":{"class":"DBOSResponseError","name":"DBOSResponseError","message":"Declined.","stack":"DBOSResponseError: Declined.","fields":[["dbosErrorCode",11],["status",402],["cause",{"$type":"Error","value":{"class":"RangeError","name":"RangeError","message":"Too much.","stack":"RangeError: Too much.","fields":[],"hidden":[]}}]],"hidden":[]}}', NULL),
('6', '0', '0', '1797741463902', '1797741463902', NULL, 'false', 'echo', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', NULL),
('7', '0', '0', '1797741463979', '1797741463994', NULL, 'false', 'pay', '"debit"', NULL),
('7', '1', '1', '1797741464000', '1797741464000', NULL, 'false', 'values', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', NULL),
('7', '2', '2', '1797741464004', '1797741464004', NULL, 'true', 'decline', '{"$type":"Error","value":{"class":"DBOSResponseError","name":"DBOSResponseError","message":"Declined.","stack":"DBOSResponseError: Declined.","fields":[["dbosErrorCode",11],["status",402],["cause",{"$type":"Error","value":{"class":"RangeError","name":"RangeError","message":"Too much.","stack":"RangeError: Too much.","fields":[],"hidden":[]}}]],"hidden":[]}}', NULL),
('7', '3', '3', '1797741464006', '1797741464006', NULL, 'false', 'DBOS.patch-first', 'true', NULL),
('8', '0', '0', '1797741464064', '1797741464066', NULL, 'false', 'pay', '"debit"', NULL),
('8', '1', '1', '1797741464068', '1797741464068', NULL, 'false', 'values', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', NULL),
('9', '1', '0', '1797741464073', '1797741464073', NULL, 'false', 'quick', '"quick"', NULL),
('8', '2', '2', '1797741464073', '1797741464073', NULL, 'true', 'decline', '{"$type":"Error","value":{"class":"DBOSResponseError","name":"DBOSResponseError","message":"Declined.","stack":"DBOSResponseError: Declined.","fields":[["dbosErrorCode",11],["status",402],["cause",{"$type":"Error","value":{"class":"RangeError","name":"RangeError","message":"Too much.","stack":"RangeError: Too much.","fields":[],"hidden":[]}}]],"hidden":[]}}', NULL),
('8', '3', '3', '1797741464084', '1797741464084', NULL, 'false', 'DBOS.patch-first', 'true', NULL),
('10', '0', '0', '1797741464084', '1797741464089', NULL, 'false', 'echo', '"parent-0"', 'parent-0'),
('11', '0', '0', '1797741464088', '1797741464089', NULL, 'false', 'echo', '"first child"', NULL),
('10', '1', '1', '1797741464133', '1797741464156', NULL, 'false', 'DBOS.getResult', '"first child"', 'parent-0'),
('10', '2', '2', '1797741464172', '1797741464186', NULL, 'false', 'order', '"parent-2"', 'parent-2'),
('14', '0', '0', '1797741464186', '1797741464191', NULL, 'false', 'pay', '"debit"', NULL),
('14', '1', '1', '1797741464196', '1797741464196', NULL, 'false', 'values', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', NULL),
('14', '2', '2', '1797741464209', '1797741464209', NULL, 'true', 'decline', '{"$type":"Error","value":{"class":"DBOSResponseError","name":"DBOSResponseError","message":"Declined.","stack":"DBOSResponseError: Declined.","fields":[["dbosErrorCode",11],["status",402],["cause",{"$type":"Error","value":{"class":"RangeError","name":"RangeError","message":"Too much.","stack":"RangeError: Too much.","fields":[],"hidden":[]}}]],"hidden":[]}}', NULL),
('14', '3', '3', '1797741464221', '1797741464221', NULL, 'false', 'DBOS.patch-first', 'true', NULL),
('9', '0', '1', '1797741464072', '1797741464372', NULL, 'false', 'slow', '"slow"', NULL),
('15', '0', '0', '1797741464411', '1797741464411', NULL, 'false', 'DBOS.setEvent', NULL, NULL),
('15', '1', '1', '1797741464418', '1797741464418', NULL, 'false', 'DBOS.writeStream', NULL, NULL),
('17', '0', NULL, '1797741464450', NULL, '1797741474451', 'false', 'DBOS.sleep', NULL, NULL),
('16', '0', NULL, '1797741464444', NULL, '4951341464444', 'false', 'DBOS.getEvent', NULL, NULL),
('18', '0', NULL, '1797741464454', NULL, '4951341464455', 'false', 'DBOS.sleep', NULL, NULL),
('15', '2', '2', '1797741464454', '1797741464457', NULL, 'false', 'DBOS.recv', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', NULL),
('15', '4', NULL, '1797741464468', NULL, '4951341464468', 'false', 'DBOS.recv', NULL, NULL),
('10', '3', NULL, '1797741464191', NULL, NULL, 'false', 'DBOS.getResult', NULL, 'parent-2'),
('19', '0', '0', '1797741464492', '1797741464495', NULL, 'false', 'pay', '"debit"', NULL),
('19', '1', '1', '1797741464498', '1797741464498', NULL, 'false', 'values', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', NULL),
('20', '0', '0', '1797741464499', '1797741464504', NULL, 'false', 'pay', '"debit"', NULL),
('19', '2', '2', '1797741464504', '1797741464505', NULL, 'true', 'decline', '{"$type":"Error","value":{"class":"DBOSResponseError","name":"DBOSResponseError","message":"Declined.","stack":"DBOSResponseError: Declined.","fields":[["dbosErrorCode",11],["status",402],["cause",{"$type":"Error","value":{"class":"RangeError","name":"RangeError","message":"Too much.","stack":"RangeError: Too much.","fields":[],"hidden":[]}}]],"hidden":[]}}', NULL),
('19', '3', '3', '1797741464509', '1797741464509', NULL, 'false', 'DBOS.patch-first', 'true', NULL),
('20', '1', '1', '1797741464508', '1797741464508', NULL, 'false', 'values', E'{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}', NULL),
('20', '2', '2', '1797741464512', '1797741464512', NULL, 'true', 'decline', '{"$type":"Error","value":{"class":"DBOSResponseError","name":"DBOSResponseError","message":"Declined.","stack":"DBOSResponseError: Declined.","fields":[["dbosErrorCode",11],["status",402],["cause",{"$type":"Error","value":{"class":"RangeError","name":"RangeError","message":"Too much.","stack":"RangeError: Too much.","fields":[],"hidden":[]}}]],"hidden":[]}}', NULL),
('20', '3', '3', '1797741464516', '1797741464516', NULL, 'false', 'DBOS.patch-first', 'true', NULL);

insert into holdfast.stream_entries overriding system value values
('3', 'progress', '0', '1', '{"$type":"Serialized","serializer":"v8","text":"/w9JAg=="}'),
('15', 'progress', '0', '1', '1');

insert into holdfast.subscriptions overriding system value values
('3', 'm:sealed'),
('10', 'd:parent-2'),
('15', 'm:listener'),
('16', 'e:listener'),
('16', 'd:listener');

insert into holdfast.versions overriding system value values
('v1', '2026-12-20 04:37:43.319777+00', '2026-12-20 04:37:43.319777+00');

insert into holdfast.workers overriding system value values
('17be3b3a-363f-4747-ae44-7d757f65c74b', 'recorder', NULL, '{Shopplace,pay,echo,failing,tick,order,racing,listener,watcher,sleeper,parent,fragile,changed,whoami}', NULL, 'elsewhere', '1', '2', '305395354', '2026-12-20 04:37:41.787271+00', '2026-12-20 04:37:43.854912+00', '2026-12-20 04:37:44.384701+00');

insert into holdfast.workflows overriding system value values
('1', 'given-up', 'fragile', '', '', '[]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:42.985514+00'),
('2', 'halted', 'changed', '', '', '[]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:42.990389+00'),
('3', 'sealed', 'listener', '', '', '{"$type":"Serialized","serializer":"v8","text":"/w9BACQAAA=="}', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:43.443482+00'),
('4', 'succeeded', 'echo', '', '', E'[{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{"customer": 7}', '2026-12-20 04:37:43.886999+00'),
('5', 'failed', 'failing', '', '', '[]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:43.915334+00'),
('6', 'forked', 'echo', '', '', E'[{"$type":"Object","value":[["date",{"$type":"Date","value":"2020-02-29T12:00:00.000Z"}],["big",{"$type":"BigInt","value":"1180591620717411303424"}],["bytes",{"$type":"Buffer","value":"AAH/"}],["map",{"$type":"Map","value":[["a",{"$type":"Set","value":[1,{"$type":"Number","value":"NaN"}]}]]}],["missing",{"$type":"Undefined"}],["text",{"$type":"String","value":"\\"NUL \\\\u0000, \\\\\\"quotes\\\\\\", \\\\\\\\ and 🙂\\""}],["$type","not a tag"]]}]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'succeeded', NULL, '{"customer": 7}', '2026-12-20 04:37:43.94618+00'),
('7', 'cancelled', 'order', '', '', '[]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:43.974141+00'),
('8', 'running', 'order', '', '', '[]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.060972+00'),
('9', 'racing', 'racing', '', '', '[]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.067062+00'),
('10', 'parent', 'parent', '', '', '[]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.078472+00'),
('11', 'parent-0', 'echo', '', '', '["first child"]', 'true', NULL, NULL, NULL, NULL, NULL, 'parent', '10', NULL, NULL, NULL, '2026-12-20 04:37:44.087242+00'),
('12', 'signed-in', 'whoami', '', '', '[]', 'true', NULL, 'clerk', '["sales"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.087399+00'),
('13', 'posted', 'place', 'Shop', '', '["tea"]', 'true', NULL, NULL, NULL, NULL, '{"method":"POST","url":"/orders?via=web","querystring":"via=web","query":{"via":"web"},"params":{},"body":{"item":"tea"},"ip":"127.0.0.1","requestID":"18821256-83d1-45a5-b532-0dab97dbd457","headers":{"host":"127.0.0.1:45519","connection":"keep-alive","content-type":"application/json","idempotency-key":"posted","prefer":"respond-async","accept":"*/*","accept-language":"*","sec-fetch-mode":"cors","user-agent":"node","accept-encoding":"gzip, deflate","content-length":"14"}}', NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.151717+00'),
('14', 'parent-2', 'order', '', '', '[]', 'true', NULL, NULL, NULL, NULL, NULL, 'parent', '10', NULL, NULL, NULL, '2026-12-20 04:37:44.176437+00'),
('15', 'listener', 'listener', '', '', '[]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.409959+00'),
('16', 'watcher', 'watcher', '', '', '["listener"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.443124+00'),
('17', 'napping', 'sleeper', '', '', '["10s"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.446163+00'),
('18', 'hibernating', 'sleeper', '', '', '["36500d"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.453146+00'),
('19', 'head', 'order', '', '', '["head"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.468628+00'),
('20', 'lane-head', 'order', '', '', '["lane-head"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.480277+00'),
('21', 'low', 'echo', '', '', '["low"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.549047+00'),
('22', 'high', 'echo', '', '', '["high"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.558016+00'),
('23', 'delayed', 'echo', '', '', '["delayed"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.568102+00'),
('24', 'lane-next', 'echo', '', '', '["lane-next"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.576999+00'),
('25', 'debounced', 'echo', '', '', '["bounced"]', 'true', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.581039+00'),
('26', 'by-sql', 'echo', '', '', '[{"from":"sql"}]', 'false', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-20 04:37:44.589557+00');

select setval('holdfast.workflow_keys', 26);

select setval('holdfast.messages_serial_seq', 3);

select setval('holdfast.signals_serial_seq', 6);
