import { type JsonSchema, mapReferences } from './json-schema';
import { compareText, componentName, freeName } from './names';

/** The named schemas of one document. */
export class SchemaComponents {
  private readonly schemas = new Map<string, JsonSchema>();
  private readonly namesByIdentity = new Map<string, string>();

  /** Moves what a stand-alone schema refers to in here, and returns it as the document holds it. */
  adopt(root: JsonSchema, fallbackName: string): JsonSchema {
    const rewrite = (schema: JsonSchema): JsonSchema => mapReferences(withoutRootKeywords(schema), relocate);
    const relocate = (reference: string): string => {
      if (!reference.startsWith('#')) return reference;
      const wanted = nameIn(reference) ?? fallbackName;
      const identity = JSON.stringify([wanted, closureOf(root, reference)]);
      let name = this.namesByIdentity.get(identity);
      if (name === undefined) {
        name = freeName(componentName(wanted), this.schemas);
        this.namesByIdentity.set(identity, name);
        // The name is held first, because the schema may refer to itself.
        this.schemas.set(name, {});
        this.schemas.set(name, rewrite(resolve(root, reference)));
      }
      return `#/components/schemas/${name}`;
    };

    const body = withoutRootKeywords(root);
    return referencesIn(body).some((reference) => closureOf(root, reference).some(([reached]) => reached === '#'))
      ? { $ref: relocate('#') }
      : rewrite(body);
  }

  /** All schemas, in the order of their names. */
  sorted(): Record<string, JsonSchema> {
    return Object.fromEntries([...this.schemas].sort(([a], [b]) => compareText(a, b)));
  }
}

function withoutRootKeywords({ $schema, $id, id, $defs, definitions, ...schema }: JsonSchema): JsonSchema {
  return schema;
}

function segmentsOf(reference: string): string[] {
  return reference
    .split('/')
    .slice(1)
    .map((segment) => segment.replaceAll('~1', '/').replaceAll('~0', '~'));
}

/** Schema libraries give the parts that have no name a number, such as `__schema0`. */
function nameIn(reference: string): string | undefined {
  const [holder, name = '', deeper] = segmentsOf(reference);
  const isDefinition = (holder === '$defs' || holder === 'definitions') && deeper === undefined;
  return isDefinition && !/^(__schema)?\d+$/.test(name) ? name : undefined;
}

/** What a reference points to. One that leads nowhere allows any value. */
function resolve(root: JsonSchema, reference: string): JsonSchema {
  return segmentsOf(reference).reduce((holder, segment) => (holder[segment] ?? {}) as JsonSchema, root);
}

function referencesIn(schema: JsonSchema): string[] {
  const found: string[] = [];
  mapReferences(schema, (reference) => (found.push(reference), reference));
  return found.filter((reference) => reference.startsWith('#'));
}

/** A definition with all that it leads to. Two of one name are the same only if these are. */
function closureOf(root: JsonSchema, start: string): [string, JsonSchema][] {
  const references = new Set([start]);
  const closure: [string, JsonSchema][] = [];
  for (const reference of references) {
    const schema = withoutRootKeywords(resolve(root, reference));
    closure.push([reference, schema]);
    for (const next of referencesIn(schema)) references.add(next);
  }
  return closure;
}
