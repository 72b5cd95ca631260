import type { ts } from '@ts-morph/common';
import type { JsonSchema } from '../json-schema';
import { compareText, componentName, uniqueNames } from '../names';
import { annotationsOf } from './comments';
import type { Project } from './project';
import { TypeNames } from './type-names';

interface Definition {
  type: ts.Type;
  /** Stands in for the name until all types are known and clashes can be settled. */
  placeholder: string;
  schema?: JsonSchema;
}

/** The schemas that others refer to: those of named types, and of unnamed ones that contain themselves. */
export class Definitions {
  readonly names: TypeNames;
  private readonly definitions = new Map<ts.Type, Definition>();
  /** The types that are being described inside the innermost named one. A cycle among them has no name to end at. */
  private unnamed: ts.Type[] = [];

  constructor(private readonly project: Project) {
    this.names = new TypeNames(project);
  }

  /** Returns a reference to the type's definition if it needs one, and otherwise what `describe` returns. */
  schemaOf(type: ts.Type, describe: () => JsonSchema): JsonSchema {
    if (this.definitions.has(type) || this.unnamed.includes(type)) return { $ref: this.definitionOf(type).placeholder };
    const symbol = this.names.symbolOf(type);
    if (symbol) this.definitionOf(type);
    const outer = this.unnamed;
    this.unnamed = symbol ? [] : [...outer, type];
    const schema = describe();
    this.unnamed = outer;

    const definition = this.definitions.get(type);
    if (!definition) return schema;
    definition.schema = { ...annotationsOf(symbol, this.project.checker), ...schema };
    return { $ref: definition.placeholder };
  }

  /** Names the definitions, and returns them together with `holder`, in whose references the names are filled in. */
  finish<T>(holder: T): [T, Record<string, JsonSchema>] {
    const key = ({ type }: Definition): string => this.project.checker.typeToString(type);
    const sorted = [...this.definitions.values()].sort((a, b) => compareText(key(a), key(b)));
    const named = [
      ...uniqueNames(sorted, ({ type }) =>
        ['', ...this.names.qualifiersOf(type)].map((prefix) =>
          componentName(prefix + (this.names.symbolOf(type) ? this.names.nameOf(type) : 'Recursive')),
        ),
      ),
    ];
    const references = new Map<unknown, string>(
      named.map(([{ placeholder }, name]) => [placeholder, `#/$defs/${name}`]),
    );
    const definitions = Object.fromEntries(named.map(([{ schema }, name]) => [name, schema]));
    const text = JSON.stringify([holder, definitions], (keyword, value: unknown) =>
      keyword === '$ref' ? (references.get(value) ?? value) : value,
    );
    return JSON.parse(text) as [T, Record<string, JsonSchema>];
  }

  private definitionOf(type: ts.Type): Definition {
    const definition = this.definitions.get(type) ?? { type, placeholder: `#${this.definitions.size}` };
    this.definitions.set(type, definition);
    return definition;
  }
}
