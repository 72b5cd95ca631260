import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { projectRoot, tempDirectory } from '../support';

const library = `
  import { ArgName, DBOS, DefaultRequiredRole, HandlerContext, RequiredRole, TestingRuntime } from 'holdfast';
  import { Workflow, WorkflowContext } from 'holdfast';
  export const decorators = [RequiredRole(['a']), DefaultRequiredRole(['a']), ArgName('a'), Workflow()] as const;
  export class Shop {
    @Workflow()
    static async order(_: WorkflowContext, count: number) {
      return count;
    }
  }
  export const starters = [DBOS.startWorkflow(Shop), DBOS.startWorkflow(Shop.order)] as const;
  export const inWorkflow = (ctx: WorkflowContext) => ctx.invoke(Shop);
  export const inHandler = (ctx: HandlerContext) => ctx.invoke(Shop);
  export const inTest = (runtime: TestingRuntime) => runtime.startWorkflow(Shop);`;

test('a module that exports what Holdfast returns can be compiled with declarations', () => {
  const directory = tempDirectory({ 'library.ts': library });
  // Only in an installed copy does the compiler hold to the package's list of exports.
  const installed = join(directory, 'node_modules/holdfast');
  const filter = (path: string) => !/\.(js|map)$/.test(path);
  for (const part of ['package.json', 'dist'])
    cpSync(join(projectRoot, part), join(installed, part), { recursive: true, filter });
  symlinkSync(join(projectRoot, 'node_modules'), join(installed, 'node_modules'), 'junction');

  const file = join(directory, 'library.ts');
  const program = ts.createProgram([file], {
    strict: true,
    declaration: true,
    experimentalDecorators: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
  });
  const source = program.getSourceFile(file);
  const errors = [...program.getSemanticDiagnostics(source), ...program.getDeclarationDiagnostics(source)];
  expect(errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '))).toEqual([]);
});
