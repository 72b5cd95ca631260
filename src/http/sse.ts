import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { DBOSExecutorNotInitializedError, DBOSNonExistentWorkflowError, DBOSResponseError } from '../errors';
import { checkName, isName } from '../runtime/arguments';
import type { HandlerContext } from './handler-context';
import { SERVER_CLOSING } from './listener';
import { toJSON } from './responses';

/** The name and the ID of the event that follows the last value. */
const END = 'end';
/** Proxies close a connection that has been silent for about a minute. */
const HEARTBEAT_MS = 15_000;

/**
 * Answers a request with the values of a workflow's stream as Server-Sent Events, from after `Last-Event-ID` on. An
 * event named `end` follows the last value. It resolves once the response has begun, so return from the handler then.
 */
export async function serveStream(ctx: HandlerContext, workflowID: string, key: string): Promise<void> {
  const { koaContext } = ctx;
  const lastEventID = koaContext.get('Last-Event-ID');
  if (lastEventID !== END && !/^\d{0,9}$/.test(lastEventID)) {
    throw new DBOSResponseError('Last-Event-ID must be the ID of an event of this stream.', 400);
  }
  checkName('The key of a stream', key);
  const exists = isName(workflowID) && (await ctx.getWorkflows({ workflowIDs: [workflowID] })).workflowUUIDs.length > 0;
  if (!exists) throw new DBOSNonExistentWorkflowError(workflowID);
  // An EventSource reconnects whenever a response ends, until it gets a 204.
  koaContext.status = lastEventID === END ? 204 : 200;
  if (lastEventID === END) return;

  koaContext.type = 'text/event-stream';
  koaContext.set({ 'Cache-Control': 'no-cache, no-transform', 'X-Accel-Buffering': 'no' });
  if (koaContext.method === 'HEAD' || !koaContext.writable) return;
  koaContext.respond = false;
  koaContext.flushHeaders();
  const offset = lastEventID === '' ? 0 : Number(lastEventID) + 1;
  const read = (signal: AbortSignal): AsyncIterable<unknown> => ctx.readStream(workflowID, key, { offset, signal });
  writeEvents(koaContext.res, offset, read).catch((error: unknown) => {
    if (!(error instanceof DBOSExecutorNotInitializedError)) ctx.logger.error('An event stream broke off', { error });
  });
}

/** A response that ends without the `end` event makes its client reconnect, perhaps to another process. */
async function writeEvents(
  response: ServerResponse,
  offset: number,
  read: (signal: AbortSignal) => AsyncIterable<unknown>,
): Promise<void> {
  const stopping = new AbortController();
  const { signal } = stopping;
  response.once('close', () => stopping.abort()).once(SERVER_CLOSING, () => stopping.abort());
  const heartbeat = setInterval(() => response.writableNeedDrain || response.write(':\n\n'), HEARTBEAT_MS).unref();
  try {
    for await (const value of read(signal)) {
      if (signal.aborted) return;
      if (!response.write(`id: ${offset++}\ndata: ${toJSON(value)}\n\n`)) await once(response, 'drain', { signal });
    }
    if (!signal.aborted) response.write(`event: ${END}\nid: ${END}\ndata: null\n\n`);
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    clearInterval(heartbeat);
    response.end();
  }
}
