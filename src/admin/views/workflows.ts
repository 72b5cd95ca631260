import { displayName } from '../../decorators/registry';
import { DBOSNonExistentWorkflowError, messageOf } from '../../errors';
import type { WorkflowFilter } from '../../runtime/management/filter';
import type { StepInfo, WorkflowStatus } from '../../runtime/management/status';
import type { Source } from '../management';
import { applies, type Repair } from '../repairs';
import { maskInput } from './masking';
import { type Plain, toPlain } from './plain';

/** A workflow without its payloads. The request is left out too, as its URL may hold masked arguments. */
export interface WorkflowSummary extends Omit<WorkflowStatus, 'input' | 'output' | 'error' | 'request' | 'masks'> {
  /** The function, as `Class.method`. */
  name: string;
  /** The repairs that would have an effect. */
  repairs: Repair[];
  errorMessage?: string;
}

/** A workflow with its payloads, masked. */
export interface WorkflowDetail extends WorkflowSummary {
  requestID?: string;
  input: Plain;
  output?: Plain;
  error?: Plain;
}

/** A step with its payloads, masked. It has an `error` only if it failed. */
export interface StepDetail extends Omit<StepInfo, 'output' | 'error'> {
  output?: Plain;
  error?: Plain;
}

const MESSAGE_ROOM = 300;

/** The workflows that match. Payloads are read only for those that failed, to say why. */
export async function findWorkflows(source: Source, filter: WorkflowFilter): Promise<WorkflowSummary[]> {
  const { management, registry } = source;
  const found = await management.listWorkflows({ ...filter, loadInput: false, loadOutput: false });
  const workflowIDs = found.filter(({ status }) => status === 'ERROR').map(({ workflowID }) => workflowID);
  const messages = new Map<string, string>();
  for (const failed of workflowIDs.length > 0 ? await management.listWorkflows({ workflowIDs, status: 'ERROR' }) : []) {
    const { secrets } = maskInput(failed, registry);
    messages.set(failed.workflowID, String(toPlain(messageOf(failed.error), { secrets, room: MESSAGE_ROOM })));
  }
  return found.map((workflow) => ({ ...summarize(workflow), errorMessage: messages.get(workflow.workflowID) }));
}

/** One workflow, and the means to read its steps. `room` is about how many characters to keep of each payload. */
export async function inspectWorkflow(
  { management, registry }: Source,
  workflowID: string,
  room?: number,
): Promise<{ workflow: WorkflowDetail; readSteps(page?: { limit: number; offset: number }): Promise<StepDetail[]> }> {
  const status = await management.getWorkflow(workflowID);
  if (!status) throw new DBOSNonExistentWorkflowError(workflowID);
  const { input, secrets } = maskInput(status, registry);
  const show = (value: unknown): Plain | undefined =>
    value === undefined ? undefined : toPlain(value, { secrets, room });
  return {
    workflow: {
      ...summarize(status),
      requestID: status.request?.requestID,
      input: toPlain(input, { room }),
      output: show(status.output),
      error: show(status.error),
    },
    readSteps: async (page) =>
      ((await management.listWorkflowSteps(workflowID, page)) ?? []).map((step) => ({
        ...step,
        output: show(step.output),
        error: step.error === null ? undefined : (show(step.error) ?? null),
      })),
  };
}

function summarize(workflow: WorkflowStatus): WorkflowSummary {
  const { input, output, error, request, masks, ...rest } = workflow;
  const { workflowClassName: className, workflowConfigName: instanceName, workflowName: name } = workflow;
  return {
    ...rest,
    name: displayName({ className, instanceName, name }),
    repairs: (['cancel', 'resume', 'fork'] as const).filter((action) => applies(action, workflow)),
  };
}
