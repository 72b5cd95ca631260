import { codeKey, type Registry } from '../../decorators/registry';
import type { WorkflowStatus } from '../../runtime/management/status';
import { MAX_SECRETS, MIN_SECRET_LENGTH } from '../../telemetry/redaction';
import { argumentMasks, maskArguments } from '../../validation/masks';
import { type Plain, toPlain } from './plain';

/** A workflow's arguments as people may see them, and the texts to remove from whatever else may repeat them. */
export function maskInput(workflow: WorkflowStatus, registry?: Registry): { input: unknown[]; secrets: string[] } {
  const { workflowClassName: className, workflowConfigName: instanceName, workflowName: name, input = [] } = workflow;
  const target = registry?.targets.get(codeKey({ className, instanceName, name }));
  const shown = maskArguments(input, { ...workflow.masks, ...(target && argumentMasks(target.fn)) });
  const masked = input.filter((value, index) => !Object.is(value, shown[index]));
  const secrets = new Set(textsIn(toPlain(masked)).filter((text) => text.length >= MIN_SECRET_LENGTH));
  return { input: shown, secrets: [...secrets].slice(0, MAX_SECRETS) };
}

function textsIn(value: Plain): string[] {
  if (value === null || typeof value === 'boolean') return [];
  return typeof value === 'object' ? Object.values(value).flatMap(textsIn) : [String(value)];
}
