import { DBOSInitializationError } from '../errors';
import type { Operation } from './configs';
import { ConfiguredInstance } from './instances';
import { classMetadata, type FunctionMetadata, type Style } from './metadata';
import { Notes } from './notes';
import { findBadConfig } from './operation-rules';
import { CLASS_NAME } from './operations';
import { type DeclaredParameter, declaredParameters } from './parameter-names';
import { DEFAULT_REQUIRED_ROLES, REQUIRED_ROLES } from './roles';

/** A parameter that callers supply. */
export interface Parameter extends DeclaredParameter {
  /** Its place among the arguments, not counting a context. */
  index: number;
  /** The constructor that the compiler emitted for its type. */
  designType: unknown;
  notes: Notes;
}

/** A function whose declaration has been checked. */
export interface RegisteredFunction {
  /** `Class.method`, for messages. */
  label: string;
  /** The names under which its work is stored. */
  name: string;
  className: string;
  style: Style;
  /** Absent for a plain handler or an initializer. */
  operation?: Operation;
  /** Without the context. */
  parameters: Parameter[];
  /** False where the compiler emitted no parameter types, as tsx and esbuild do not. */
  hasTypeMetadata: boolean;
  /** One of these suffices; empty means open to all. */
  requiredRoles: readonly string[];
  classNotes: Notes;
  metadata: FunctionMetadata;
}

/** Checks what the decorators said about a function and puts it in the form that the rest of Holdfast reads. */
export function describeFunction(metadata: FunctionMetadata): RegisteredFunction {
  const { owner, key, operations } = metadata;
  const label = owner ? `${owner.name}.${key}` : key;
  const classNotes = owner ? classMetadata(owner).notes : new Notes();
  const operation = operations[0];
  const style = operation?.style ?? 'context';
  const requiredRoles =
    metadata.notes.one(REQUIRED_ROLES, label) ?? classNotes.one(DEFAULT_REQUIRED_ROLES, owner?.name ?? '') ?? [];
  const className = owner ? (classNotes.one(CLASS_NAME, owner.name) ?? owner.name) : '';

  const problem = findProblem(metadata, requiredRoles);
  if (problem) throw new DBOSInitializationError(`${label}: ${problem}.`);

  const holder = (metadata.isStatic ? owner : owner?.prototype) as object | undefined;
  const types = holder && (Reflect.getOwnMetadata('design:paramtypes', holder, key) as unknown[] | undefined);
  const offset = style === 'context' ? 1 : 0;
  const parameters = declaredParameters(metadata.source)
    .slice(offset)
    .map((declared, index) => ({
      ...declared,
      index,
      designType: types?.[index + offset],
      notes: metadata.parameterNotes.get(index + offset) ?? new Notes(),
    }));
  return {
    label,
    name: operation?.config.name ?? key,
    className,
    style,
    operation,
    parameters,
    hasTypeMetadata: types !== undefined,
    requiredRoles,
    classNotes,
    metadata,
  };
}

function findProblem({ owner, isStatic, operations }: FunctionMetadata, roles: unknown): string | undefined {
  const [operation, second] = operations;
  if (operation && second) return `it is both a ${second.kind} and a ${operation.kind}; split it into two methods`;
  if (!Array.isArray(roles) || roles.some((role) => typeof role !== 'string')) {
    return "required roles must be a list of strings, such as ['admin']";
  }
  if (!operation) return undefined;
  if (!isStatic && operation.kind === 'procedure') return 'a stored procedure must be a static method';
  if (!isStatic && !(owner?.prototype instanceof ConfiguredInstance)) {
    return 'make the method static, or let its class extend ConfiguredInstance';
  }
  return findBadConfig(operation);
}
