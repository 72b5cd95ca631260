import { rejecting } from '../arguments';
import type { WorkflowFilter } from '../management/filter';
import { listWorkflows } from '../management/inspect';
import { invoke } from '../operations/invoke';
import { readStream, type ReadStreamOptions } from '../operations/streams';
import { type Invoker, methodsOf, type Starter, startWithHandle } from './invokers';
import { type OperationContext, StartingContext, type WorkflowContext } from './workflow-context';

/** What code outside workflows can do, as a handler or a test does. */
export class CallerContext extends StartingContext {
  /** Runs a step, transaction or procedure as a workflow of its own and gives its result. For a workflow it gives the handle. */
  invoke<T extends object>(target: T, workflowID?: string): Invoker<T, OperationContext> & Starter<T, WorkflowContext> {
    return methodsOf(
      target,
      () => this.scope,
      (scope, callee, args) =>
        (callee.fn.operation.kind === 'workflow' ? startWithHandle : invoke)(scope, callee, args, { workflowID }),
    );
  }

  /** The IDs of the workflows that match, newest first. */
  getWorkflows(filter: WorkflowFilter = {}): Promise<{ workflowUUIDs: string[] }> {
    return rejecting(async () => {
      const statuses = await listWorkflows(this.scope, {
        sortDesc: true,
        ...filter,
        loadInput: false,
        loadOutput: false,
      });
      return { workflowUUIDs: statuses.map((status) => status.workflowID) };
    });
  }

  /** The values of a workflow's stream, as they are written. It ends when the stream is closed or the workflow has ended. */
  readStream<T>(workflowID: string, key: string, options?: ReadStreamOptions): AsyncGenerator<T, void, unknown> {
    return readStream(this.scope, workflowID, key, options);
  }
}
