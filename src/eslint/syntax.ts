import type { Rule, Scope, SourceCode } from 'eslint';

/** A node of the syntax tree. TypeScript's parser adds kinds that this type does not list. */
export type Node = Rule.Node;

const TRANSPARENT = /^(ChainExpression|TS(As|Satisfies|NonNull|Instantiation)Expression|TSTypeAssertion)$/;

/** An expression without the type syntax around it. */
export function unwrap(node: object): Node {
  const { type, expression } = node as { type: string; expression: Node };
  return TRANSPARENT.test(type) ? unwrap(expression) : (node as Node);
}

/** Whether a node is a function with a body. */
export function isFunction({ type }: Node): boolean {
  return type === 'FunctionDeclaration' || type === 'FunctionExpression' || type === 'ArrowFunctionExpression';
}

/** The name in `a.name`, `a['name']`, `{ name: … }` or a class member, unless it is only known at run time. */
export function keyOf(node: object): string | undefined {
  const { key, property, computed } = node as { key?: Node; property?: Node; computed?: boolean };
  const name = key ?? property;
  if (name?.type === 'Literal') return String(name.value);
  if (name?.type === 'PrivateIdentifier') return `#${name.name}`;
  return name?.type === 'Identifier' && !computed ? name.name : undefined;
}

/** The decorators of a class member. */
export function decoratorsOf(member: object): Node[] {
  return ((member as { decorators?: { expression: Node }[] }).decorators ?? []).map(({ expression }) => expression);
}

/** The variable that a name means at its place, unless it is a global. */
export function variableOf(code: SourceCode, name: Node & { name: string }): Scope.Variable | undefined {
  for (let scope: Scope.Scope | null = code.getScope(name); scope; scope = scope.upper) {
    const variable = scope.set.get(name.name);
    if (variable?.defs.length) return variable;
  }
  return undefined;
}

/** Whether a variable is given another value after its declaration, so that nothing is known about it. */
export function isReassigned(variable: Scope.Variable): boolean {
  return variable.references.some((reference) => reference.isWrite() && !reference.init);
}

/** The nodes directly below a node. */
export function childrenOf(code: SourceCode, node: Node): Node[] {
  const fields = node as unknown as Record<string, Node | (Node | null)[] | null | undefined>;
  return (code.visitorKeys[node.type] ?? []).flatMap((key) => fields[key]).filter((child) => child != null);
}
