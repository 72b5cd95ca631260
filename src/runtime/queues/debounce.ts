import { createHash } from 'node:crypto';
import { is } from '../../decorators/config-checks';
import { codeKey, type FunctionName } from '../../decorators/registry';
import { DBOSInvalidArgumentError } from '../../errors';
import { checkName, checkOptions } from '../arguments';
import { type StartWorkflowParams, TIMEOUT } from '../operations/start-params';
import { LONGEST_MS } from '../timing/duration';
import type { StartRow } from '../store/writes/start';

/** What all debouncers are given. */
export interface DebounceSettings {
  /** How the workflow is started once it is due. It takes no `enqueueOptions` apart from a version. */
  startWorkflowParams?: StartWorkflowParams;
  /** The workflow starts no later than this after the first call, however often the wait is restarted. */
  debounceTimeoutMs?: number;
}

/** Throws if a debouncer's settings are bad, or use what debouncing itself needs. */
export function checkDebounceSettings({ startWorkflowParams = {}, debounceTimeoutMs }: DebounceSettings): void {
  checkOptions('Debouncer', { debounceTimeoutMs }, { debounceTimeoutMs: TIMEOUT });
  const { applicationVersion, ...others } = startWorkflowParams.enqueueOptions ?? {};
  const [option] =
    Object.entries({ ...others, duplicationPolicy: startWorkflowParams.duplicationPolicy }).find(
      ([, value]) => value !== undefined,
    ) ?? [];
  if (option) throw new DBOSInvalidArgumentError(`Debouncer: a debounced workflow cannot have ${option}.`);
}

/** The fields that make a start a debounced one: a delayed workflow that later starts with the same key replace. */
export function debounceFields(
  workflow: FunctionName,
  key: string,
  periodMs: number,
  settings: DebounceSettings,
): Partial<StartRow> {
  checkName('A debounce key', key);
  checkOptions('debounce', { periodMs: periodMs ?? null }, { periodMs: is.positive });
  return {
    deduplication_id: `debounce-${createHash('sha256')
      .update(`${codeKey(workflow)}\x1f${key}`)
      .digest('base64url')}`,
    delay_ms: Math.min(periodMs, LONGEST_MS),
    debounce_limit_ms: settings.debounceTimeoutMs ?? LONGEST_MS,
  };
}
