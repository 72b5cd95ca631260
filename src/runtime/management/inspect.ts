import { is } from '../../decorators/config-checks';
import { DBOSNonExistentWorkflowError, DBOSNotRegisteredError } from '../../errors';
import { checkName, checkOptions, isName } from '../arguments';
import type { RuntimeCore } from '../core';
import { recorded } from '../operations/recorded';
import type { Site } from '../scope';
import { selectSteps, selectWorkflows } from '../store/listing';
import { listVersions, promoteVersion, type VersionInfo } from '../store/versions';
import { Subject } from '../waiting/subjects';
import { checkFilter, type WorkflowFilter } from './filter';
import { type StepInfo, toStatus, toStepInfo, type WorkflowStatus } from './status';

/** The workflows that match, oldest first unless the filter says otherwise. */
export function listWorkflows(site: Site, filter: WorkflowFilter = {}): Promise<WorkflowStatus[]> {
  checkFilter(filter);
  return recorded(site, 'DBOS.listWorkflows', () => select(site.runtime, filter));
}

/** A workflow's status, or null if there is none with this ID. */
export function getWorkflowStatus(site: Site, workflowID: string): Promise<WorkflowStatus | null> {
  return recorded(site, 'DBOS.getStatus', async () => {
    const [status = null] = isName(workflowID) ? await select(site.runtime, { workflowIDs: [workflowID] }) : [];
    return status;
  });
}

/** The arguments that a workflow was started with. */
export function getWorkflowInputs(site: Site, workflowID: string): Promise<unknown> {
  return recorded(site, 'DBOS.getWorkflowInputs', async () => {
    const [row] = await site.runtime.readers.started.read({ id: workflowID });
    if (!row) throw new DBOSNonExistentWorkflowError(workflowID);
    return site.runtime.codec.decode(row.input);
  });
}

/** A workflow's operations in the order of their calls, or undefined if there is no workflow with this ID. */
export function listWorkflowSteps(
  site: Site,
  workflowID: string,
  page: { limit?: number; offset?: number } = {},
): Promise<StepInfo[] | undefined> {
  const { readers, database, codec } = site.runtime;
  checkOptions('listWorkflowSteps', page, { limit: is.wholeFrom(0), offset: is.wholeFrom(0) });
  return recorded(site, 'DBOS.listWorkflowSteps', async () => {
    const [workflow] = isName(workflowID) ? await readers.key.read({ id: workflowID }) : [];
    const rows = workflow && (await selectSteps(database, workflow.key, page.limit, page.offset));
    return rows && Promise.all(rows.map((row) => toStepInfo(codec, row)));
  });
}

/** The versions that have been launched, the latest first. */
export function listApplicationVersions(site: Site): Promise<VersionInfo[]> {
  return recorded(site, 'DBOS.listApplicationVersions', () => listVersions(site.runtime.database));
}

/** Makes a version the one that takes work without a version, as after a rollback. */
export function setLatestApplicationVersion(site: Site, version: string): Promise<void> {
  checkName('A version', version);
  return recorded(site, 'DBOS.setLatestApplicationVersion', async () => {
    if (!(await promoteVersion(site.runtime.database, version))) {
      throw new DBOSNotRegisteredError(`No process has been launched with the version ${JSON.stringify(version)}.`);
    }
    site.runtime.bus.publish(Subject.queues);
  });
}

async function select({ database, codec }: RuntimeCore, filter: WorkflowFilter): Promise<WorkflowStatus[]> {
  return Promise.all((await selectWorkflows(database, filter)).map((row) => toStatus(codec, row)));
}
