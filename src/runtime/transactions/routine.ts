import type { Identity } from '../../auth/roles';
import type { Logger } from '../../telemetry/logger';
import type { ErrorClass } from '../codec/error-classes';
import type { HttpRequest } from '../request';

/** A stored procedure as a function in the database. */
export interface Routine {
  /** Derived from its code. */
  name: string;
  /** The error classes that its code contains. */
  errorClasses: readonly ErrorClass[];
  /** These can be large or hold credentials, so they are sent only to code that mentions them. */
  usesRequest: boolean;
  usesConfig: boolean;
  /** Names a value that was compiled in and has changed in this process since. */
  findChangedConstant(): string | undefined;
  /** The warnings that were logged for it. */
  warnings: Set<string>;
}

/** What a routine is called with, in the codec's default encoding. */
export interface RoutineInput {
  args: unknown[];
  identity: Identity;
  workflowID: string;
  request?: HttpRequest;
  application?: Record<string, unknown>;
  maxPayloadBytes: number;
  /** For each of `errorClasses`, the name under which it is registered. */
  errorNames: (string | null)[];
}

/** What a routine returns. Texts are in the codec's default encoding. */
export interface RoutineOutput {
  /** If not, its writes have been rolled back. */
  ok: boolean;
  /** What the procedure returned or threw. */
  result: string | null;
  /** A `RoutineReport`. */
  report: string;
}

/** What else happened in a routine. */
export interface RoutineReport {
  logs: [level: keyof Logger, message: unknown, fields?: Record<string, unknown>][];
  /** From the codec. */
  warnings: string[];
  /** The error of the statement that failed, whatever the procedure made of it. */
  sqlError?: Error;
}

/** The offsets of the local time zone at some instants, by which two zones are compared. */
export function zoneOffsets(): string {
  const offsets: number[] = [];
  for (let year = 2000; year <= 2020; year += 5) {
    for (let week = 0; week < 52; week++) offsets.push(new Date(Date.UTC(year, 0, week * 7)).getTimezoneOffset());
  }
  return offsets.join();
}
