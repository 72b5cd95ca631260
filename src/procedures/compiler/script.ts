import { readFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { type AnyNode, getLineInfo, type Node, parse } from 'acorn';
import { full } from 'acorn-walk';
import { analyze, type Reference } from 'eslint-scope';

/** The syntax of something that can be called. */
export type FunctionNode = Extract<
  AnyNode,
  { type: `${string}Function${string}` | `Class${'Declaration' | 'Expression'}` }
>;

/** Whether a node is a function or a class. */
export function isFunctionNode(node: Node): node is FunctionNode {
  return /Function|^Class(?!Body)/.test(node.type);
}

/** What V8 knows of a script. */
interface Origin {
  url: string;
  isModule?: boolean;
  sourceMapURL?: string;
}

/** A loaded JavaScript file, parsed. */
export class Script {
  /** What each use of a variable refers to. */
  readonly references = new Map<unknown, Reference>();
  private readonly functions: FunctionNode[] = [];

  constructor(
    readonly source: string,
    private readonly origin: Origin,
  ) {
    const sourceType = origin.isModule ? 'module' : 'commonjs';
    const program = parse(source, { ecmaVersion: 'latest', sourceType, ranges: true });
    full(program, (node) => isFunctionNode(node) && this.functions.push(node));
    // Direct eval is refused where it matters, and must not make the other functions of its file unresolvable.
    const { scopes } = analyze(program as never, { ecmaVersion: 2022, sourceType, ignoreEval: true });
    for (const reference of scopes.flatMap((scope) => scope.references)) {
      this.references.set(reference.identifier, reference);
    }
  }

  /** Whether it is a package's file and not the application's. */
  get isLibrary(): boolean {
    const ownRoot = pathToFileURL(`${__dirname}/../../`).href;
    return this.url.href.includes('/node_modules/') || this.url.href.startsWith(ownRoot);
  }

  /** The function with this text that V8 places at a line and column, both from 0. */
  findFunction(text: string, line: number, column: number): FunctionNode | undefined {
    const lines = this.source.split(/(?<=\n|\r(?!\n)|[\u2028\u2029])/, line);
    const start = this.source.lastIndexOf(text, lines.join('').length + column);
    // Inner ones come first. A method's node begins at its parameters.
    return this.functions.findLast((node) => node.start >= start && node.end === start + text.length);
  }

  /** `file:line`, in the original source if there is a source map. */
  placeOf({ start }: Pick<Node, 'start'>): string {
    const { line, column } = getLineInfo(this.source, start);
    const [url, originalLine] = this.lookUp(line - 1, column) ?? [this.url, line];
    return `${url.protocol === 'file:' ? relative('', fileURLToPath(url)) : url.href}:${originalLine}`;
  }

  private get url(): URL {
    const { url } = this.origin;
    return /^\w\w+:/.test(url) ? new URL(url) : pathToFileURL(url);
  }

  private lookUp(line: number, column: number): [URL, number] | undefined {
    const { sourceMapURL } = this.origin;
    if (!sourceMapURL) return undefined;
    try {
      const isInline = sourceMapURL.startsWith('data:');
      const base = isInline ? this.url : new URL(sourceMapURL, this.url);
      const bytes = isInline ? Buffer.from(sourceMapURL.replace(/^[^,]*,/, ''), 'base64') : readFileSync(base);
      const entry = new SourceMap(JSON.parse(bytes.toString()) as SourceMapPayload).findEntry(line, column);
      return 'originalLine' in entry ? [new URL(entry.originalSource, base), entry.originalLine + 1] : undefined;
    } catch {
      // Builds are often deployed without their maps.
      return undefined;
    }
  }
}
