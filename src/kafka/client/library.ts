/* eslint-disable @typescript-eslint/no-require-imports -- loaded on first use, and its internals have no types */
import type * as kafkajs from 'kafkajs';
import { type FetchedPartition, hideAbortedRecords } from './aborted-records';

/** kafkajs, with the socket factory that it uses by default. */
export type Library = typeof kafkajs & { openSocket: kafkajs.ISocketFactory };

interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests(this: RequestQueue): void;
}

interface Broker {
  fetch(this: Broker, request: unknown): Promise<{ responses: { partitions: FetchedPartition[] }[] }>;
}

let library: Library | undefined;

/** Loads kafkajs and corrects it, for the whole process. package.json pins the version that this was written for. */
export function loadLibrary(): Library {
  if (library) return library;
  const loaded = require('kafkajs') as typeof kafkajs;
  stopIdleTimer((require('kafkajs/src/network/requestQueue') as { prototype: RequestQueue }).prototype);
  filterFetches((require('kafkajs/src/broker') as { prototype: Broker }).prototype);
  (require('./codecs') as typeof import('./codecs')).addMissingCodecs(loaded);
  const openSocket = (require('kafkajs/src/network/socketFactory') as () => kafkajs.ISocketFactory)();
  return (library = { ...loaded, openSocket });
}

/** With nothing pending, each connection would set a timer with a negative delay again and again, for ever. */
function stopIdleTimer(queue: RequestQueue): void {
  const schedule = queue.scheduleCheckPendingRequests;
  queue.scheduleCheckPendingRequests = function () {
    if (this.pending.length > 0) schedule.call(this);
  };
}

function filterFetches(broker: Broker): void {
  const { fetch } = broker;
  broker.fetch = async function (request) {
    const reply = await fetch.call(this, request);
    for (const { partitions } of reply.responses) partitions.forEach(hideAbortedRecords);
    return reply;
  };
}
