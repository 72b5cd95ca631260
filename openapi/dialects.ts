import type { OpenApiVersion } from './endpoint';
import { anyOf, type JsonSchema, mapSubschemas } from './json-schema';

const KEYWORDS_OF_3_0 = new Set(
  `$ref title description type format enum default example nullable deprecated readOnly writeOnly externalDocs
   multipleOf maximum exclusiveMaximum minimum exclusiveMinimum maxLength minLength pattern
   items maxItems minItems uniqueItems properties additionalProperties required maxProperties minProperties
   allOf anyOf oneOf not discriminator xml`.split(/\s+/),
);

/** Writes a schema as the given version of OpenAPI wants it. What 3.0 cannot say is left out, so it allows more. */
export function inDialect(schema: JsonSchema, version: OpenApiVersion): JsonSchema {
  const merged = mergeNull(mapSubschemas(schema, (subschema) => inDialect(subschema, '3.1')));
  return version === '3.1' ? merged : downgrade(merged);
}

/** Turns "this type or null" into a list of types, which tools show better than a union. */
function mergeNull(schema: JsonSchema): JsonSchema {
  const { anyOf: choices, ...rest } = schema;
  if (!Array.isArray(choices) || choices.length !== 2 || 'type' in rest) return schema;
  const [other, ...more] = (choices as JsonSchema[]).filter((choice) => choice.type !== 'null');
  if (!other || more.length > 0 || typeof other.type !== 'string') return schema;
  if (['$ref', 'allOf', 'anyOf', 'oneOf', 'not', 'if'].some((keyword) => keyword in other)) return schema;
  const { enum: values, ...typed } = constAsEnum(other);
  return { ...typed, type: [other.type, 'null'], ...(Array.isArray(values) && { enum: [...values, null] }), ...rest };
}

function downgrade(schema: JsonSchema): JsonSchema {
  const steps = [constAsEnum, singleType, exclusiveBounds, uniformItems, openPatterns, annotations, loneReference];
  const converted = steps.reduce((current, step) => step(current), mapSubschemas(schema, downgrade));
  return Object.fromEntries(
    Object.entries(converted).filter(([keyword]) => KEYWORDS_OF_3_0.has(keyword) || keyword.startsWith('x-')),
  );
}

function constAsEnum({ const: value, ...schema }: JsonSchema): JsonSchema {
  return value === undefined ? schema : { ...schema, enum: [value] };
}

/** In 3.0.3 `nullable` counts only beside a type, so null alone is a nullable type with no other value. */
function singleType({ type, ...schema }: JsonSchema): JsonSchema {
  if (type === undefined) return schema;
  const types = [type].flat().filter((name) => name !== 'null');
  const nullable = [type].flat().includes('null') && { nullable: true };
  if (types.length === 0) return { ...schema, type: 'string', nullable: true, enum: [null] };
  if (types.length === 1) return { type: types[0], ...nullable, ...schema };
  const choices = { anyOf: types.map((name) => uniformItems({ type: name, ...nullable })) };
  return schema.anyOf ? { allOf: [choices, downgrade(schema)] } : { ...choices, ...schema };
}

function exclusiveBounds(schema: JsonSchema): JsonSchema {
  const { minimum, maximum, exclusiveMinimum: above, exclusiveMaximum: below, ...rest } = schema;
  const isAbove = typeof above === 'number' && !(Number(minimum) > above);
  const isBelow = typeof below === 'number' && !(Number(maximum) < below);
  return {
    ...rest,
    ...(isAbove ? { minimum: above, exclusiveMinimum: true } : minimum !== undefined && { minimum }),
    ...(isBelow ? { maximum: below, exclusiveMaximum: true } : maximum !== undefined && { maximum }),
  };
}

/** 3.0 has no tuples, and wants `items` for every array. */
function uniformItems({ prefixItems, items, ...schema }: JsonSchema): JsonSchema {
  if (schema.type !== 'array' && items === undefined) return schema;
  const leading = (prefixItems ?? []) as JsonSchema[];
  if (items !== false && !(Number(schema.maxItems) <= leading.length)) {
    return { ...schema, items: anyOf([...leading, typeof items === 'object' ? (items as JsonSchema) : {}]) };
  }
  return { maxItems: leading.length, ...schema, items: leading.length > 0 ? anyOf(leading) : {} };
}

/** Without its patterns, `additionalProperties` would forbid the properties that they allowed. */
function openPatterns(schema: JsonSchema): JsonSchema {
  const { additionalProperties, ...open } = schema;
  return schema.patternProperties ? open : schema;
}

function annotations({ examples, required, ...schema }: JsonSchema): JsonSchema {
  return {
    ...schema,
    ...(Array.isArray(required) && required.length > 0 && { required }),
    ...(Array.isArray(examples) && examples.length > 0 && { example: examples[0] }),
    ...(schema.contentEncoding === 'base64' && { format: 'byte' }),
    ...(schema.contentMediaType === 'application/octet-stream' && { type: 'string', format: 'binary' }),
  };
}

/** 3.0 ignores whatever stands beside a `$ref`. */
function loneReference(schema: JsonSchema): JsonSchema {
  const { $ref, allOf = [], ...rest } = schema;
  return $ref && Object.keys(schema).length > 1 ? { allOf: [{ $ref }, ...(allOf as JsonSchema[])], ...rest } : schema;
}
