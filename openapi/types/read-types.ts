import { ts } from '@ts-morph/common';
import type { JsonSchema } from '../json-schema';
import { commentOf, splitSummary, tagOf } from './comments';
import { Definitions } from './definitions';
import { effectsOf } from './effects';
import { decoratedMethods, findMethods, type Method } from './find-method';
import type { MethodQuery, MethodTypes, ProjectTypes, ResultTypes } from './method-types';
import type { Project } from './project';
import { membersOf, TypeSchemas } from './type-schemas';

/** What the type checker needs to be told. */
export interface ReadOptions {
  /** How a bigint inside JSON is written. */
  bigint: JsonSchema;
  /** Hears of each type that cannot be described, and each method that cannot be found. */
  report: (problem: string) => void;
}

/** Reads the types and doc comments of the methods that serve routes. */
export function readTypes(project: Project, queries: Record<string, MethodQuery>, options: ReadOptions): ProjectTypes {
  const definitions = new Definitions(project);
  const schemas = new TypeSchemas(project, definitions, options);
  const candidates = decoratedMethods(project);
  const found = Object.entries(queries).flatMap(([key, query]) => {
    const matches = findMethods(project, candidates, query);
    if (matches[0] && matches.length === 1) return [[key, readMethod(project, schemas, matches[0], query)] as const];
    const places = matches.map((match) => project.placeOf(match)).join(' or ');
    options.report(
      `${query.className}.${query.methodName} has no types: ` +
        (places ? `it may be the method at ${places}. Rename one.` : 'its source is not part of the project.'),
    );
    return [];
  });
  const [methods, named] = definitions.finish(Object.fromEntries(found));
  return { methods, definitions: named };
}

function readMethod(project: Project, schemas: TypeSchemas, method: Method, query: MethodQuery): MethodTypes {
  const { checker } = project;
  const symbol = project.symbolAt(method.name);
  const returned = checker.getSignatureFromDeclaration(method)?.getReturnType();
  const result = returned && checker.getAwaitedType(returned);

  const parameters = method.parameters
    .filter(({ name }) => name.getText() !== 'this')
    .map((parameter, index) => {
      const description = commentOf(project.symbolAt(parameter.name), checker);
      if (!query.typedParameters.includes(index)) return { description };
      const type = checker.getTypeAtLocation(parameter);
      const present = type.flags & ts.TypeFlags.Unknown ? type : checker.getNonNullableType(type);
      return { description, schema: schemas.of(present, parameter) };
    });

  return {
    ...splitSummary(commentOf(symbol, checker)),
    deprecated: tagOf(symbol, checker, 'deprecated') !== undefined,
    classDescription: method.parent.name && commentOf(project.symbolAt(method.parent.name), checker),
    parameters,
    result: result && readResult(checker, schemas, checker.getBaseConstraintOfType(result) ?? result, method),
    resultDescription: tagOf(symbol, checker, 'returns', 'return') || undefined,
    effects: effectsOf(project, method),
  };
}

function readResult(
  checker: ts.TypeChecker,
  schemas: TypeSchemas,
  type: ts.Type,
  method: Method,
): ResultTypes | undefined {
  if (type.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown | ts.TypeFlags.TypeParameter)) {
    // For its report, if the type is one that could not be resolved.
    schemas.of(type, method);
    return undefined;
  }
  const having = (kind: keyof ResultTypes): ts.Type[] =>
    membersOf(type).filter((member) => !(member.flags & ts.TypeFlags.Never) && kindOf(checker, member) === kind);
  const schemaOf = (kind: keyof ResultTypes): JsonSchema | undefined =>
    having(kind).length > 0 ? schemas.ofMembers(type, having(kind), method) : undefined;
  return {
    nothing: having('nothing').length > 0,
    opaque: having('opaque').length > 0,
    bytes: having('bytes').length > 0,
    text: schemaOf('text'),
    json: schemaOf('json'),
  };
}

function kindOf(checker: ts.TypeChecker, type: ts.Type): keyof ResultTypes {
  if (type.flags & (ts.TypeFlags.VoidLike | ts.TypeFlags.Null)) return 'nothing';
  const parts = type.isIntersection() ? type.types : [type];
  if (parts.some((part) => part.flags & ts.TypeFlags.StringLike)) return 'text';
  const hasMethod = (name: string): boolean => {
    const member = type.getProperty(name);
    return member !== undefined && checker.getTypeOfSymbol(member).getCallSignatures().length > 0;
  };
  if (['readUInt8', 'pipe', 'pipeTo'].some(hasMethod)) return 'bytes';
  return hasMethod('arrayBuffer') ? 'opaque' : 'json';
}
