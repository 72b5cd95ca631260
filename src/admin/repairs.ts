import type { StepInfo, WorkflowStatus } from '../runtime/management/status';
import type { Management } from './management';

/** What can be done to workflows. */
export type Repair = 'cancel' | 'resume' | 'fork' | 'delete';

/** How to do it. Each repair reads the options that concern it. */
export interface RepairOptions {
  /** Cancel or delete their descendants too. */
  children?: boolean;
  /** Where a fork begins. Default: where each workflow failed. */
  startStep?: number;
  /** Leave out workflows that have a fork, so that a repeated bulk fork does nothing twice. */
  skipForked?: boolean;
  /** The ID of the fork of a single workflow. */
  newWorkflowID?: string;
  applicationVersion?: string;
  queueName?: string;
}

/** What became of one workflow. */
export interface RepairResult {
  workflowID: string;
  done: boolean;
  /** Why it was not done. */
  reason?: string;
  forkID?: string;
}

/** Whether a repair has an effect on a workflow in this state. */
export function applies(action: Repair, { status, resumable }: WorkflowStatus): boolean {
  if (action === 'cancel') return status === 'ERROR' ? resumable : status !== 'SUCCESS' && status !== 'CANCELLED';
  if (action === 'resume') return resumable || status === 'ENQUEUED' || status === 'DELAYED';
  return true;
}

/** Repairs workflows, and tells for each whether there was anything to do, which the management calls do not. */
export async function repair(
  management: Management,
  action: Repair,
  workflowIDs: readonly string[],
  { children, skipForked, startStep, newWorkflowID, applicationVersion, queueName }: RepairOptions,
): Promise<RepairResult[]> {
  const found = await management.listWorkflows({ workflowIDs, loadInput: false, loadOutput: false });
  const byID = new Map(found.map((workflow) => [workflow.workflowID, workflow]));
  const results = [...new Set(workflowIDs)].map((workflowID): RepairResult => {
    const workflow = byID.get(workflowID);
    if (!workflow) return { workflowID, done: false, reason: 'There is no workflow with this ID.' };
    if (skipForked && workflow.wasForkedFrom) return { workflowID, done: false, reason: 'It has been forked before.' };
    // A workflow that has ended may still have running children.
    if (applies(action, workflow) || (action === 'cancel' && children)) return { workflowID, done: true };
    const remedy = action === 'resume' && workflow.status === 'ERROR' ? ' Fork it to try again.' : '';
    return { workflowID, done: false, reason: `Its status is ${workflow.status}.${remedy}` };
  });
  const chosen = results.filter((result) => result.done);
  const ids = chosen.map((result) => result.workflowID);
  if (action === 'cancel') await management.cancelWorkflows(ids, { cancelChildren: children });
  if (action === 'resume') await management.resumeWorkflows(ids, { queueName });
  if (action === 'delete') await management.deleteWorkflows(ids, children);
  if (action === 'fork') {
    const forks = [];
    for (const workflowID of ids) {
      const step = startStep ?? stepToRetry((await management.listWorkflowSteps(workflowID)) ?? []);
      forks.push({ workflowID, startStep: step, newWorkflowID });
    }
    const forkIDs = await management.forkWorkflows(forks, { applicationVersion, queueName });
    chosen.forEach((result, index) => (result.forkID = forkIDs[index]));
  }
  return results;
}

/** The last step that failed, or else the one after the last that finished, so that as little as possible runs twice. */
function stepToRetry(steps: StepInfo[]): number {
  const failed = steps.findLast((step) => step.error !== null);
  // Gaps and unfinished waits before that are no unfinished work: a timeout takes a position, and a race has losers.
  if (!failed) return (steps.findLast((step) => step.completedAtEpochMs !== undefined)?.functionID ?? -1) + 1;
  // Waiting again for a child that has failed would fail again, so the child is started again.
  const start = failed.childWorkflowID && steps.find((step) => step.childWorkflowID === failed.childWorkflowID);
  return (start || failed).functionID;
}
