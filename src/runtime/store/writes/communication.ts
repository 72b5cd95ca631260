import { FENCE, type Fence, ownedRows, owns, refusals, type WriteKind } from './kind';

/** A message. The fence is the sender's, if that is a workflow. */
export interface MessageRow extends Partial<Fence> {
  destination: string;
  topic: string;
  /** A second message with this token to the same destination is dropped. */
  token: string;
  body: string;
  subject: string;
}

/** Sends messages. */
export const message: WriteKind<MessageRow> = {
  name: 'message',
  columns: { ...FENCE, destination: 'bigint', topic: 'text', token: 'text', body: 'text', subject: 'text' },
  sql: (rows) => `${ownedRows('message', rows, `(x.key is null or ${owns('x.key', 'x.epoch')})`)},
    message_added as (
      insert into holdfast.messages (key, topic, token, body) select destination, topic, token, body from message_owned
      on conflict (key, token) do nothing),
    message_signals as (insert into holdfast.signals (subject) select distinct subject from message_owned),
    ${refusals('message')}`,
};

/** Marks messages as received. */
export const consume: WriteKind<Fence & { serial: string }> = {
  name: 'consume',
  columns: { ...FENCE, serial: 'bigint' },
  sql: (rows) => `${ownedRows('consume', rows)},
    consume_marked as (update holdfast.messages set consumed = true where serial = any (array(select serial from consume_owned))),
    ${refusals('consume')}`,
};

/** Sets events. */
export const event: WriteKind<Fence & { name: string; position: number; value: string; subject: string }> = {
  name: 'event',
  columns: { ...FENCE, name: 'text', position: 'integer', value: 'text', subject: 'text' },
  sql: (rows) => `${ownedRows('event', rows)},
    event_added as (
      insert into holdfast.events (key, name, position, value) select key, name, position, value from event_owned
      on conflict do nothing),
    event_signals as (insert into holdfast.signals (subject) select distinct subject from event_owned),
    ${refusals('event')}`,
};

/** Appends to streams. The owner numbers the entries. */
export const streamEntry: WriteKind<Fence & { name: string; index: number; position: number; value: string | null }> = {
  name: 'entry',
  columns: { ...FENCE, name: 'text', index: 'integer', position: 'integer', value: 'text' },
  sql: (rows) => `${ownedRows('entry', rows)},
    entry_added as (
      insert into holdfast.stream_entries (key, name, index, position, value)
      select key, name, index, position, value from entry_owned on conflict do nothing),
    ${refusals('entry')}`,
};
