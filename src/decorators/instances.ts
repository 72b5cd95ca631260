import { inspect } from 'node:util';
import { DBOSConflictingRegistrationError, DBOSInitializationError } from '../errors';
import type { Logger } from '../telemetry/logger';
import { is } from './config-checks';

/** What initializers get at launch. */
export interface InitContext {
  readonly logger: Logger;
  /** Reads a dotted path under `application` in the configuration. */
  getConfig<T>(key: string): T | undefined;
  getConfig<T>(key: string, defaultValue: T): T;
  /** Runs one SQL statement on the application's database and returns its rows. */
  queryUserDB<Row>(sql: string, ...params: unknown[]): Promise<Row[]>;
  /** Creates the tables of the TypeORM entities. */
  createUserSchema(): Promise<void>;
  /** Drops the tables of the TypeORM entities. */
  dropUserSchema(): Promise<void>;
}

const instances: ConfiguredInstance[] = [];

/**
 * The base of classes whose instance methods are workflows, steps or transactions. Create each instance before launch,
 * under the same name in every process, so that any of them can resume its workflows.
 */
export abstract class ConfiguredInstance {
  constructor(readonly name: string) {
    const [, accepts] = is.text;
    if (name !== '' && !accepts(name)) {
      throw new DBOSInitializationError(
        `${new.target.name}: the name of an instance must be a string without NUL, not ${inspect(name)}. Pass it to super().`,
      );
    }
    if (instances.some((other) => other.constructor === new.target && other.name === name)) {
      throw new DBOSConflictingRegistrationError(
        `${new.target.name} already has an instance named ${JSON.stringify(name)}. Give each its own name.`,
      );
    }
    instances.push(this);
  }

  /** Runs at each launch, before any workflow or request. */
  initialize(_context: InitContext): Promise<void> | void {}
}

/** Creates and registers `new Class(name, ...args)`. */
export function configureInstance<T extends ConfiguredInstance, Args extends unknown[]>(
  Class: new (name: string, ...args: Args) => T,
  name: string,
  ...args: Args
): T {
  return new Class(name, ...args);
}

/** Every instance created in this process so far. */
export function declaredInstances(): readonly ConfiguredInstance[] {
  return instances;
}

/** Forgets all instances, so that the same names can be used again. */
export function forgetInstances(): void {
  instances.length = 0;
}
