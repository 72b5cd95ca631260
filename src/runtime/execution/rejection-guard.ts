import { currentScope, loggerOf } from '../scope';

let users = 0;

/** Node runs this in the context of the rejected promise, which tells whose it is. */
function onUnhandledRejection(reason: unknown): void {
  const scope = currentScope();
  if (scope?.execution) {
    if (scope.execution.driven) {
      loggerOf(scope).debug(reason, { note: 'A promise in this workflow was rejected before anything awaited it.' });
    }
    return;
  }
  // Having a listener switches Node's own handling off, so do what it would have done.
  if (process.listenerCount('unhandledRejection') > 1) return;
  const flags = [...process.execArgv, process.env.NODE_OPTIONS ?? ''].join(' ');
  if (!/--unhandled-rejections[= ](warn|none)/.test(flags)) throw reason;
}

/** Without a listener, Node warns each time that such a promise is awaited after all. */
function onRejectionHandled(): void {}

/**
 * Keeps a workflow's branch that fails before it is awaited from ending the process, and with it every other workflow,
 * again after each recovery. Other unhandled rejections end the process as usual. Returns the function that undoes this.
 */
export function guardAgainstWorkflowRejections(): () => void {
  if (users++ === 0) process.on('unhandledRejection', onUnhandledRejection).on('rejectionHandled', onRejectionHandled);
  return () => {
    if (--users === 0)
      process.off('unhandledRejection', onUnhandledRejection).off('rejectionHandled', onRejectionHandled);
  };
}
