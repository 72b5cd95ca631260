import { checkName, rejecting } from './arguments';
import type { RuntimeCore } from './core';
import { getWorkflowInputs, getWorkflowStatus } from './management/inspect';
import type { WorkflowStatus } from './management/status';
import { awaitResult } from './operations/results';
import { siteOn } from './scope';

/** A workflow, wherever it runs. Inside another workflow, what these methods give is recorded. */
export interface WorkflowHandle<R = unknown> {
  readonly workflowID: string;
  /** The same as `workflowID`. */
  getWorkflowUUID(): string;
  /** Waits for the end, and returns the result or throws the error. It also throws if the workflow is cancelled or unknown. */
  getResult(): Promise<R>;
  /** Null if there is no workflow with this ID. */
  getStatus(): Promise<WorkflowStatus | null>;
  getWorkflowInputs<T extends unknown[] = unknown[]>(): Promise<T>;
}

/** It holds only the ID, so that keeping one keeps no workflow in memory. */
class Handle<R> implements WorkflowHandle<R> {
  readonly #runtime: RuntimeCore;

  constructor(
    runtime: RuntimeCore,
    readonly workflowID: string,
  ) {
    this.#runtime = runtime;
  }

  getWorkflowUUID(): string {
    return this.workflowID;
  }

  getResult(): Promise<R> {
    return rejecting(() => awaitResult<R>(siteOn(this.#runtime), this.workflowID));
  }

  getStatus(): Promise<WorkflowStatus | null> {
    return getWorkflowStatus(siteOn(this.#runtime), this.workflowID);
  }

  getWorkflowInputs<T extends unknown[]>(): Promise<T> {
    return getWorkflowInputs(siteOn(this.#runtime), this.workflowID) as Promise<T>;
  }
}

/** The handle of a workflow. It is not checked that the workflow exists. */
export function handleOf<R>(runtime: RuntimeCore, workflowID: string): WorkflowHandle<R> {
  return new Handle(runtime, checkName('A workflow ID', workflowID));
}
