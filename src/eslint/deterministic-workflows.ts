import type { Rule } from 'eslint';
import { hazardOf, MESSAGES } from './hazards';
import { localFunction } from './local-functions';
import { originOf } from './origins';
import { childrenOf, decoratorsOf, isFunction, keyOf, type Node, unwrap } from './syntax';

/** What these calls are given runs as an operation, or as a workflow that is checked by itself. */
const TAKES_AN_OPERATION = /^holdfast\.DBOS\.(runStep|register(Step|Transaction|Workflow))$/;

/** Reports calls whose result a replay cannot repeat, in workflows and in the functions of the file that they use. */
export const deterministicWorkflows: Rule.RuleModule = {
  meta: {
    type: 'problem',
    docs: { description: 'Keep time, chance, timers and I/O out of workflow functions' },
    schema: [],
    messages: MESSAGES,
  },
  create(context) {
    const code = context.sourceCode;
    const workflows = new Map<Node, string>();
    const checked = new Set<Node>();

    function checkFunction(fn: Node, api: string): void {
      if (checked.has(fn)) return;
      checked.add(fn);
      for (const child of childrenOf(code, fn)) check(child, api);
    }

    function check(node: Node, api: string): void {
      // A function with a name is checked where it is used, which may be in steps alone.
      if (node.type === 'FunctionDeclaration' || (node.type.startsWith('TSType') && !('expression' in node))) return;
      if (node.type === 'VariableDeclarator' && node.init && localFunction(code, node.init)) return;
      if (node.type === 'CallExpression' && TAKES_AN_OPERATION.test(originOf(code, node.callee) ?? '')) {
        return node.arguments.forEach((argument) => checkAllButFunctions(unwrap(argument), api));
      }
      if (node.type === 'CallExpression' || node.type === 'NewExpression') report(node, api);

      const fn = localFunction(code, node);
      if (fn) return checkFunction(fn, isFunction(unwrap(node)) ? api : (workflows.get(fn) ?? 'DBOS'));
      for (const child of childrenOf(code, node)) if (!isKey(node, child)) check(child, api);
    }

    /** Arguments and options are worked out in the workflow, but the functions among them run elsewhere. */
    function checkAllButFunctions(node: Node, api: string): void {
      if (node.type === 'ObjectExpression' || node.type === 'Property') {
        for (const child of childrenOf(code, node)) if (!isKey(node, child)) checkAllButFunctions(child, api);
      } else if (!localFunction(code, node)) {
        check(node, api);
      }
    }

    function report(call: Node & { type: 'CallExpression' | 'NewExpression' }, api: string): void {
      const origin = originOf(code, call.callee)?.replace(/\.(call|apply)$/, '');
      const isNew = call.type === 'NewExpression';
      const messageId = origin && hazardOf(origin, { readsClock: !isNew || call.arguments.length === 0 });
      if (!messageId) return;
      context.report({ node: call, messageId, data: { call: `${isNew ? 'new ' : ''}${origin}()`, api } });
    }

    return {
      MethodDefinition(method) {
        const origins = decoratorsOf(method).map((use) => use.type === 'CallExpression' && originOf(code, use.callee));
        const [first] = method.value.params;
        if (origins.includes('holdfast.DBOS.workflow')) workflows.set(method.value as Node, 'DBOS');
        if (origins.includes('holdfast.Workflow')) {
          workflows.set(method.value as Node, first?.type === 'Identifier' ? first.name : 'ctx');
        }
      },
      CallExpression({ callee, arguments: [first] }) {
        const fn = first && originOf(code, callee) === 'holdfast.DBOS.registerWorkflow' && localFunction(code, first);
        if (fn) workflows.set(fn, 'DBOS');
      },
      'Program:exit'() {
        for (const [fn, api] of workflows) checkFunction(fn, api);
      },
    };
  },
};

/** Whether a child only names a property, and so is no use of a variable with that name. */
function isKey(parent: Node, child: Node): boolean {
  const { key, property, value } = parent as { key?: Node; property?: Node; value?: Node };
  return child === (key ?? property) && child !== value && keyOf(parent) !== undefined;
}
