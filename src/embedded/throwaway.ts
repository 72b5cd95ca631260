import { spawn, type ChildProcess } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Cluster } from './cluster';
import type { EmbeddedServer } from './shared-server';

/** Starts a server in a temporary folder. Both go away on `close`, or when this process ends in any way. */
export async function startThrowawayServer(maxConnections?: number): Promise<EmbeddedServer & { cluster: Cluster }> {
  const cluster = new Cluster(mkdtempSync(join(tmpdir(), 'holdfast-')), { maxConnections, temporary: true });
  const sweeper = process.platform === 'win32' ? undefined : startSweeper(cluster);
  let closing: Promise<void> | undefined;
  const discard = async (): Promise<void> => {
    await cluster.stop('QUIT');
    await rm(cluster.directory, { recursive: true, force: true, maxRetries: 5 });
    sweeper?.kill();
  };
  try {
    await cluster.start();
  } catch (error) {
    await discard();
    throw error;
  }
  return { cluster, url: cluster.url, close: () => (closing ??= discard()) };
}

/** A shell that cleans up when its input closes. Unlike an exit hook, it works after a kill and inside Jest. */
function startSweeper(cluster: Cluster): ChildProcess {
  const script = 'read line; sleep 1; read pid < "$1/postmaster.pid" && kill -QUIT "$pid"; sleep 1; rm -rf "$2"';
  const sweeper = spawn('/bin/sh', ['-c', script, 'holdfast-sweeper', cluster.dataDirectory, cluster.directory], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  // Postgres needs the same shell, and reports its absence.
  sweeper.on('error', () => undefined).unref();
  (sweeper.stdin as Socket).unref();
  return sweeper;
}
