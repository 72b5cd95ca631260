import { types } from 'node:util';
import { codeKey, type Target } from '../decorators/registry';
import type { RuntimeCore } from '../runtime/core';
import { Runtime } from '../runtime/runtime';
import type { ScheduleRow } from '../runtime/store/schedules';
import type { StartRow } from '../runtime/store/writes/start';
import { announceWork } from '../runtime/waiting/announcements';

/** Each run holds a copy of the context. */
const MOST_BATCH_SIZE = 2_000_000;

/** How many runs of a schedule may go into one statement, `most` at most. */
export function batchLength({ context }: ScheduleRow, most: number): number {
  return Math.max(1, Math.min(most, Math.floor(MOST_BATCH_SIZE / (context?.length ?? 1))));
}

/** The workflow of a schedule, if this process has its code. */
export function targetOf(runtime: RuntimeCore, { class_name, workflow_name }: ScheduleRow): Target | undefined {
  if (!(runtime instanceof Runtime)) return undefined;
  return runtime.registry.targets.get(codeKey({ className: class_name, instanceName: '', name: workflow_name }));
}

/** The rows that start a schedule's workflow for these times. They have no version, so the latest runs them. */
export async function describeRuns(
  runtime: RuntimeCore,
  schedule: ScheduleRow,
  times: readonly number[],
  idMark = '',
): Promise<StartRow[]> {
  const { name, queue } = schedule;
  const isPartitioned = queue !== null && (await runtime.queues.check(queue, (settings) => settings.partitioned));
  const target = targetOf(runtime, schedule);
  const second = schedule.declared ? new Date(runtime.clock.now()) : await runtime.codec.decode(schedule.context);
  return Promise.all(
    times.map(async (time) => ({
      id: `sched-${name}-${idMark}${new Date(time).toISOString()}`,
      name: schedule.workflow_name,
      class_name: schedule.class_name,
      instance_name: '',
      input: await encodeArguments(runtime, [new Date(time), second]),
      checked: false,
      masks: target && runtime instanceof Runtime ? runtime.admission.masksOf(target.fn) : undefined,
      schedule_name: name,
      queue: queue ?? undefined,
      partition_key: isPartitioned ? name : undefined,
    })),
  );
}

/** Tells the dispatchers of runs that have been stored. */
export function announceRuns(runtime: RuntimeCore, [run]: readonly StartRow[]): void {
  if (run) announceWork(runtime, run);
}

/** A custom serializer gets the values themselves, unless it would turn the slot's Date into something else. */
async function encodeArguments({ codec, settings }: RuntimeCore, [slot, second]: [Date, unknown]): Promise<string> {
  const args = second === undefined ? [slot] : [slot, second];
  const text = await codec.encode(args);
  if (!settings.serializer || types.isDate(((await codec.decode(text)) as unknown[])[0])) return text;
  return codec.encodeExactly(args);
}
