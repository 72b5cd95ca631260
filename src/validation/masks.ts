import { createHash } from 'node:crypto';
import { inspect, types } from 'node:util';
import type { Attributes } from '@opentelemetry/api';
import type { RegisteredFunction } from '../decorators/registered-function';
import { attachSecrets, MAX_SECRETS, MIN_SECRET_LENGTH } from '../telemetry/redaction';
import { argumentSpecs, type Mask } from './argument-specs';

/** Masks by argument index. A rest parameter's mask is under `-1 - index`, and holds from that index on. */
export type ArgumentMasks = Record<number, Mask>;

const SKIPPED = '[hidden]';
const MAX_ATTRIBUTE_LENGTH = 1000;

/** A function's masks in a form that can be stored with a workflow, or undefined if it has none. */
export function argumentMasks(fn: RegisteredFunction): ArgumentMasks | undefined {
  let masks: ArgumentMasks | undefined;
  for (const { index, isRest, mask } of argumentSpecs(fn)) if (mask) (masks ??= {})[isRest ? -1 - index : index] = mask;
  return masks;
}

/** The arguments as people may see them: a hash or a placeholder stands in for each masked one. */
export function maskArguments(args: readonly unknown[], masks: ArgumentMasks | undefined): unknown[] {
  if (!masks) return [...args];
  let restMask: Mask | undefined;
  return args.map((value, index) => {
    restMask ??= masks[-1 - index];
    const mask = masks[index] ?? restMask;
    if (!mask || value === undefined) return value;
    return mask === 'HASH' ? hash(value) : SKIPPED;
  });
}

/** The arguments as span attributes, under `holdfast.arg.<name>`. */
export function argumentAttributes(fn: RegisteredFunction, args: readonly unknown[]): Attributes {
  const attributes: Attributes = {};
  for (const { index, isRest, name, mask } of argumentSpecs(fn)) {
    const value = isRest ? args.slice(index) : args[index];
    if (mask === 'SKIP' || value === undefined || value === null) continue;
    attributes[`holdfast.arg.${name}`] = mask === 'HASH' ? hash(value) : attributeValue(value);
  }
  attachSecrets(attributes, secretsIn(fn, args));
  return attributes;
}

/** Keeps a call's masked arguments out of logs and spans that show its error, as a database's errors quote values. */
export function hideMaskedArguments(error: unknown, fn: RegisteredFunction, args: readonly unknown[]): void {
  attachSecrets(error, secretsIn(fn, args));
}

/** The strings and numbers in the masked arguments, at any depth. */
function secretsIn(fn: RegisteredFunction, args: readonly unknown[]): string[] {
  const masked = argumentSpecs(fn).filter((spec) => spec.mask);
  const values = new Set(masked.map(({ index, isRest }) => (isRest ? args.slice(index) : args[index])));
  const secrets: string[] = [];
  // A set visits what is added to it on the way, and each value once, so cycles end.
  for (const value of values) {
    if (['string', 'number', 'bigint'].includes(typeof value)) secrets.push(String(value));
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
    const parts = types.isMap(value) || types.isSet(value) ? value : Object.values(value);
    for (const inner of parts) if (values.size < MAX_SECRETS) values.add(inner);
  }
  return secrets.filter((secret) => secret.length >= MIN_SECRET_LENGTH);
}

function hash(value: unknown): string {
  const everything = { depth: null, maxArrayLength: null, maxStringLength: null, sorted: true };
  const text = typeof value === 'object' ? inspect(value, everything) : String(value);
  return createHash('sha256').update(text).digest('hex');
}

function attributeValue(value: unknown): string | number | boolean {
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  const text = typeof value === 'object' ? inspect(value, { depth: 4, breakLength: Infinity }) : String(value);
  return text.length > MAX_ATTRIBUTE_LENGTH ? `${text.slice(0, MAX_ATTRIBUTE_LENGTH)}…` : text;
}
