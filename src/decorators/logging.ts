import { noteOnParameter } from './decorate';
import type { ParameterDecorator } from './metadata';
import { Note } from './notes';

/** How an argument appears in traces, logs, error messages and the dashboard. */
export enum LogMasks {
  /** As it is. */
  NONE = 'NONE',
  /** As a hash, by which equal values can be recognised. A value that is easy to guess can be found from its hash. */
  HASH = 'HASH',
  /** Not at all. */
  SKIP = 'SKIP',
}

/** How an argument is masked. */
export const LOG_MASK = new Note<LogMasks>('@LogMask or @SkipLogging');

/** Masks an argument wherever Holdfast shows it. */
export function LogMask(mask: LogMasks): ParameterDecorator {
  return noteOnParameter(LOG_MASK, mask);
}

/** Leaves an argument out wherever Holdfast would show it. Takes no parentheses. */
export const SkipLogging: ParameterDecorator = LogMask(LogMasks.SKIP);
