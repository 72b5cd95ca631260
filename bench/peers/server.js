const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { createServer } = require('node:net');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { threeStepCalls } = require('../lib/callers');
const { serve } = require('../lib/child');
const { peakMegabytes } = require('../lib/memory');

const HOST = '127.0.0.1';

/** Some different ports that are free on loopback. */
async function freePorts(count) {
  const probes = Array.from({ length: count }, () => createServer().listen(0, HOST));
  await Promise.all(probes.map((probe) => once(probe, 'listening')));
  const ports = probes.map((probe) => probe.address().port);
  await Promise.all(probes.map((probe) => once(probe.close(), 'close')));
  return ports;
}

/** Starts a peer's server in an empty directory. Both are gone when this process ends. */
function startServer(command, args, env) {
  const cwd = mkdtempSync(join(tmpdir(), 'holdfast-peer-'));
  // Nothing is inherited, so that no setting of the user's points the server elsewhere.
  const server = spawn(command, args, { cwd, env: { HOME: cwd, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [server.stdout, server.stderr])
    stream.on('data', (text) => (output = (output + text).slice(-4000)));
  server.on('exit', (code, signal) => {
    throw new Error(`${command} ended with ${signal ?? code}:\n${output}`);
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  process.on('exit', () => {
    server.kill('SIGKILL');
    rmSync(cwd, { recursive: true, force: true, maxRetries: 5 });
  });
  return server;
}

/** Repeats `attempt` until a starting server lets it succeed. */
async function whenReady(attempt) {
  for (const deadline = Date.now() + 60_000; ; await sleep(100)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Serves the three-step benchmark. `launch` gives the server's process and the function that runs one workflow. */
function servePeer(launch) {
  let peer;
  const { run } = threeStepCalls((n) => peer.threeSteps(n));
  serve({
    async launch() {
      peer = await launch();
      await whenReady(() => peer.threeSteps(0));
    },
    run: async (...args) => ({ ...(await run(...args)), "server's peak RSS MiB": peakMegabytes(peer.server.pid) }),
  });
}

module.exports = { freePorts, HOST, servePeer, startServer, whenReady };
