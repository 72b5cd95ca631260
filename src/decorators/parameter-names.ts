import {
  type Expression,
  type Function as FunctionNode,
  type ObjectExpression,
  parseExpressionAt,
  type Pattern,
  type Property,
} from 'acorn';
import type { AnyFunction } from './metadata';

/** A parameter as the source text declares it. */
export interface DeclaredParameter {
  /** Absent for a destructured parameter. */
  name?: string;
  hasDefault: boolean;
  /** `Number`, `String`, `Boolean` or `BigInt`, if the default value is a literal of that type. */
  defaultType?: unknown;
  isRest: boolean;
}

// The text is parsed away from its class and module, so what depends on those cannot be checked.
const options = {
  ecmaVersion: 'latest',
  allowSuperOutsideMethod: true,
  allowImportExportEverywhere: true,
  checkPrivateFields: false,
} as const;

/** Reads a function's parameters from its source text. A native or bound function has none to read. */
export function declaredParameters(fn: AnyFunction): DeclaredParameter[] {
  const text = Function.prototype.toString.call(fn);
  return (parseMethod(text) ?? parseFunction(text))?.params.map(describe) ?? [];
}

function parseMethod(text: string): FunctionNode | undefined {
  const object = tryParse(`{${text}\n}`) as ObjectExpression | undefined;
  return (object?.properties[0] as Property | undefined)?.value as FunctionNode | undefined;
}

function parseFunction(text: string): FunctionNode | undefined {
  return tryParse(text) as FunctionNode | undefined;
}

function tryParse(text: string): unknown {
  try {
    return parseExpressionAt(text, 0, options);
  } catch {
    return undefined;
  }
}

function describe(pattern: Pattern): DeclaredParameter {
  if (pattern.type === 'AssignmentPattern')
    return { ...describe(pattern.left), hasDefault: true, defaultType: literalType(pattern.right) };
  if (pattern.type === 'RestElement') return { ...describe(pattern.argument), isRest: true };
  return { name: pattern.type === 'Identifier' ? pattern.name : undefined, hasDefault: false, isRest: false };
}

function literalType(value: Expression): unknown {
  if (value.type === 'UnaryExpression' && value.operator === '-') return literalType(value.argument);
  if (value.type !== 'Literal') return undefined;
  return { number: Number, string: String, boolean: Boolean, bigint: BigInt }[typeof value.value as string];
}
