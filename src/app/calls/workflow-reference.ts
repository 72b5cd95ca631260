import type { FunctionName } from '../../decorators/registry';
import { checkName } from '../../runtime/arguments';

/** Names a workflow for a program that does not have its code. */
export interface WorkflowReference {
  workflowName: string;
  /** Required for a method. */
  workflowClassName?: string;
  /** Required for a method of a configured instance. */
  workflowConfigName?: string;
}

/** Checks a reference and puts it in the engine's form. */
export function functionNameOf({
  workflowName,
  workflowClassName,
  workflowConfigName,
}: WorkflowReference): FunctionName {
  return {
    name: checkName('workflowName', workflowName),
    className: workflowClassName ? checkName('workflowClassName', workflowClassName) : '',
    instanceName: workflowConfigName ? checkName('workflowConfigName', workflowConfigName) : '',
  };
}
