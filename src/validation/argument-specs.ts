import { inspect } from 'node:util';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import {
  ARG_DATE,
  ARG_NAME,
  ARG_REQUIRED,
  ARG_SCHEMA,
  ARG_VARCHAR,
  DEFAULT_ARG_REQUIRED,
} from '../decorators/arguments';
import { ROUTE } from '../decorators/http';
import { LOG_MASK, LogMasks } from '../decorators/logging';
import type { Parameter, RegisteredFunction } from '../decorators/registered-function';
import { DBOSInitializationError } from '../errors';
import { kindOf, type TypeKind } from './conversions';
import { acceptsUndefined, isStandardSchema } from './schemas';

/** How an argument is hidden. */
export type Mask = 'HASH' | 'SKIP';

/** Everything that is declared about one argument. */
export interface ArgumentSpec {
  /** Its place among the arguments, not counting a context. */
  index: number;
  /** Its outside name. A destructured parameter without `@ArgName` is `argument1`, `argument2`, ... */
  name: string;
  /** For a rest parameter, `kind` and `maxLength` describe each item, and `schema` the whole list. */
  isRest: boolean;
  kind: TypeKind;
  required: boolean;
  maxLength?: number;
  schema?: StandardSchemaV1;
  /** The schema has an answer of its own for an absent value, such as a default. */
  schemaTakesAbsent: boolean;
  mask?: Mask;
}

const cache = new WeakMap<RegisteredFunction, readonly ArgumentSpec[]>();

/** What a function's declaration and decorators say about its arguments. Throws if they contradict each other. */
export function argumentSpecs(fn: RegisteredFunction): readonly ArgumentSpec[] {
  let specs = cache.get(fn);
  if (!specs) cache.set(fn, (specs = fn.parameters.map((parameter) => describeArgument(fn, parameter))));
  return specs;
}

/** Names a parameter in a message about bad set-up. */
export function placeOf(fn: RegisteredFunction, { name, index }: Parameter): string {
  return `${fn.label}, parameter ${name ?? index + 1}`;
}

function describeArgument(fn: RegisteredFunction, parameter: Parameter): ArgumentSpec {
  const { index, notes, isRest } = parameter;
  const place = placeOf(fn, parameter);
  const refuse = (problem: string): never => {
    throw new DBOSInitializationError(`${place}: ${problem}.`);
  };
  const name = notes.one(ARG_NAME, place) ?? parameter.name ?? `argument${index + 1}`;
  const maxLength = notes.one(ARG_VARCHAR, place);
  const schema = notes.one(ARG_SCHEMA, place);
  const mask = notes.one(LOG_MASK, place);
  const isDate = notes.one(ARG_DATE, place);
  const isVarchar = notes.all(ARG_VARCHAR).length > 0;

  if (typeof name !== 'string' || name === '') refuse('@ArgName needs a string that is not empty');
  if (isVarchar && !(Number.isInteger(maxLength) && Number(maxLength) > 0)) {
    refuse(`@ArgVarchar needs a whole number above 0, not ${inspect(maxLength)}`);
  }
  if (notes.all(ARG_SCHEMA).length > 0 && !isStandardSchema(schema)) {
    refuse('@ArgSchema needs a Standard Schema, such as one from Zod, Valibot or ArkType, defined above the class');
  }
  if (notes.all(LOG_MASK).length > 0 && !Object.values<unknown>(LogMasks).includes(mask)) {
    refuse(`@LogMask needs one of LogMasks.NONE, HASH and SKIP, not ${inspect(mask)}`);
  }
  if (isDate && isVarchar) refuse('it has both @ArgDate and @ArgVarchar; keep one');

  // For a rest parameter, tsc emits the type of an item, but other compilers emit Array.
  const emitted = emittedKind(fn, parameter, schema !== undefined);
  const declared = isRest && emitted === 'array' ? 'any' : emitted;
  const kind = isDate ? 'date' : isVarchar ? 'string' : declared;
  if (declared !== 'any' && declared !== kind) {
    refuse(`${isDate ? '@ArgDate needs a Date' : '@ArgVarchar needs a string'}, but its type is ${declared}`);
  }

  const schemaTakesAbsent = schema !== undefined && !parameter.hasDefault && acceptsUndefined(schema);
  const classDefault = fn.classNotes.one(DEFAULT_ARG_REQUIRED, fn.className) ?? true;
  const required =
    notes.one(ARG_REQUIRED, place) ?? (classDefault && !parameter.hasDefault && !isRest && !schemaTakesAbsent);
  const hidden = mask === LogMasks.NONE ? undefined : mask;
  return { index, name, isRest, kind, required, maxLength, schema, schemaTakesAbsent, mask: hidden };
}

/** `dryRun = false` has no emitted type. On a route its default stands in, or the text "false" would count as true. */
function emittedKind(fn: RegisteredFunction, parameter: Parameter, hasSchema: boolean): TypeKind {
  const kind = kindOf(parameter.designType);
  return kind === 'any' && !hasSchema && fn.metadata.notes.all(ROUTE).length > 0 ? kindOf(parameter.defaultType) : kind;
}

/** Whether the compiler left out a type on which the checks of this function's arguments depend. */
export function lacksTypes(fn: RegisteredFunction): boolean {
  return !fn.hasTypeMetadata && argumentSpecs(fn).some((spec) => spec.kind === 'any' && !spec.schema);
}

/** What to do about `lacksTypes`. */
export const TYPES_REMEDY =
  'Compile with tsc or SWC and "emitDecoratorMetadata": true (tsx and esbuild cannot emit it), ' +
  'or give each parameter an @ArgSchema.';
