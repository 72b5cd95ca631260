import { readFileSync, readlinkSync } from 'node:fs';
import os from 'node:os';

/** A name that two processes share only if a process ID means the same to both. Empty where that cannot be known. */
export function hostIdentity(singleHost: boolean): string {
  if (singleHost) return 'local';
  try {
    return `${os.hostname()} ${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    return '';
  }
}

/** True only if no process has this ID. */
export function processIsGone(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
