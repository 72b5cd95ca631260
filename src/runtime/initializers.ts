import { INITIALIZER } from '../decorators/operations';
import { DBOSInitializationError, messageOf } from '../errors';
import { createInitContext } from './contexts/init-context';
import type { Runtime } from './runtime';
import { outsideScope, runInScope, type Scope } from './scope';
import { within } from './timing/within';

const PATIENCE_MS = 1000;

/**
 * Runs the instances' `initialize` methods and then the `@DBOSInitializer` methods, one after another. If one of them
 * waits for a workflow that does not end by itself, as an interrupted or queued one, `takeUpWork` is called early.
 */
export async function runInitializers(runtime: Runtime, takeUpWork: () => void): Promise<void> {
  const context = createInitContext(runtime);
  let holdingWorkBack = true;
  const scopeOf = (label: string): Scope => ({
    ...outsideScope(runtime),
    onWait: (wait) =>
      void within(PATIENCE_MS, wait).then((ended) => {
        if (ended || !holdingWorkBack) return;
        holdingWorkBack = false;
        runtime.logger.warn(
          `${label} waits for a workflow, so this process takes up work before its set-up has finished.`,
        );
        takeUpWork();
      }),
  });
  const run = async (label: string, initialize: () => unknown): Promise<void> => {
    try {
      await runInScope(scopeOf(label), initialize);
    } catch (cause) {
      throw new DBOSInitializationError(`${label} failed: ${messageOf(cause)}`, { cause });
    }
  };
  for (const instance of runtime.registry.instances) {
    await run(`${instance.constructor.name}[${instance.name}].initialize`, () => instance.initialize(context));
  }
  for (const { metadata, label, operation } of runtime.registry.functions) {
    if (metadata.notes.all(INITIALIZER).length === 0) continue;
    if (!metadata.isStatic || operation) {
      throw new DBOSInitializationError(
        `${label}: an initializer must be a static method, and no workflow, transaction or step.`,
      );
    }
    const owner = metadata.owner as object;
    await run(label, () => Reflect.apply(Reflect.get(owner, metadata.key) as () => unknown, owner, [context]));
  }
  holdingWorkBack = false;
}
