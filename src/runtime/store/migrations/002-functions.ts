/** The parts of the engine that need several statements in one round trip, and the functions that users call from SQL. */
export const engineFunctions = `
-- Sent together with COMMIT. Raising keeps the COMMIT from running.
create function holdfast.checkpoint(
  p_key bigint, p_epoch integer, p_position integer, p_rank integer, p_name text, p_result text,
  p_started_ms bigint, p_finished_ms bigint
) returns void language plpgsql set enable_seqscan = off as $$
begin
  perform from holdfast.runs where key = p_key and epoch = p_epoch for key share;
  if not found then
    raise exception 'This process no longer owns the workflow.' using errcode = 'HF001';
  end if;
  insert into holdfast.steps (key, position, rank, started_ms, finished_ms, failed, name, result)
  values (p_key, p_position, p_rank, p_started_ms, p_finished_ms, false, p_name, p_result);
end $$;

-- Stores one workflow for later. Returns its key, 'taken' if its ID exists, or '=' and the ID of the workflow that
-- holds its deduplication ID.
create function holdfast.enqueue(p json) returns text language plpgsql set enable_seqscan = off as $$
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
end $$;

-- The workflows that hold a slot of a queue, or of one partition of it.
create function holdfast.started(p_queue text, p_partitioned boolean, p_partition text) returns setof holdfast.runs
language sql stable as $$
  select * from holdfast.runs where p_partitioned and status = 'PENDING' and queue = p_queue and partition_key = p_partition
  union all
  select * from holdfast.runs where not p_partitioned and status = 'PENDING' and queue = p_queue
$$;

-- The next workflows of a partition that a worker can run. A partition runs in order, so work whose code is elsewhere
-- holds back what follows it.
create function holdfast.next_in_order(
  p_queue text, p_partition text, p_limit bigint, p_codes text[], p_version text, p_takes_unversioned boolean
) returns table (key bigint) language sql stable as $$
  select key from (
    select key, bool_and(code = any (p_codes) and coalesce(version = p_version, version is null and p_takes_unversioned))
      over (order by priority desc, key rows unbounded preceding) as reachable
    from holdfast.runs where status = 'ENQUEUED' and queue = p_queue and partition_key = p_partition
    order by priority desc, key limit p_limit) head
  where reachable
$$;

-- Takes up to p_each workflows from each partition. The lock on the queue makes counting and claiming one act, and each
-- statement after it sees the claims of the previous holder. A row without a key tells when a rate limit frees up.
create function holdfast.claim_queued(
  p_queue text, p_partitions text[], p_each integer, p_worker uuid, p_executor text, p_codes text[], p_version text,
  p_takes_unversioned boolean
) returns table (run holdfast.runs, workflow holdfast.workflows, limited_partition text, retry_ms float8)
language plpgsql set enable_seqscan = off set enable_bitmapscan = off set enable_sort = off set jit = off
  set lock_timeout = '2s' as $$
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
end $$;

-- Plain JSON as a payload: the engine's own tag must not be read into it.
create function holdfast.plain_payload(p json) returns text language plpgsql immutable as $$
begin
  -- The views read payloads as jsonb, so what jsonb refuses, such as NUL, is refused here.
  perform p::jsonb;
  return case when strpos(p::text, '$type') > 0 then '{"$type":"Json","value":' || p::text || '}' else coalesce(p::text, 'null') end;
end $$;

create function holdfast.check_name(p_what text, p_value text, p_most_bytes integer) returns void language plpgsql immutable as $$
begin
  if p_value = '' or octet_length(p_value) > p_most_bytes then
    raise exception '% must have 1 to % bytes.', p_what, p_most_bytes using errcode = 'invalid_parameter_value';
  end if;
end $$;

create function holdfast.enqueue_workflow(
  workflow_name text, queue_name text, positional_args json[] default '{}', named_args json default null,
  class_name text default null, config_name text default null, workflow_id text default null,
  app_version text default null, timeout_ms bigint default null, deadline_epoch_ms bigint default null,
  deduplication_id text default null, priority integer default null, queue_partition_key text default null,
  authenticated_user text default null, authenticated_roles text[] default null,
  delay_until_epoch_ms bigint default null, application_name text default null
) returns text language plpgsql as $$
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
end $$;

-- Returns false if the destination does not exist.
create function holdfast.send(p_destination text, p_body text, p_topic text, p_token text) returns boolean
language plpgsql set enable_seqscan = off as $$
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
end $$;

create function holdfast.send_message(destination_id text, message json, topic text default null, message_id text default null)
returns void language plpgsql as $$
begin
  perform holdfast.check_name('topic', nullif(topic, ''), 1000), holdfast.check_name('message_id', message_id, 1000);
  if not holdfast.send(destination_id, holdfast.plain_payload(message), coalesce(topic, ''),
      coalesce(message_id, gen_random_uuid()::text)) then
    raise exception 'No workflow has the ID %.', quote_nullable(destination_id) using errcode = 'foreign_key_violation';
  end if;
end $$;
`;
