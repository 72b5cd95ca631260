import { ts } from '@ts-morph/common';
import type { MethodQuery } from './method-types';
import type { Project } from './project';

/** A method in a class. */
export type Method = ts.MethodDeclaration & { parent: ts.ClassDeclaration };

/** Every static method in the project that has a decorator. */
export function decoratedMethods(project: Project): Method[] {
  const methods: Method[] = [];
  const visit = (node: ts.Node): void => {
    if (ts.isMethodDeclaration(node) && ts.isClassDeclaration(node.parent) && ts.getDecorators(node)) {
      if (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Static) methods.push(node as Method);
    }
    ts.forEachChild(node, visit);
  };
  project.sources.forEach(visit);
  return methods;
}

/**
 * The methods that fit a query best. Neither sign suffices alone: two classes may share a name, a bundler may rename
 * one, and a path may be computed.
 */
export function findMethods(project: Project, methods: Method[], query: MethodQuery): Method[] {
  const named = methods.filter(({ name }) => 'text' in name && name.text === query.methodName);
  const inClass = named.filter(({ parent }) => parent.name?.text === query.className);
  const onRoute = named.filter((method) =>
    ts.getDecorators(method)?.some(({ expression }) => declaresRoute(project, expression, query)),
  );
  const both = inClass.filter((method) => onRoute.includes(method));
  return [both, onRoute, inClass].find((found) => found.length > 0) ?? [];
}

function declaresRoute({ checker }: Project, decorator: ts.Expression, { verb, path }: MethodQuery): boolean {
  if (!ts.isCallExpression(decorator) || !decorator.arguments[0]) return false;
  const argument = checker.getTypeAtLocation(decorator.arguments[0]);
  // The symbol of the type is the function as it was declared, under whatever name it is imported.
  const declaredName = checker.getTypeAtLocation(decorator.expression).getSymbol()?.name.toLowerCase();
  return declaredName === `${verb}api` && argument.isStringLiteral() && argument.value === path;
}
