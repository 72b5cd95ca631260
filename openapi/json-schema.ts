/** A JSON Schema of draft 2020-12, the one form in which schemas travel until a document is written. */
export type JsonSchema = { [keyword: string]: unknown };

const HOLD_ONE = new Set(
  'items additionalProperties not if then else contains propertyNames contentSchema unevaluatedItems unevaluatedProperties'.split(
    ' ',
  ),
);
const HOLD_LIST = new Set(['allOf', 'anyOf', 'oneOf', 'prefixItems']);
const HOLD_MAP = new Set(['properties', 'patternProperties', 'dependentSchemas']);

/** Copies a schema with each direct subschema changed. Data, such as a `default`, is never taken for a schema. */
export function mapSubschemas(schema: JsonSchema, change: (subschema: JsonSchema) => JsonSchema): JsonSchema {
  const visit = (value: unknown): JsonSchema =>
    typeof value === 'boolean' ? (value ? {} : { not: {} }) : change(value as JsonSchema);
  return mapValues(schema, (value, keyword) => {
    if (HOLD_ONE.has(keyword)) return typeof value === 'boolean' ? value : visit(value);
    if (HOLD_LIST.has(keyword)) return (value as unknown[]).map(visit);
    return HOLD_MAP.has(keyword) ? mapValues(value as JsonSchema, visit) : value;
  });
}

/** Copies a schema with each `$ref` in it changed. */
export function mapReferences(schema: JsonSchema, change: (reference: string) => string): JsonSchema {
  const copy = mapSubschemas(schema, (subschema) => mapReferences(subschema, change));
  return typeof copy.$ref === 'string' ? { ...copy, $ref: change(copy.$ref) } : copy;
}

/** A schema for the values that fit at least one of the given ones. */
export function anyOf(schemas: JsonSchema[]): JsonSchema {
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()];
  if (distinct.some((schema) => Object.keys(schema).length === 0)) return {};
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? { not: {} });
}

/** A schema for an object with the given fields, and perhaps others. */
export function objectOf(fields: { name: string; required: boolean; schema: JsonSchema }[]): JsonSchema {
  const required = fields.filter((field) => field.required).map((field) => field.name);
  return {
    type: 'object',
    ...(fields.length > 0 && { properties: Object.fromEntries(fields.map(({ name, schema }) => [name, schema])) }),
    ...(required.length > 0 && { required }),
  };
}

/** Copies a record with each value changed. */
export function mapValues<T, U>(record: Record<string, T>, change: (value: T, key: string) => U): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}
