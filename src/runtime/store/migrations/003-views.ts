/** The views that users may rely on. Later migrations only add columns to them. */
export const views = `
create view holdfast.workflow_status as
select w.id as workflow_id, s.status, w.name as workflow_name, w.class_name, w.instance_name, w.input::jsonb as input,
  case when s.status = 'SUCCESS' then s.result::jsonb end as output,
  case when s.status = 'ERROR' then s.result::jsonb end as error,
  w.authenticated_user, w.attributes, w.parent_id as parent_workflow_id, w.forked_from, w.schedule_name,
  s.queue as queue_name, nullif(s.partition_key, '') as queue_partition_key, nullif(abs(s.priority), 0) as priority,
  s.version as application_version, s.executor as executor_id, s.recovery_attempts, s.deadline,
  w.created_at, s.dequeued_at, s.finished_at as completed_at
from holdfast.workflows w join (
  select key, status, null as result, queue, partition_key, priority, version, executor, recovery_attempts, deadline,
    dequeued_at, null as finished_at
  from holdfast.runs
  union all
  select key, status, result, queue, partition_key, priority, version, executor, recovery_attempts, deadline,
    dequeued_at, finished_at
  from holdfast.outcomes
) s using (key);

create view holdfast.workflow_steps as
select w.id as workflow_id, s.position as function_id, s.name,
  case when not s.failed then s.result::jsonb end as output,
  case when s.failed then s.result::jsonb end as error,
  s.child_id as child_workflow_id, to_timestamp(s.started_ms / 1000.0) as started_at,
  to_timestamp(s.finished_ms / 1000.0) as completed_at
from holdfast.workflows w join holdfast.steps s using (key);
`;
