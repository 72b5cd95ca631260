import type { SourceCode } from 'eslint';
import { isReassigned, keyOf, type Node, unwrap, variableOf } from './syntax';

/**
 * Where a value comes from, as a path from a global or a module, whatever it is called here: after
 * `import { readFile as read } from 'node:fs/promises'`, the origin of `read` is `fs.promises.readFile`.
 */
export function originOf(code: SourceCode, expression: object, seen: readonly Node[] = []): string | undefined {
  const node = unwrap(expression);
  if (seen.includes(node)) return undefined;
  const follow = (next: object): string | undefined => originOf(code, next, [...seen, node]);

  switch (node.type) {
    case 'MemberExpression':
      return member(follow(node.object), keyOf(node));
    case 'AwaitExpression':
      return node.argument.type === 'ImportExpression' ? moduleOf(node.argument.source) : undefined;
    case 'CallExpression': {
      const [callee, [first]] = [follow(node.callee), node.arguments];
      if (callee === 'require') return first && moduleOf(first);
      if (callee === 'util.promisify') return first && follow(first);
      return callee?.endsWith('.bind') ? callee.slice(0, -'.bind'.length) : undefined;
    }
    case 'Identifier': {
      const variable = variableOf(code, node);
      if (!variable) return node.name;
      const name = variable.identifiers[0] as Node | undefined;
      return name && !isReassigned(variable) ? originOfBinding(name, follow) : undefined;
    }
    default:
      return undefined;
  }
}

/** The origin of what a declaration binds to a name, or to a part of a pattern. */
function originOfBinding(target: Node, follow: (next: object) => string | undefined): string | undefined {
  const declaration = target.parent as Node;
  switch (declaration.type) {
    case 'VariableDeclarator':
      return declaration.init ? follow(declaration.init) : undefined;
    case 'Property':
      return member(originOfBinding(declaration.parent, follow), keyOf(declaration));
    case 'ImportSpecifier':
      return member(importedBy(declaration), keyOf({ key: declaration.imported }));
    case 'ImportDefaultSpecifier':
    case 'ImportNamespaceSpecifier':
      return importedBy(declaration);
    default: {
      // TypeScript's `import fs = require('fs')`.
      const source = (declaration as { moduleReference?: { expression?: Node } }).moduleReference?.expression;
      return source && moduleOf(source);
    }
  }
}

function importedBy({ parent }: Node): string | undefined {
  return parent?.type === 'ImportDeclaration' ? moduleOf(parent.source) : undefined;
}

function moduleOf(source: object): string | undefined {
  const { value } = source as { value?: unknown };
  if (typeof value !== 'string') return undefined;
  // The application's own modules may pass `DBOS` and the decorators on.
  if (value.startsWith('.')) return 'holdfast';
  return value.replace(/^node:/, '').replaceAll('/', '.');
}

function member(owner: string | undefined, key: string | undefined): string | undefined {
  if (owner === undefined || key === undefined) return undefined;
  if (owner === 'globalThis' || owner === 'global') return key;
  return key === 'default' ? owner : `${owner}.${key}`;
}
