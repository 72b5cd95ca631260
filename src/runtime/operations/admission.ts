import { checkRoles, type Identity } from '../../auth/roles';
import type { RegisteredFunction } from '../../decorators/registered-function';
import type { Registry } from '../../decorators/registry';
import { DBOSDataValidationError, messageOf } from '../../errors';
import { type ArgumentCheck, createArgumentCheck } from '../../validation/arguments';
import { type ArgumentMasks, argumentMasks } from '../../validation/masks';
import type { Eventually } from '../../support/eventually';

/** A call that has passed its checks: who it runs as, and its converted arguments. */
export interface Admitted {
  identity: Identity;
  args: unknown[];
}

/** The checks on entry to each function, prepared at launch so that bad set-up fails there. */
export class Admission {
  private readonly prepared = new Map<RegisteredFunction, { check: ArgumentCheck; masks?: ArgumentMasks }>();

  constructor(registry: Registry) {
    for (const fn of registry.functions)
      this.prepared.set(fn, { check: createArgumentCheck(fn), masks: argumentMasks(fn) });
  }

  /** Checks roles, then arguments. An ambient function's arguments are the compiler's business unless they came over HTTP. */
  admit(fn: RegisteredFunction, caller: Identity, given: unknown[], overHttp = false): Eventually<Admitted> {
    const identity = checkRoles(fn, caller);
    const check = fn.style === 'context' || overHttp ? this.prepared.get(fn)?.check : undefined;
    const args = check ? check(given) : given;
    const conclude = (checked: unknown[]): Admitted => ({ identity, args: applyInputSchema(fn, checked) });
    return Array.isArray(args) ? conclude(args) : Promise.resolve(args).then(conclude);
  }

  /** Whether a start that was made without the code lacks anything: checks, or the masks of its arguments. */
  hasChecks(fn: RegisteredFunction): boolean {
    const { style, requiredRoles, parameters, operation } = fn;
    if (this.masksOf(fn)) return true;
    const hasSchema = operation?.kind === 'workflow' && operation.config.inputSchema !== undefined;
    return hasSchema || requiredRoles.length > 0 || (style === 'context' && parameters.length > 0);
  }

  masksOf(fn: RegisteredFunction): ArgumentMasks | undefined {
    return this.prepared.get(fn)?.masks;
  }
}

function applyInputSchema({ operation, label }: RegisteredFunction, args: unknown[]): unknown[] {
  if (operation?.kind !== 'workflow' || !operation.config.inputSchema) return args;
  try {
    const parsed = operation.config.inputSchema.parse(args);
    return Array.isArray(parsed) ? parsed : args;
  } catch (error) {
    throw new DBOSDataValidationError(`The arguments of ${label} do not fit its inputSchema: ${messageOf(error)}`);
  }
}
