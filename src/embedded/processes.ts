import { existsSync, readFileSync } from 'node:fs';

/** Whether /proc describes processes, as on Linux. Elsewhere a process ID is all there is to go by. */
export const hasProc = existsSync('/proc/self/stat');

/** Tells a live process from an earlier one that had its ID; undefined if it is dead. */
export function birthmarkOf(pid: number): string | undefined {
  if (!hasProc) return exists(pid) ? '0' : undefined;
  const stat = readProc(`${pid}/stat`);
  if (stat === undefined) return undefined;
  // The fields after the program's name, which may hold spaces: the state is the first, the start time the 20th.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (fields[0] === 'Z') return undefined;
  return `${fields[19]}.${readProc('sys/kernel/random/boot_id')?.slice(0, 8)}`;
}

/** Whether the process lives and, where that can be seen, was started with `argument`. */
export function runsWithArgument(pid: number, argument: string): boolean {
  return hasProc ? (readProc(`${pid}/cmdline`) ?? '').split(/[\0 ]/).includes(argument) : exists(pid);
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

function readProc(path: string): string | undefined {
  return readIfPresent(`/proc/${path}`);
}

/** The text of a file, or undefined if the file, or the process that it describes, is gone. */
export function readIfPresent(file: string): string | undefined {
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ESRCH') return undefined;
    throw error;
  }
}
