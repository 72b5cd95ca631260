import { createContext, runInContext } from 'node:vm';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { afterFile } from '../support';

const CONNECTION_THREAD = `
  const { url, port, answered, pgPath } = require('node:worker_threads').workerData;
  const client = new (require(pgPath).Client)(url);
  const connected = client.on('error', () => {}).connect();
  port.on('message', async ([sql, params]) => {
    try {
      await connected;
      const { fields, rows, rowCount } = [await client.query(sql, params)].flat().at(-1);
      port.postMessage({ result: fields.length > 0 ? rows : (rowCount ?? 0) });
    } catch (error) {
      port.postMessage({ error: { ...error, message: error.message } });
    }
    Atomics.store(answered, 0, 1);
    Atomics.notify(answered, 0);
  });`;

/**
 * Runs routines as PLV8 does, on a server without it: in a realm that has only JavaScript's own globals, in one
 * synchronous call, with a blocking `plv8.execute` on a real connection.
 */
export function plv8StandIn(url: string) {
  const { port1, port2 } = new MessageChannel();
  const answered = new Int32Array(new SharedArrayBuffer(4));
  const workerData = { url, port: port2, answered, pgPath: require.resolve('pg') };
  const worker = new Worker(CONNECTION_THREAD, { eval: true, workerData, transferList: [port2] });
  afterFile(() => worker.terminate());

  function send(sql: string, params?: unknown[]) {
    Atomics.store(answered, 0, 0);
    port1.postMessage([sql, params]);
    // The notification for the previous answer may come only now.
    while (Atomics.load(answered, 0) === 0) {
      if (Atomics.wait(answered, 0, 0, 60_000) === 'timed-out') throw new Error(`No answer to ${sql}`);
    }
    const { result, error } = receiveMessageOnPort(port1)!.message;
    if (!error) return result;
    throw Object.assign(new Error(error.message), {
      sqlerrcode: error.code,
      detail: error.detail ?? null,
      hint: error.hint ?? null,
      schema_name: error.schema ?? null,
      table_name: error.table ?? null,
      column_name: error.column ?? null,
      datatype_name: error.dataType ?? null,
      constraint_name: error.constraint ?? null,
    });
  }

  function subtransaction(body: () => unknown) {
    send('savepoint inner_work');
    try {
      return body();
    } catch (error) {
      send('rollback to inner_work');
      throw error;
    } finally {
      send('release inner_work');
    }
  }

  const execute = (sql: string, params?: unknown[]) => subtransaction(() => send(sql, params));
  const realm = createContext({ plv8: { execute, subtransaction } });
  return (code: string, input: string) => {
    send('begin');
    try {
      return runInContext(`(function (input) {${code}\n})`, realm)(input);
    } finally {
      send('commit');
    }
  };
}
