// A proxy on loopback that holds back whatever a server sends, in order, for a set time.
const { once } = require('node:events');
const { connect, createServer } = require('node:net');
const { isMainThread, parentPort, Worker } = require('node:worker_threads');
const { serve } = require('./child');

/** Milliseconds on a clock that all threads share. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

/** Node's timers count whole milliseconds, and spinning would take a core. A thread can sleep for a fraction. */
function runAlarmClock() {
  const never = new Int32Array(new SharedArrayBuffer(4));
  parentPort.on('message', (due) => {
    Atomics.wait(never, 0, 0, Math.max(0, due - now()));
    parentPort.postMessage(null);
  });
}

function runProxy() {
  const alarm = new Worker(__filename);
  const held = [];
  let holdMs = 0;

  function hold(deliver) {
    if (held.push({ due: now() + holdMs, deliver }) === 1) alarm.postMessage(held[0].due);
  }

  alarm.on('message', () => {
    while (held.length > 0 && held[0].due <= now()) held.shift().deliver();
    if (held.length > 0) alarm.postMessage(held[0].due);
  });

  async function listen(host, port) {
    const proxy = createServer({ noDelay: true }, (client) => {
      const server = connect({ host, port, noDelay: true });
      client.on('data', (chunk) => server.write(chunk));
      server.on('data', (chunk) => hold(() => client.write(chunk)));
      // An error is followed by a close.
      client.on('error', () => {}).on('close', () => server.end());
      server.on('error', () => {}).on('close', () => hold(() => client.end()));
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    return proxy.address().port;
  }

  serve({ listen, holdFor: (ms) => void (holdMs = ms) });
}

if (isMainThread) runProxy();
else runAlarmClock();
