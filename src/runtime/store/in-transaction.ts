import { escapeLiteral } from 'pg';
import type { CheckpointRow } from './writes/checkpoint';
import type { StartRow } from './writes/start';

/** Runs one statement with `$1` placeholders in the caller's open transaction, and returns its rows. */
export type RunSql = (text: string, values: unknown[]) => Promise<Record<string, unknown>[]>;

/**
 * The SQL that records a transaction inside itself. Values are written in, so that it can go out in one message with
 * COMMIT: a process that freezes then never holds a lock on the engine's tables.
 */
export function checkpointSql({
  key,
  epoch,
  position,
  rank,
  name,
  result,
  started_ms,
  finished_ms,
}: CheckpointRow): string {
  const text = typeof result === 'string' ? escapeLiteral(result) : 'null';
  // The body may have taken on a role that cannot write the engine's tables.
  return `set local role to default; select holdfast.checkpoint(
    ${key}, ${epoch}, ${position}, ${rank}, ${escapeLiteral(name)}, ${text}, ${started_ms}, ${finished_ms})`;
}

/** Enqueues a workflow. The reply is that of a start in a group commit. */
export async function enqueueWithin(run: RunSql, row: StartRow, subject: string): Promise<string> {
  const text = `select holdfast.enqueue($1::json) as reply, pg_notify('holdfast', $2)`;
  const [result] = await run(text, [JSON.stringify(row), JSON.stringify([subject])]);
  return result?.reply as string;
}

/** The function of an existing workflow, as the caller's transaction sees it. */
export async function startedWithin(run: RunSql, id: string): Promise<Record<string, unknown> | undefined> {
  const text = 'select name, class_name, instance_name, generated_by::text from holdfast.workflows where id = $1';
  return (await run(text, [id]))[0];
}

/** Sends a message. Tells whether the destination exists. */
export async function sendWithin(
  run: RunSql,
  destination: string,
  body: string,
  topic: string,
  token: string,
): Promise<boolean> {
  const [result] = await run('select holdfast.send($1, $2, $3, $4)::text as sent', [destination, body, topic, token]);
  return result?.sent === 'true';
}
