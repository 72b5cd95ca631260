import { ts } from '@ts-morph/common';
import type { ResponseEffects } from './method-types';
import type { Project } from './project';
import { membersOf } from './type-schemas';

const ANY_TYPE = '*/*';
const DEFAULT_ERROR_STATUSES = new Map([
  ['DBOSResponseError', '500'],
  ['DBOSNotAuthorizedError', '403'],
]);

/** Reads a method, and every function of the application that it mentions, for what they do to the response. */
export function effectsOf(project: Project, method: ts.MethodDeclaration): ResponseEffects {
  return new EffectFinder(project).read(method);
}

class EffectFinder {
  private readonly statuses = new Set<string>();
  private readonly mediaTypes = new Set<string>();
  private readonly errorStatuses = new Set<string>();
  private readonly functions = new Set<ts.Node>();

  constructor(private readonly project: Project) {}

  read(method: ts.MethodDeclaration): ResponseEffects {
    for (const fn of this.functions.add(method)) this.visit(fn);
    return {
      statuses: [...this.statuses].sort(),
      mediaTypes: [...this.mediaTypes].sort(),
      errorStatuses: [...this.errorStatuses].sort(),
    };
  }

  private visit(node: ts.Node): void {
    // A decorator's arguments, such as an authentication function, are not called by the method.
    if (ts.isDecorator(node) || ts.isTypeNode(node)) return;
    if (ts.isIdentifier(node)) this.functionsNamedBy(node).forEach((fn) => this.functions.add(fn));
    if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.EqualsToken) this.assignment(node);
    if (ts.isCallExpression(node)) this.call(node);
    if (ts.isNewExpression(node)) this.construction(node);
    ts.forEachChild(node, (child) => this.visit(child));
  }

  private assignment({ left, right }: ts.BinaryExpression): void {
    const member = this.koaMember(left);
    if (member === 'status') (this.numbersIn(right) ?? ['default']).forEach((status) => this.statuses.add(status));
    if (member === 'body' || member === 'type') this.mediaTypes.add(ANY_TYPE);
    if (member === 'respond') this.loseTrack();
  }

  private call({ expression, arguments: args }: ts.CallExpression): void {
    const { checker } = this.project;
    const member = this.koaMember(expression);
    const [first] = args;
    const namesType = first && ts.isStringLiteralLike(first) && /^content-type$/i.test(first.text);
    if (member === 'attachment' || (member === 'set' && namesType)) this.mediaTypes.add(ANY_TYPE);
    if (member === 'redirect' || member === 'back') this.statuses.add('3XX');
    if (member === 'throw' && first) this.numbersIn(first)?.forEach((status) => this.errorStatuses.add(status));

    const isContext = (argument: ts.Expression): boolean =>
      ['koaContext', 'respond'].some((name) => checker.getTypeAtLocation(argument).getProperty(name));
    if (!args.some(isContext) || this.functionsNamedBy(expression).length > 0) return;
    // A library gets the context.
    if (this.project.symbolAt(expression)?.name !== 'serveStream') return this.loseTrack();
    this.mediaTypes.add('text/event-stream');
    this.statuses.add('204');
    this.errorStatuses.add('404');
  }

  private construction(node: ts.NewExpression): void {
    const fallback = DEFAULT_ERROR_STATUSES.get(this.project.checker.getTypeAtLocation(node).getSymbol()?.name ?? '');
    const given = node.arguments?.[1];
    if (fallback) (given ? this.numbersIn(given) : [fallback])?.forEach((status) => this.errorStatuses.add(status));
  }

  private loseTrack(): void {
    this.statuses.add('default');
    this.mediaTypes.add(ANY_TYPE);
  }

  /** The functions that a name stands for, of those whose source is at hand. */
  private functionsNamedBy(name: ts.Node): ts.Node[] {
    return (this.project.symbolAt(name)?.declarations ?? this.proxiedBy(name)?.declarations ?? []).flatMap(
      (declaration) => {
        const value = ts.isVariableDeclaration(declaration) ? declaration.initializer : declaration;
        return value && ts.isFunctionLike(value) && !value.getSourceFile().isDeclarationFile ? [value] : [];
      },
    );
  }

  /** The method behind `pay` in `ctx.invoke(Shop).pay`. Such a proxy's type has the class as its first argument. */
  private proxiedBy(name: ts.Node): ts.Symbol | undefined {
    const access = ts.isIdentifier(name) ? name.parent : name;
    if (!ts.isPropertyAccessExpression(access) || access.expression === name) return undefined;
    const proxy = this.project.checker.getTypeAtLocation(access.expression);
    return [proxy, ...(proxy.isIntersection() ? proxy.types : [])]
      .map((part) => part.aliasTypeArguments?.[0]?.getProperty(access.name.text))
      .find(Boolean);
  }

  /** The name of the member of Koa's context or response that an expression is, if it is one. */
  private koaMember(node: ts.Node): string | undefined {
    if (!ts.isPropertyAccessExpression(node)) return undefined;
    const files = this.project.symbolAt(node.name)?.declarations?.map((member) => member.getSourceFile().fileName);
    return files?.some((file) => file.includes('/@types/koa/')) ? node.name.text : undefined;
  }

  private numbersIn(expression: ts.Expression): string[] | undefined {
    const members = membersOf(this.project.checker.getTypeAtLocation(expression));
    return members.every((member) => member.isNumberLiteral()) ? members.map(({ value }) => String(value)) : undefined;
  }
}
