import { randomUUID } from 'node:crypto';

let latest = { ms: 0, prefix: '' };

/** A UUID of version 7. It begins with the time, so new IDs go to a few pages of their index and not all over it. */
export function newWorkflowID(): string {
  const ms = Date.now();
  if (ms !== latest.ms) {
    const hex = ms.toString(16).padStart(12, '0');
    latest = { ms, prefix: `${hex.slice(0, 8)}-${hex.slice(8)}-7` };
  }
  return latest.prefix + randomUUID().slice(latest.prefix.length);
}
