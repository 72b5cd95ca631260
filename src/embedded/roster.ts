import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { birthmarkOf } from './processes';

const LOCK_TIMEOUT_MS = 180_000;

/** One entry in a folder that lists live processes. The entries of killed processes do not count. */
export class RosterEntry {
  private readonly name: string;
  /** Entries that came along with a copy of the folder have another one. */
  private readonly folderID: string;

  constructor(private readonly directory: string) {
    mkdirSync(directory, { recursive: true });
    this.folderID = String(statSync(directory, { bigint: true }).ino);
    this.name = [this.folderID, process.pid, birthmarkOf(process.pid), randomUUID()].join('_');
  }

  add(): void {
    writeFileSync(join(this.directory, this.name), '');
  }

  remove(): void {
    rmSync(join(this.directory, this.name), { force: true });
  }

  /** The process IDs of the other entries. */
  others(): number[] {
    const live: number[] = [];
    for (const name of readdirSync(this.directory)) {
      if (name === this.name) continue;
      const [folderID, pid, birthmark] = name.split('_');
      if (folderID === this.folderID && birthmarkOf(Number(pid)) === birthmark) live.push(Number(pid));
      else rmSync(join(this.directory, name), { force: true });
    }
    return live;
  }
}

/**
 * Runs `work` while no other process does. Whoever adds its entry and then sees no other has the lock. Unlike a single
 * lock file, this leaves no race between two processes that both find a dead holder.
 */
export async function withLock<T>(directory: string, work: () => Promise<T>): Promise<T> {
  const entry = new RosterEntry(directory);
  const deadline = performance.now() + LOCK_TIMEOUT_MS;
  for (;;) {
    entry.add();
    try {
      const [rival] = entry.others();
      if (rival === undefined) return await work();
      if (performance.now() > deadline) throw new Error(`Process ${rival} does not release its lock in ${directory}.`);
    } finally {
      entry.remove();
    }
    await sleep(10 + Math.random() * 50);
  }
}
