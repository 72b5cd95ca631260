import { join } from 'node:path';
import ts from 'typescript';
import { projectRoot } from './paths';

const OPTIONS: ts.CompilerOptions = {
  strict: true,
  experimentalDecorators: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.Node16,
  types: ['node', 'jest'],
};

/** Type-checks modules, given by their paths from the project's root, against the built package. */
export function compileErrors(modules: Record<string, string>) {
  const texts = new Map(Object.entries(modules).map(([path, text]) => [join(projectRoot, path), text]));
  const host = ts.createCompilerHost(OPTIONS);
  const { readFile } = host;
  host.readFile = (name) => texts.get(name) ?? readFile(name);
  const program = ts.createProgram([...texts.keys()], OPTIONS, host);
  return [...texts].flatMap(([file, text]) => {
    const source = program.getSourceFile(file)!;
    return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map((error) => ({
      file,
      line: text.split('\n')[source.getLineAndCharacterOfPosition(error.start!).line],
      message: ts.flattenDiagnosticMessageText(error.messageText, ' '),
    }));
  });
}
