import type { SourceCode } from 'eslint';
import { decoratorsOf, isFunction, isReassigned, keyOf, type Node, unwrap, variableOf } from './syntax';

/**
 * The function of this file that an expression stands for: written in place, named, bound, or a method. A method with
 * a decorator does not count, since the decorator decides how it runs.
 */
export function localFunction(code: SourceCode, expression: object): Node | undefined {
  const value = valueOf(code, expression, []);
  return value && isFunction(value) ? value : undefined;
}

function valueOf(code: SourceCode, expression: object, seen: readonly Node[]): Node | undefined {
  const node = unwrap(expression);
  if (seen.includes(node)) return undefined;
  const follow = (next: object | null | undefined): Node | undefined =>
    next ? valueOf(code, next, [...seen, node]) : undefined;

  switch (node.type) {
    case 'Identifier': {
      const variable = variableOf(code, node);
      // The last one, because overloads come before the body.
      const definition = variable && !isReassigned(variable) ? variable.defs.at(-1) : undefined;
      if (definition?.type === 'FunctionName' || definition?.type === 'ClassName') return definition.node as Node;
      const isPlain = definition?.type === 'Variable' && definition.node.id.type === 'Identifier';
      return isPlain ? follow(definition.node.init) : undefined;
    }
    case 'CallExpression':
      return node.callee.type === 'MemberExpression' && keyOf(node.callee) === 'bind'
        ? follow(node.callee.object)
        : undefined;
    case 'NewExpression':
      return follow(node.callee);
    case 'ThisExpression':
      return code.getAncestors(node).findLast(({ type }) => type.startsWith('Class') && type !== 'ClassBody') as Node;
    case 'MemberExpression': {
      const key = keyOf(node);
      const found = key === undefined ? undefined : membersOf(follow(node.object)).findLast((m) => keyOf(m) === key);
      return found && decoratorsOf(found).length === 0 ? follow((found as { value?: Node }).value) : undefined;
    }
    default:
      return node;
  }
}

function membersOf(owner: Node | undefined): object[] {
  if (owner?.type === 'ObjectExpression') return owner.properties;
  return owner?.type === 'ClassDeclaration' || owner?.type === 'ClassExpression' ? owner.body.body : [];
}
