import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import type { JsonSchema } from '../../../openapi/json-schema';
import { messageOf } from '../../errors';
import type { ArgumentSpec } from '../../validation/argument-specs';
import type { TypeKind } from '../../validation/conversions';

/** A bigint as text, which is how the server writes one. */
export const BIGINT_TEXT: JsonSchema = { type: 'string', format: 'bigint', pattern: '^-?[0-9]+$' };

const SAFE_INTEGER = { type: 'integer', minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER };
const SCHEMAS_BY_KIND: Record<TypeKind, JsonSchema> = {
  string: { type: 'string' },
  number: { type: 'number' },
  bigint: { anyOf: [SAFE_INTEGER, { ...BIGINT_TEXT, maxLength: 1000 }] },
  boolean: { type: 'boolean' },
  date: { type: 'string', format: 'date-time' },
  array: { type: 'array' },
  object: { type: 'object' },
  any: {},
};

/** Without these, one date in a schema makes its library refuse to describe the rest. */
const LIBRARY_OPTIONS: Record<string, Record<string, unknown>> = {
  zod: {
    unrepresentable: 'any',
    override: ({
      zodSchema,
      jsonSchema,
    }: {
      zodSchema: { _zod: { def: { type: string } } };
      jsonSchema: JsonSchema;
    }) => {
      const { type } = zodSchema._zod.def;
      if (type === 'date' || type === 'bigint') Object.assign(jsonSchema, structuredClone(SCHEMAS_BY_KIND[type]));
    },
  },
};

/** Whether an argument's TypeScript type can say more about it than its decorators do. */
export function needsDeclaredType({ schema, kind }: ArgumentSpec): boolean {
  // With a schema, the declared type is that of the output, which is not what clients send.
  return !schema && kind !== 'bigint' && kind !== 'date';
}

/** The values that a request may give for an argument. `declared` is the schema of its TypeScript type, if known. */
export function argumentSchema(
  spec: ArgumentSpec,
  declared: JsonSchema | undefined,
  report: (problem: string) => void,
): JsonSchema {
  const { kind, maxLength, isRest, required } = spec;
  const limited = maxLength === undefined ? undefined : { type: 'string', maxLength };
  if (spec.schema) {
    const schema = inputSchemaOf(spec.schema, report) ?? {};
    if (!limited) return schema;
    return isRest
      ? { ...schema, allOf: [{ items: limited }] }
      : { ...schema, maxLength: Math.min(limited.maxLength, Number(schema.maxLength ?? Infinity)) };
  }
  const item = limited ?? SCHEMAS_BY_KIND[kind];
  const known = limited ? undefined : declared;
  return isRest ? { ...(known ?? { type: 'array', items: item }), ...(required && { minItems: 1 }) } : (known ?? item);
}

function inputSchemaOf(schema: object, report: (problem: string) => void): JsonSchema | undefined {
  const { vendor, jsonSchema } = (schema as StandardJSONSchemaV1)['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  try {
    if (jsonSchema) return jsonSchema.input({ target: 'draft-2020-12', libraryOptions: LIBRARY_OPTIONS[vendor ?? ''] });
    report(`its ${vendor} schema does not implement Standard JSON Schema. Upgrade the library, or use its adapter`);
  } catch (error) {
    report(`${vendor} cannot write its schema as JSON Schema (${messageOf(error)})`);
  }
  return undefined;
}
