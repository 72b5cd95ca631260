import { INITIALIZER } from '../decorators/operations';
import { DBOSInitializationError, messageOf } from '../errors';
import { createInitContext } from './contexts/init-context';
import type { Runtime } from './runtime';
import { outsideScope, runInScope } from './scope';

/** Runs the instances' `initialize` methods and then the `@DBOSInitializer` methods, one after another. */
export async function runInitializers(runtime: Runtime): Promise<void> {
  const context = createInitContext(runtime);
  const run = async (label: string, initialize: () => unknown): Promise<void> => {
    try {
      await runInScope(outsideScope(runtime), initialize);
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
}
