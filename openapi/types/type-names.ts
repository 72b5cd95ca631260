import { ts } from '@ts-morph/common';
import { pascalCase } from '../names';
import type { Project } from './project';

const NOMINAL = ts.SymbolFlags.Interface | ts.SymbolFlags.Class | ts.SymbolFlags.Enum;

/** Finds the names by which the application's authors know its types. */
export class TypeNames {
  /** The checker forgets an alias such as `type Order = z.infer<typeof order>`, which only picks a type made elsewhere. */
  private readonly forgottenAliases = new Map<ts.Type, ts.Symbol>();

  constructor(private readonly project: Project) {
    for (const alias of project.sources.flatMap((file) => file.statements.filter(ts.isTypeAliasDeclaration))) {
      const symbol = alias.typeParameters ? undefined : project.symbolAt(alias.name);
      const type = symbol && project.checker.getDeclaredTypeOfSymbol(symbol);
      if (!type || !(type.flags & ts.TypeFlags.Object) || project.checker.isArrayLikeType(type)) continue;
      if (!this.symbolOf(type)) this.forgottenAliases.set(type, symbol);
    }
  }

  /** The declaration that names a type. Helpers such as `Partial` and `Record` name nothing that a reader knows. */
  symbolOf(type: ts.Type): ts.Symbol | undefined {
    if (type.aliasSymbol?.declarations?.some((node) => this.project.owns(node))) return type.aliasSymbol;
    const symbol = type.getSymbol();
    const isNominal = symbol && symbol.flags & NOMINAL && type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Union);
    if (isNominal && !symbol.declarations?.some((node) => this.project.isBuiltIn(node))) return symbol;
    return this.forgottenAliases.get(type);
  }

  /** A type in one word: `Page<Order[]>` is `PageOfOrderList`. */
  nameOf(type: ts.Type, depth = 0): string {
    const { checker } = this.project;
    if (depth > 3) return '';
    const join = (types: readonly ts.Type[], word: string): string =>
      types.map((part) => this.nameOf(part, depth + 1)).join(word);
    const symbol = this.symbolOf(type) ?? type.aliasSymbol;
    if (symbol) {
      const declared = ts.getNameOfDeclaration(symbol.declarations?.[0])?.getText() ?? symbol.name;
      const typeArguments = this.typeArgumentsOf(type, symbol);
      return typeArguments.length > 0 ? `${declared}Of${join(typeArguments, 'And')}` : declared;
    }
    if (checker.isArrayType(type)) return `${join(checker.getTypeArguments(type as ts.TypeReference), '')}List`;
    if (type.isUnionOrIntersection() && !(type.flags & ts.TypeFlags.Boolean)) {
      const names = type.types.map((part) => this.nameOf(part, depth + 1));
      return names.sort().join(type.isUnion() ? 'Or' : 'And');
    }
    const text = checker.typeToString(type);
    return text.includes('{') ? 'Object' : pascalCase(text);
  }

  /** The words that tell a type from others of its name, from few to many: namespaces, its file, and its folders. */
  qualifiersOf(type: ts.Type): string[] {
    const declaration = this.symbolOf(type)?.declarations?.[0];
    if (!declaration) return [];
    const words = this.project
      .fileOf(declaration)
      .replace(/(\.d)?\.\w+$/, '')
      .split('/');
    const namespaces: string[] = [];
    for (let node: ts.Node | undefined = declaration.parent; node; node = node.parent) {
      if (ts.isModuleDeclaration(node)) namespaces.unshift(node.name.text);
    }
    words.push(...namespaces);
    return words.map((_, index) => pascalCase(words.slice(-index - 1).join(' ')));
  }

  /** The generic that a type is an instance of, if its arguments are built up as those of `T<T<T<...>>>` are. */
  growingGenericOf(type: ts.Type): ts.Symbol | undefined {
    const { checker } = this.project;
    const isBuiltUp = (part: ts.Type, levels: number): boolean => {
      const symbol = this.symbolOf(part);
      if (!symbol && !checker.isArrayType(part)) return Boolean(part.flags & ts.TypeFlags.Object);
      const inner = symbol ? this.typeArgumentsOf(part, symbol) : checker.getTypeArguments(part as ts.TypeReference);
      return inner.some((argument) => levels === 0 || isBuiltUp(argument, levels - 1));
    };
    return isBuiltUp(type, 2) ? this.symbolOf(type) : undefined;
  }

  private typeArgumentsOf(type: ts.Type, symbol: ts.Symbol): readonly ts.Type[] {
    if (symbol === type.aliasSymbol) return type.aliasTypeArguments ?? [];
    if (symbol !== type.getSymbol()) return [];
    const count = (type as Partial<ts.TypeReference>).target?.typeParameters?.length ?? 0;
    return count > 0 ? this.project.checker.getTypeArguments(type as ts.TypeReference).slice(0, count) : [];
  }
}
