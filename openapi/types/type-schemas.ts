import { ts } from '@ts-morph/common';
import { anyOf, type JsonSchema, objectOf } from '../json-schema';
import { compareText } from '../names';
import { annotationsOf } from './comments';
import type { Definitions } from './definitions';
import type { Project } from './project';

const { TypeFlags } = ts;
const PRIMITIVE = TypeFlags.StringLike | TypeFlags.NumberLike | TypeFlags.BigIntLike | TypeFlags.BooleanLike;
/** The interfaces of JavaScript itself that JSON writes in full. The others, such as Map, keep their content hidden. */
const PLAIN_BUILT_INS = new Set(['', 'Array', 'ReadonlyArray']);
/** Its type arguments say where its bytes are kept, and would give each spelling of it a name of its own. */
const BUFFER = objectOf([
  { name: 'type', required: true, schema: { type: 'string', const: 'Buffer' } },
  { name: 'data', required: true, schema: { type: 'array', items: { type: 'integer' } } },
]);
/** How often a generic type may hold another instance of itself. Past this it is taken to grow for ever. */
const MAX_NESTING = 4;
/** Keeps the stack from overflowing. */
const MAX_DEPTH = 300;

/** Where a type is used, for a message about it. */
export type Site = ts.Node;

/** Describes what `JSON.stringify` makes of the values of a type. */
export class TypeSchemas {
  private readonly checker: ts.TypeChecker;
  /** One entry for each type that is being described. */
  private readonly enclosing: (ts.Symbol | undefined)[] = [];

  constructor(
    private readonly project: Project,
    private readonly definitions: Definitions,
    private readonly options: { bigint: JsonSchema; report: (problem: string) => void },
  ) {
    this.checker = project.checker;
  }

  /** The schema of a type. What cannot be described is reported, and allows any value. */
  of(type: ts.Type, site: Site): JsonSchema {
    if (type.flags & TypeFlags.Any && type !== this.checker.getAnyType()) {
      return this.giveUp(type, site, 'the compiler cannot resolve it. Check its import');
    }
    if (type.flags & (TypeFlags.Any | TypeFlags.Unknown)) return {};
    if (type.flags & TypeFlags.Never) return { not: {} };
    if (type.flags & TypeFlags.Null || this.isOmitted(type)) return { type: 'null' };
    if (type.flags & TypeFlags.Boolean) return { type: 'boolean' };
    if (type.flags & TypeFlags.NonPrimitive) return { anyOf: [{ type: 'object' }, { type: 'array' }] };
    if (type.isUnion()) return this.define(type, site, () => this.ofUnion(type, site));
    if (type.flags & PRIMITIVE) return this.ofPrimitive(type);
    if (type.flags & TypeFlags.Instantiable) {
      const constraint = this.checker.getBaseConstraintOfType(type);
      return constraint && constraint !== type
        ? this.of(constraint, site)
        : this.giveUp(type, site, 'it depends on a type parameter. Use a concrete type');
    }
    // The other parts of a branded primitive exist only for the compiler.
    const branded = type.isIntersection() && type.types.find((part) => part.flags & PRIMITIVE);
    return branded ? this.of(branded, site) : this.ofObject(type, site);
  }

  /** The schema of some of a union's members. It keeps the union's name if only null and undefined are missing. */
  ofMembers(type: ts.Type, members: readonly ts.Type[], site: Site): JsonSchema {
    const whole = [type, this.checker.getNonNullableType(type)].find(
      (candidate) =>
        membersOf(candidate).length === members.length && membersOf(candidate).every((m) => members.includes(m)),
    );
    return whole ? this.of(whole, site) : this.ofChoices(members, site);
  }

  private ofUnion(type: ts.UnionType, site: Site): JsonSchema {
    const core = this.checker.getNonNullableType(type);
    return core !== type && this.definitions.names.symbolOf(core)
      ? anyOf([this.of(core, site), { type: 'null' }])
      : this.ofChoices(type.types, site);
  }

  private ofChoices(members: readonly ts.Type[], site: Site): JsonSchema {
    const schemas = members.map((member) => this.of(member, site));
    const constants = (type: string): JsonSchema[] => {
      const values = schemas
        .filter((schema) => schema.type === type && 'const' in schema)
        .map((schema) => schema.const);
      if (type === 'boolean' && values.length === 2) return [{ type }];
      // The checker orders members by when it first met them, which unrelated code changes.
      values.sort((a, b) => (type === 'number' ? Number(a) - Number(b) : compareText(String(a), String(b))));
      return values.length > 1 ? [{ type, enum: values }] : values.map((value) => ({ type, const: value }));
    };
    const others = members
      .map((member, index) => ({ text: this.checker.typeToString(member), schema: schemas[index] ?? {} }))
      .filter(({ schema }) => !('const' in schema) && schema.type !== 'null')
      .sort((a, b) => compareText(a.text, b.text))
      .map(({ schema }) => schema);
    const nulls = schemas.filter((schema) => schema.type === 'null');
    return anyOf([...['string', 'number', 'boolean'].flatMap(constants), ...others, ...nulls]);
  }

  private ofPrimitive(type: ts.Type): JsonSchema {
    if (type.flags & TypeFlags.BigIntLike) return this.options.bigint;
    if (type.flags & TypeFlags.BooleanLiteral) {
      return { type: 'boolean', const: this.checker.typeToString(type) === 'true' };
    }
    if (type.isStringLiteral() || type.isNumberLiteral()) return { type: typeof type.value, const: type.value };
    return { type: type.flags & TypeFlags.StringLike ? 'string' : 'number' };
  }

  private ofObject(type: ts.Type, site: Site): JsonSchema {
    const builtIn = this.builtInNameOf(type);
    // By its members, so as to know it also behind a mapped type such as `Readonly<Date>`.
    if (type.getProperty('getUTCDay')?.declarations?.some((node) => this.project.isBuiltIn(node)))
      return { type: 'string', format: 'date-time' };
    if (type.getSymbol()?.name === 'Buffer' && type.getProperty('readUInt8')) return BUFFER;
    if (builtIn === 'Object') return {};
    const toJSON = type.getProperty('toJSON');
    const [signature] = toJSON ? this.checker.getTypeOfSymbol(toJSON).getCallSignatures() : [];
    if (!signature && !PLAIN_BUILT_INS.has(builtIn) && (builtIn.endsWith('Error') || hasMethods(type))) {
      return this.giveUp(type, site, 'JSON does not keep its content. Use an array or a plain object');
    }
    return this.define(type, site, () => {
      if (signature && signature.getReturnType() !== type) return this.of(signature.getReturnType(), site);
      if (this.checker.isTupleType(type)) return this.ofTuple(type as ts.TupleTypeReference, site);
      const item = this.checker.isArrayLikeType(type) && type.getNumberIndexType();
      return item ? { type: 'array', items: this.of(item, site) } : this.ofProperties(type, site);
    });
  }

  private ofTuple(type: ts.TupleTypeReference, site: Site): JsonSchema {
    const { fixedLength, minLength, elementFlags } = type.target;
    const elements = this.checker.getTypeArguments(type).slice(0, elementFlags.length);
    const schemas = elements.map((element) => this.of(element, site));
    return {
      type: 'array',
      ...(fixedLength > 0 && { prefixItems: schemas.slice(0, fixedLength) }),
      ...(schemas.length > fixedLength ? { items: anyOf(schemas.slice(fixedLength)) } : { maxItems: fixedLength }),
      minItems: minLength,
    };
  }

  private ofProperties(type: ts.Type, site: Site): JsonSchema {
    const fields = type.getProperties().flatMap((property) => {
      if (!isSerialized(property)) return [];
      const declared = this.checker.getTypeOfSymbol(property);
      const members = membersOf(declared).filter((member) => !this.isOmitted(member));
      if (members.length === 0) return [];
      const own = property.declarations?.find((node) => this.project.owns(node));
      const schema = this.ofMembers(declared, members, own ?? site);
      const mayBeAbsent =
        property.flags & ts.SymbolFlags.Optional ||
        declared.flags & (TypeFlags.Any | TypeFlags.Unknown) ||
        members.length < membersOf(declared).length;
      const annotations = own && annotationsOf(property, this.checker);
      return [{ name: property.name, required: !mayBeAbsent, schema: { ...schema, ...annotations } }];
    });
    const indexed = this.checker.getIndexInfosOfType(type).flatMap(({ type: value }) => {
      const members = membersOf(value).filter((member) => !this.isOmitted(member));
      return members.length > 0 ? [this.ofMembers(value, members, site)] : [];
    });
    return { ...objectOf(fields), ...(indexed.length > 0 && { additionalProperties: anyOf(indexed) }) };
  }

  private define(type: ts.Type, site: Site, describe: () => JsonSchema): JsonSchema {
    const generic = this.definitions.names.growingGenericOf(type);
    const nesting = generic ? this.enclosing.filter((outer) => outer === generic).length : 0;
    if (nesting >= MAX_NESTING || this.enclosing.length >= MAX_DEPTH) {
      return this.giveUp(generic?.name ?? type, site, 'it holds ever larger types, without end. Give it a fixed depth');
    }
    this.enclosing.push(generic);
    const schema = this.definitions.schemaOf(type, describe);
    this.enclosing.pop();
    return schema;
  }

  /** The name of the class of JavaScript itself that a type is or extends, or else nothing. */
  private builtInNameOf(type: ts.Type): string {
    const symbol = type.getSymbol();
    const isInterface = symbol && symbol.flags & ts.SymbolFlags.Interface;
    if (isInterface && symbol.declarations?.some((node) => this.project.isBuiltIn(node))) return symbol.name;
    const target = (type as Partial<ts.TypeReference>).target ?? type;
    const bases = type.isIntersection() ? type.types : (target.getBaseTypes() ?? []);
    return bases.map((base) => this.builtInNameOf(base)).find(Boolean) ?? '';
  }

  /** JSON leaves these out of an object, and writes null for them in an array. */
  private isOmitted(type: ts.Type): boolean {
    if (type.flags & (TypeFlags.VoidLike | TypeFlags.ESSymbolLike | TypeFlags.Never)) return true;
    if (type.isUnion()) return false;
    const signatures = type.getCallSignatures().length + type.getConstructSignatures().length;
    return signatures > 0 || this.builtInNameOf(type) === 'Function';
  }

  private giveUp(type: ts.Type | string, site: Site, reason: string): JsonSchema {
    const text = typeof type === 'string' ? type : this.checker.typeToString(type);
    this.options.report(`${this.project.placeOf(site)}: cannot describe ${text}: ${reason}.`);
    return {};
  }
}

/** The members of a union, or the one type that is no union. */
export function membersOf(type: ts.Type): readonly ts.Type[] {
  return type.isUnion() ? type.types : [type];
}

/** Accessors of a class live on its prototype, where JSON does not look. Private fields are nobody's contract. */
function isSerialized({ escapedName, valueDeclaration: node }: ts.Symbol): boolean {
  if (/^__[@#]/.test(escapedName as string)) return false;
  if (!node) return true;
  if (ts.isAccessor(node) && ts.isClassLike(node.parent)) return false;
  return !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);
}

/** Tells a class from an interface that only lists data, such as `PromiseFulfilledResult`. */
function hasMethods(type: ts.Type): boolean {
  return type.getProperties().some(({ flags }) => flags & ts.SymbolFlags.Method);
}
