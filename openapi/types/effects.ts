import { ts } from '@ts-morph/common';
import type { ResponseEffects } from './method-types';
import type { Project } from './project';
import { membersOf } from './type-schemas';

const DEFAULT_ERROR_STATUSES = new Map([
  ['DBOSResponseError', '500'],
  ['DBOSNotAuthorizedError', '403'],
]);

/** Reads a method, and every function of the application that it mentions, for what they do to the response. */
export function effectsOf(project: Project, method: ts.MethodDeclaration): ResponseEffects {
  const { checker } = project;
  const statuses = new Set<string>();
  const errorStatuses = new Set<string>();
  const functions = new Set<ts.Node>([method]);
  let setsContent = false;

  function numbersIn(expression: ts.Expression): string[] | undefined {
    const members = membersOf(checker.getTypeAtLocation(expression));
    return members.every((member) => member.isNumberLiteral()) ? members.map(({ value }) => String(value)) : undefined;
  }

  function koaMember(node: ts.Node): string | undefined {
    if (!ts.isPropertyAccessExpression(node)) return undefined;
    const files = project.symbolAt(node.name)?.declarations?.map((member) => member.getSourceFile().fileName);
    return files?.some((file) => file.includes('/@types/koa/')) ? node.name.text : undefined;
  }

  function visit(node: ts.Node): void {
    if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.EqualsToken) {
      const member = koaMember(node.left);
      if (member === 'status') (numbersIn(node.right) ?? ['2XX', '3XX', '4XX', '5XX']).forEach((s) => statuses.add(s));
      setsContent ||= member === 'body' || member === 'type' || member === 'respond';
    } else if (ts.isCallExpression(node)) {
      const member = koaMember(node.expression);
      const [first] = node.arguments;
      if (member === 'redirect' || member === 'back') statuses.add('3XX');
      if (member === 'throw' && first) numbersIn(first)?.forEach((status) => errorStatuses.add(status));
      const namesType =
        member === 'set' && first && ts.isStringLiteralLike(first) && /^content-type$/i.test(first.text);
      setsContent ||= member === 'attachment' || Boolean(namesType);
    } else if (ts.isNewExpression(node)) {
      const fallback = DEFAULT_ERROR_STATUSES.get(checker.getTypeAtLocation(node).getSymbol()?.name ?? '');
      const given = node.arguments?.[1];
      if (fallback) (given ? numbersIn(given) : [fallback])?.forEach((status) => errorStatuses.add(status));
    } else if (ts.isIdentifier(node)) {
      for (const declaration of project.symbolAt(node)?.declarations ?? []) {
        const value = ts.isVariableDeclaration(declaration) ? declaration.initializer : declaration;
        if (value && ts.isFunctionLike(value) && project.owns(value)) functions.add(value);
      }
    }
    // A decorator's arguments, such as an authentication function, are not called by the method.
    if (!ts.isDecorator(node) && !ts.isTypeNode(node)) ts.forEachChild(node, visit);
  }

  for (const fn of functions) visit(fn);
  return { statuses: [...statuses].sort(), setsContent, errorStatuses: [...errorStatuses].sort() };
}
