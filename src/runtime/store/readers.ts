import type { Encoded } from '../codec/codec';
import { BatchReader } from './batch-reader';
import type { Database } from './database';
import type { FinalStatus } from './writes/finish';

// Each look-up is a LATERAL subquery with OFFSET or LIMIT: that makes it one index probe a row, whatever the statistics.

/** A workflow as it was started. */
export interface StartedRow {
  key: string;
  name: string;
  class_name: string;
  instance_name: string;
  input: string;
  authenticated_user: string | null;
  generated_by: string | null;
}

const STARTED = {
  name: 'started',
  text: `select x.n, w.* from json_to_recordset($1::json) x(n integer, id text), lateral (
    select key, name, class_name, instance_name, input, authenticated_user, generated_by
    from holdfast.workflows where id = x.id offset 0) w`,
};

const KEY = {
  name: 'key',
  text: `select x.n, w.key from json_to_recordset($1::json) x(n integer, id text),
    lateral (select key from holdfast.workflows where id = x.id offset 0) w`,
};

/** How a workflow ended. */
export interface Outcome {
  status: FinalStatus;
  result: string | null;
  /** The engine stopped it, and someone is expected to resume it. */
  halted?: boolean;
}

/** A workflow's outcome, or else whether it is certain to signal its end. */
export type Observation = Outcome | { status: null; watched: boolean };

// Rows that are locked are skipped, so that watching never waits or deadlocks; the caller asks again.
const OBSERVE = {
  name: 'observe',
  text: `
    with asked as materialized (${KEY.text}),
    marked as (
      update holdfast.runs set watched = true where key = any (array(
        select r.key from asked, lateral (
          select key from holdfast.runs where key = asked.key and not watched for no key update skip locked) r))
      returning key)
    select n, o.status, o.result, o.halted,
      asked.key in (select key from marked) or (select watched from holdfast.runs where key = asked.key) is true as watched
    from asked left join lateral (select status, result, halted from holdfast.outcomes where key = asked.key offset 0) o on true`,
};

/** One operation in a workflow's history. */
export interface StepRow extends Encoded {
  position: number;
  rank: number | null;
  name: string;
  child_id: string | null;
  wake_ms: number | null;
}

const STEP_COLUMNS = 'position, rank, name, failed, result, child_id, wake_ms::float8';

const HISTORY = {
  name: 'history',
  text: `select x.n, s.* from json_to_recordset($1::json) x(n integer, key bigint),
    lateral (select ${STEP_COLUMNS} from holdfast.steps where key = x.key offset 0) s`,
};

const STEP = {
  name: 'step',
  text: `select x.n, s.* from json_to_recordset($1::json) x(n integer, key bigint, position integer),
    lateral (select ${STEP_COLUMNS} from holdfast.steps where key = x.key and position = x.position offset 0) s`,
};

/** A message that has not been received. */
export interface WaitingMessage {
  serial: string;
  body: string;
}

const MESSAGES = {
  name: 'messages',
  text: `select x.n, m.* from json_to_recordset($1::json) x(n integer, key bigint, topic text, count integer), lateral (
    select serial, body from holdfast.messages where key = x.key and topic = x.topic and not consumed
    order by key, topic, serial limit x.count) m`,
};

const EVENT = {
  name: 'event',
  text: `select x.n, e.value from json_to_recordset($1::json) x(n integer, id text, name text),
    lateral (select key from holdfast.workflows where id = x.id offset 0) w,
    lateral (select value from holdfast.events where key = w.key and name = x.name order by position desc limit 1) e`,
};

/** One entry of a stream; a null value closes it. */
export interface StreamEntry {
  index: number;
  value: string | null;
}

// A reader that starts past the end of a closed stream still gets the entry that closes it.
const STREAM = {
  name: 'stream',
  text: `select x.n, e.* from json_to_recordset($1::json) x(n integer, id text, name text, start integer),
    lateral (select key from holdfast.workflows where id = x.id offset 0) w,
    lateral (select index, value from holdfast.stream_entries where key = w.key and name = x.name 
      and index >= least(x.start, (
        select case when value is null then index end from holdfast.stream_entries where key = w.key and name = x.name
        order by index desc limit 1))
      order by index limit 200) e`,
};

const STREAM_END = {
  name: 'stream_end',
  text: `select x.n, e.* from json_to_recordset($1::json) x(n integer, key bigint, name text), lateral (
    select index, value is null as closed from holdfast.stream_entries where key = x.key and name = x.name
    order by index desc limit 1) e`,
};

/** The engine's frequent look-ups, each batched across the whole process. */
export class Readers {
  readonly started: BatchReader<{ id: string }, StartedRow>;
  readonly key: BatchReader<{ id: string }, { key: string }>;
  readonly observation: BatchReader<{ id: string }, Observation>;
  readonly history: BatchReader<{ key: string }, StepRow>;
  readonly step: BatchReader<{ key: string; position: number }, StepRow>;
  readonly messages: BatchReader<{ key: string; topic: string; count: number }, WaitingMessage>;
  readonly event: BatchReader<{ id: string; name: string }, { value: string }>;
  readonly stream: BatchReader<{ id: string; name: string; start: number }, StreamEntry>;
  readonly streamEnd: BatchReader<{ key: string; name: string }, { index: number; closed: boolean }>;

  constructor(database: Database) {
    this.started = new BatchReader(database, STARTED);
    this.key = new BatchReader(database, KEY);
    this.observation = new BatchReader(database, OBSERVE);
    this.history = new BatchReader(database, HISTORY, 100);
    this.step = new BatchReader(database, STEP);
    this.messages = new BatchReader(database, MESSAGES);
    this.event = new BatchReader(database, EVENT);
    this.stream = new BatchReader(database, STREAM, 100);
    this.streamEnd = new BatchReader(database, STREAM_END);
  }
}
