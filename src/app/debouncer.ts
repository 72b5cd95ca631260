import type { ConfiguredInstance } from '../decorators/instances';
import { metadataOfFunction } from '../decorators/metadata';
import { rejecting } from '../runtime/arguments';
import { startWithHandle } from '../runtime/contexts/invokers';
import type { RuntimeCore } from '../runtime/core';
import { handleOf, type WorkflowHandle } from '../runtime/handle';
import { describeByName } from '../runtime/operations/enqueue';
import { storeWorkflow } from '../runtime/operations/store-workflow';
import { checkDebounceSettings, debounceFields, type DebounceSettings } from '../runtime/queues/debounce';
import { ambientScope } from './ambient/current';
import type { CallerArguments } from './ambient/starting';
import { functionNameOf, type WorkflowReference } from './calls/workflow-reference';
import { coreOf, type DBOSClient } from './client';

/** What a `Debouncer` starts, and how. */
export interface DebouncerConfig<Args extends unknown[], R> extends DebounceSettings {
  workflow: (...args: Args) => Promise<R>;
  /** The configured instance, if the workflow is a method of one. */
  instance?: ConfiguredInstance;
}

/** Starts a workflow only once the calls for a key have paused. */
export class Debouncer<Args extends unknown[], R> {
  readonly #config: DebouncerConfig<Args, R>;

  constructor(config: DebouncerConfig<Args, R>) {
    checkDebounceSettings(config);
    this.#config = config;
  }

  /** Restarts the wait for `key`. All calls up to the workflow's start share one handle, and the last one's arguments win. */
  debounce(key: string, periodMs: number, ...args: CallerArguments<Args>): Promise<WorkflowHandle<R>> {
    return rejecting(() => {
      const { workflow, instance, startWorkflowParams } = this.#config;
      const scope = ambientScope();
      const { registry } = scope.runtime;
      const metadata = instance && metadataOfFunction(workflow);
      const target = metadata ? registry.targetOf(metadata, instance) : registry.targetOfFunction(workflow);
      const row = debounceFields(target, key, periodMs, this.#config);
      return startWithHandle(scope, target, args, { ...startWorkflowParams, row });
    });
  }
}

/** A `Debouncer` for a program that does not have the workflow's code. */
export class DebouncerClient {
  readonly #runtime: RuntimeCore;
  readonly #config: WorkflowReference & DebounceSettings;

  constructor(client: DBOSClient, config: WorkflowReference & DebounceSettings) {
    checkDebounceSettings(config);
    this.#runtime = coreOf(client);
    this.#config = config;
  }

  /** Restarts the wait for `key`. All calls up to the workflow's start share one handle, and the last one's arguments win. */
  async debounce<R = unknown>(key: string, periodMs: number, ...args: unknown[]): Promise<WorkflowHandle<R>> {
    const runtime = this.#runtime;
    const name = functionNameOf(this.#config);
    const fields = debounceFields(name, key, periodMs, this.#config);
    const row = await describeByName(runtime, name, args, this.#config.startWorkflowParams ?? {});
    return handleOf(runtime, await storeWorkflow(runtime, { ...row, ...fields }, {}));
  }
}
