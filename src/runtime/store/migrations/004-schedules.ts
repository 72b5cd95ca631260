/** Stored schedules, and those of `@Scheduled`. Times are the database's, in milliseconds since 1970. */
export const scheduleTables = `
create table holdfast.schedules (
  name text collate "C" primary key,
  id text not null,
  workflow_name text not null,
  class_name text not null,
  crontab text not null,
  timezone text not null,
  context text,
  catch_up boolean not null,
  queue text,
  paused boolean not null default false,
  -- Raised by every change of the columns above, so that nobody fires from an outdated copy.
  revision bigint not null default 0,
  -- Every slot up to here has been started or skipped. It moves in the statement that starts the runs.
  position_ms bigint not null,
  last_slot_ms bigint,
  -- Paces catching up, for all processes together.
  rest_until_ms bigint not null default 0,
  -- Only for @Scheduled: the workers whose code declares it, the one whose declaration is stored, and since when.
  declarers uuid[] not null default '{}',
  defined_by uuid,
  defined_at timestamptz
);
`;
