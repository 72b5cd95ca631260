/** The first half of the engine's advisory lock keys ("Hold"). The second is 0 for migrations, or names a worker. */
export const ADVISORY_LOCK_CLASS = 0x486f6c64;

/** The SQLSTATEs that the engine branches on. */
export const SqlState = {
  uniqueViolation: '23505',
  readOnlyTransaction: '25006',
  inFailedTransaction: '25P02',
  idleInTransactionTimeout: '25P03',
  transactionTimeout: '25P04',
  serializationFailure: '40001',
  deadlock: '40P01',
  insufficientPrivilege: '42501',
  lockNotAvailable: '55P03',
  queryCanceled: '57014',
  /** Raised by `holdfast.checkpoint`. */
  notOwner: 'HF001',
} as const;

/** Whether Postgres gave up a transaction because of another one, so that trying again is right. */
export function isConflict(code: string | undefined): boolean {
  return code === SqlState.serializationFailure || code === SqlState.deadlock;
}

/** Whether the server is out of disk, memory or connections. */
export function isShortage(code: string | undefined): boolean {
  return /^53[0-3]/.test(code ?? '');
}

/** Whether one of the engine's own statements failed because the server is going down, coming up, cut off or short. */
export function isOutage(code: string | undefined): boolean {
  return /^(08|57P|58)/.test(code ?? '') || isShortage(code);
}

/** SQL for a timestamp as milliseconds since 1970. */
export function epochMs(timestamp: string): string {
  return `floor(extract(epoch from ${timestamp}) * 1000)::float8`;
}
