import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ArgumentProblem } from '../errors';
import { type Eventually, isPending } from '../support/eventually';

/** Whether a value implements the Standard Schema interface. ArkType's schemas are functions. */
export function isStandardSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as Partial<StandardSchemaV1> | undefined)?.['~standard']?.validate === 'function';
}

/** Runs a schema. Its promise may be of another realm, as under Jest, so it is replaced with one of ours. */
export function runSchema(schema: StandardSchemaV1, value: unknown): Eventually<StandardSchemaV1.Result<unknown>> {
  const result = schema['~standard'].validate(value);
  return 'then' in result ? Promise.resolve(result) : result;
}

/** Whether a schema is optional or has a default. One that answers only later counts as neither. */
export function acceptsUndefined(schema: StandardSchemaV1): boolean {
  try {
    const result = runSchema(schema, undefined);
    if (!isPending(result)) return !result.issues;
    result.catch(() => undefined);
  } catch {
    // A preprocessing step that cannot cope with an absent value needs one.
  }
  return false;
}

/** Turns a schema's issue into a problem of the argument `name`. Some libraries quote the value in their messages. */
export function problemOf(issue: StandardSchemaV1.Issue, name: string, masked: boolean): ArgumentProblem {
  const path = Array.from(issue.path ?? [], (segment) => {
    const key = typeof segment === 'object' ? segment.key : segment;
    return typeof key === 'number' ? `[${key}]` : `.${String(key)}`;
  });
  return { argument: name + path.join(''), message: masked ? 'does not match its schema' : issue.message };
}
