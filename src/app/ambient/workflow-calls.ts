import type { StepConfig } from '../../decorators/configs';
import { rejecting } from '../../runtime/arguments';
import { runInlineStep } from '../../runtime/operations/call';
import { setEvent } from '../../runtime/operations/events';
import { recv } from '../../runtime/operations/messages';
import { deprecatePatch, patch } from '../../runtime/operations/patch';
import { closeStream, writeStream } from '../../runtime/operations/streams';
import { now, sleep, uuid, type WaitTimeout } from '../../runtime/operations/time';
import type { Duration } from '../../runtime/timing/duration';
import { ambientScope, scopeIfLaunched } from './current';
import { nameOfStep } from './registration';

/** The calls that workflow code makes. */
export interface WorkflowCalls {
  /** Runs a function as a step and records its result. In a step or outside workflows it is a plain call. */
  runStep<R>(fn: () => R, config?: StepConfig): Promise<Awaited<R>>;
  /** Sleeps durably. A number counts milliseconds; text such as `'24h'` says its own unit. */
  sleep(duration: Duration): Promise<void>;
  /** Sleeps durably for a number of milliseconds. */
  sleepms(duration: Duration): Promise<void>;
  /** Sleeps durably for a number of seconds. */
  sleepSeconds(duration: Duration): Promise<void>;
  /** The time in milliseconds since 1970, the same on replay. */
  now(): Promise<number>;
  /** A random UUID, the same on replay. */
  randomUUID(): Promise<string>;
  /** Takes the oldest message on a topic, waiting for one if need be. Null after the timeout (60 s by default). */
  recv<T>(topic?: string, timeout?: WaitTimeout): Promise<T | null>;
  /** Publishes a value for `getEvent`, in place of any earlier one under the key. */
  setEvent<T>(key: string, value: T): Promise<void>;
  /** Appends a value to a stream: once from a workflow, and on each attempt from a step. */
  writeStream<T>(key: string, value: T): Promise<void>;
  /** Ends a stream for its readers. */
  closeStream(key: string): Promise<void>;
  /** Guards a change to a workflow's code: true for runs that reach this point from now on, false for those that passed it. */
  patch(name: string): Promise<boolean>;
  /** Replaces `patch` once no run from before the patch is left. Always true. */
  deprecatePatch(name: string): Promise<boolean>;
}

const sleepms = (duration: Duration): Promise<void> => rejecting(() => sleep(scopeIfLaunched(), duration, 1));

/** The part of `DBOS` for workflow code. */
export const workflowCalls: WorkflowCalls = {
  runStep: (fn, config = {}) =>
    rejecting(() => runInlineStep(scopeIfLaunched(), nameOfStep(fn, config), config, fn)) as never,
  sleep: sleepms,
  sleepms,
  sleepSeconds: (duration) => rejecting(() => sleep(scopeIfLaunched(), duration, 1000)),
  now: () => now(scopeIfLaunched()),
  randomUUID: () => uuid(scopeIfLaunched()),
  recv: (topic, timeout) => rejecting(() => recv(ambientScope(), topic, timeout)),
  setEvent: (key, value) => rejecting(() => setEvent(ambientScope(), key, value)),
  writeStream: (key, value) => rejecting(() => writeStream(ambientScope(), key, value)),
  closeStream: (key) => rejecting(() => closeStream(ambientScope(), key)),
  patch: (name) => rejecting(() => patch(ambientScope(), name)),
  deprecatePatch: (name) => rejecting(() => deprecatePatch(ambientScope(), name)),
};
