import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, relative } from 'node:path';
// This package holds TypeScript 6 without its `tsc` binary, which would replace the application's own.
import { getLibFiles, libFolderInMemoryPath, ts } from '@ts-morph/common';

/** A tsconfig.json is missing or cannot be used. */
export class ProjectConfigError extends Error {}

/** An application's source code, loaded into the type checker. */
export class Project {
  readonly checker: ts.TypeChecker;
  /** Without the libraries. */
  readonly sources: readonly ts.SourceFile[];
  private readonly config: ts.ParsedCommandLine;
  private readonly program: ts.Program;

  constructor(private readonly configFile: string) {
    this.config = readConfig(configFile);
    // Version 5 loads all of @types unless told otherwise, and without strictNullChecks no type would show its null.
    const options = { types: ['*'], ...this.config.options, strictNullChecks: true };
    this.program = ts.createProgram({ rootNames: this.config.fileNames, options, host: createHost(options) });
    this.checker = this.program.getTypeChecker();
    this.sources = this.program.getSourceFiles().filter((file) => this.owns(file));
  }

  /** Whether a node is in the application's own code. */
  owns(node: ts.Node): boolean {
    const file = node.getSourceFile();
    return !this.isBuiltIn(file) && !this.program.isSourceFileFromExternalLibrary(file);
  }

  /** Whether a node is in the declarations of JavaScript itself. */
  isBuiltIn(node: ts.Node): boolean {
    return node.getSourceFile().fileName.startsWith(libFolderInMemoryPath);
  }

  /** The symbol that a name stands for, however it was imported. */
  symbolAt(node: ts.Node): ts.Symbol | undefined {
    const symbol = this.checker.getSymbolAtLocation(node);
    return symbol && symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  /** The path of a node's file, from the project's folder. */
  fileOf(node: ts.Node): string {
    return relative(dirname(this.configFile), node.getSourceFile().fileName).replaceAll('\\', '/');
  }

  /** `file:line`, for messages. */
  placeOf(node: ts.Node): string {
    const start = (ts.getNameOfDeclaration(node as ts.Declaration) ?? node).getStart();
    return `${this.fileOf(node)}:${node.getSourceFile().getLineAndCharacterOfPosition(start).line + 1}`;
  }

  /** The JavaScript file that was built from a source, if it is where the configuration puts it. */
  outputOf({ fileName, isDeclarationFile }: ts.SourceFile): string | undefined {
    if (isDeclarationFile || !this.config.fileNames.includes(fileName)) return undefined;
    const outputs = ts.getOutputFileNames(this.config, fileName, !ts.sys.useCaseSensitiveFileNames);
    return outputs.find((output) => /\.[cm]?js$/.test(output) && existsSync(output));
  }

  /** A source that has changed since it was built. A later time is no proof: incremental builds skip equal text. */
  findUnbuiltSource(): ts.SourceFile | undefined {
    let builder: ts.Program | undefined;
    return this.sources.find((source) => {
      const { fileName } = source;
      const output = this.outputOf(source);
      if (!output || statSync(fileName).mtimeMs <= statSync(output).mtimeMs) return false;
      const options = { types: ['*'], ...this.config.options, noEmit: false, noEmitOnError: false, declaration: false };
      builder ??= ts.createProgram(this.config.fileNames, options, createHost(options));
      let differs = false;
      builder.emit(builder.getSourceFile(fileName), (name, text) => {
        if (name === output) differs = text.replace(/\s/g, '') !== readFileSync(output, 'utf8').replace(/\s/g, '');
      });
      return differs;
    });
  }
}

function readConfig(configFile: string): ts.ParsedCommandLine {
  if (!existsSync(configFile)) throw new ProjectConfigError(`There is no ${configFile}.`);
  const { config, error } = ts.readConfigFile(configFile, ts.sys.readFile) as {
    config: unknown;
    error?: ts.Diagnostic;
  };
  if (error) throw new ProjectConfigError(`${configFile}: ${ts.flattenDiagnosticMessageText(error.messageText, ' ')}`);
  // Its errors are ignored: an option that only another version of TypeScript knows does not change the types.
  const parsed = ts.parseJsonConfigFileContent(config, ts.sys, dirname(configFile), undefined, configFile);
  if (parsed.fileNames.length > 0) return parsed;
  throw new ProjectConfigError(`${configFile} includes no source files.`);
}

/** The package keeps the declarations of JavaScript itself in memory, not in files. */
function createHost(options: ts.CompilerOptions): ts.CompilerHost {
  const libraries = new Map(getLibFiles().map(({ fileName, text }) => [`${libFolderInMemoryPath}/${fileName}`, text]));
  const host = ts.createCompilerHost(options, true);
  host.getDefaultLibLocation = () => libFolderInMemoryPath;
  host.getDefaultLibFileName = () => `${libFolderInMemoryPath}/${ts.getDefaultLibFileName(options)}`;
  host.fileExists = (name) => libraries.has(name) || ts.sys.fileExists(name);
  host.readFile = (name) => libraries.get(name) ?? ts.sys.readFile(name);
  return host;
}
