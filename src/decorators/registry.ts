import { DBOSConflictingRegistrationError, DBOSInitializationError, DBOSNotRegisteredError } from '../errors';
import type { Operation } from './configs';
import { type ConfiguredInstance, declaredInstances } from './instances';
import {
  type AnyClass,
  type ClassMetadata,
  classMetadata,
  declarations,
  type FunctionMetadata,
  metadataOfFunction,
} from './metadata';
import { describeFunction, type RegisteredFunction } from './registered-function';

/** The names under which a workflow's code is stored and found again. */
export interface FunctionName {
  name: string;
  /** Empty for a free function. */
  className: string;
  /** Empty unless it is a method of a configured instance. */
  instanceName: string;
}

/** A registered function together with the object that it is called on. */
export interface Target extends FunctionName {
  fn: RegisteredFunction & { operation: Operation };
  self: unknown;
}

/** One string for the three parts of a name. The database builds the same string. */
export function codeKey({ className, instanceName, name }: FunctionName): string {
  return `${className}\x1f${instanceName}\x1f${name}`;
}

/** The reverse of `codeKey`. */
export function parseCodeKey(key: string): FunctionName {
  const [className = '', instanceName = '', name = ''] = key.split('\x1f');
  return { className, instanceName, name };
}

/** A name as people read it. */
export function displayName({ className, instanceName, name }: FunctionName): string {
  return `${className}${instanceName && `[${instanceName}]`}${className && '.'}${name}`;
}

/** The checked declarations that one runtime serves. */
export class Registry {
  readonly classes: readonly ClassMetadata[];
  readonly functions: readonly RegisteredFunction[];
  readonly instances: readonly ConfiguredInstance[];
  private readonly byMetadata: Map<FunctionMetadata, RegisteredFunction>;
  private readonly targetsByKey = new Map<string, Target>();
  private readonly targetsByFunction = new Map<RegisteredFunction, Target[]>();

  /** Takes the given classes with their ancestors, or else all that are declared, and every free function. */
  constructor(classes?: readonly AnyClass[]) {
    const selected = new Set((classes ?? declarations().classes).flatMap(lineage));
    this.classes = [...selected].map(classMetadata);
    this.instances = declaredInstances().filter(
      (instance) => !classes || lineage(instance.constructor).some((owner) => classes.includes(owner)),
    );
    const all = [...this.classes.flatMap((entry) => entry.methods), ...declarations().functions];
    this.functions = all.map(describeFunction);
    this.byMetadata = new Map(this.functions.map((fn) => [fn.metadata, fn]));
    for (const fn of this.functions) this.addTargets(fn);
  }

  /** Everything that can run as a workflow, by `codeKey`. */
  get targets(): ReadonlyMap<string, Target> {
    return this.targetsByKey;
  }

  /** The registered form of a decorated method or registered function. */
  functionOf(metadata: FunctionMetadata): RegisteredFunction {
    const fn = this.byMetadata.get(metadata);
    if (fn) return fn;
    throw new DBOSNotRegisteredError(
      `${metadata.owner ? `${metadata.owner.name}.` : ''}${metadata.key} is not part of the running application. ` +
        'Load it before launch, and list its class if you pass classes to createTestingRuntime.',
    );
  }

  /** What a call of a durable function on `self` runs. */
  targetOf(metadata: FunctionMetadata, self?: unknown): Target {
    const fn = this.functionOf(metadata);
    const targets = this.targetsByFunction.get(fn);
    const target = metadata.isStatic ? targets?.[0] : targets?.find((candidate) => candidate.self === self);
    if (target) return target;
    throw new DBOSNotRegisteredError(
      fn.operation
        ? `${fn.label} must be called on a ConfiguredInstance that was created before launch.`
        : `${fn.label} is not a workflow, transaction or step. Decorate it as one, or call it directly.`,
    );
  }

  /** What a call of a static or free function, given as users hold it, runs. */
  targetOfFunction(fn: unknown): Target {
    const metadata = metadataOfFunction(fn);
    if (metadata) return this.targetOf(metadata);
    throw new DBOSNotRegisteredError(
      `${typeof fn === 'function' ? fn.name || 'This function' : String(fn)} is not a registered workflow. ` +
        'Decorate it, or pass the function that DBOS.registerWorkflow returned.',
    );
  }

  private addTargets(fn: RegisteredFunction): void {
    if (!isDurable(fn)) return;
    const { owner, isStatic } = fn.metadata;
    const selves = isStatic
      ? []
      : this.instances.filter((self) => lineage(self.constructor).includes(owner as AnyClass));
    const base = { fn, name: fn.name, className: fn.className };
    const targets: Target[] = isStatic
      ? [{ ...base, instanceName: '', self: owner }]
      : selves.map((self) => ({ ...base, instanceName: self.name, self }));
    this.targetsByFunction.set(fn, targets);
    for (const target of targets) {
      if (this.targetsByKey.has(codeKey(target))) {
        throw new DBOSConflictingRegistrationError(
          `Two functions are registered as ${displayName(target)}. ` +
            'Rename one, or tell them apart with the name option or with @DBOS.className.',
        );
      }
      this.targetsByKey.set(codeKey(target), target);
    }
  }
}

function isDurable(fn: RegisteredFunction): fn is Target['fn'] {
  return fn.operation !== undefined;
}

/** A class and its ancestors. */
function lineage(target: AnyClass): AnyClass[] {
  if (typeof target !== 'function') throw new DBOSInitializationError(`Expected a class, not ${String(target)}.`);
  const parent = Object.getPrototypeOf(target) as AnyClass;
  return parent === Function.prototype || !parent.prototype ? [target] : [target, ...lineage(parent)];
}
