import { types } from 'node:util';
import type { AnyNode, Function as FunctionSyntax, Identifier, Node } from 'acorn';
import { fullAncestor } from 'acorn-walk';
import MagicString from 'magic-string';
import { isPlain } from '../../runtime/transactions/routine-input';
import { runAsync } from '../guest/promise';
import { ABSENT_GLOBALS, GLOBALS, PROVIDED_GLOBALS, standInFor } from './built-ins';
import type { Closure } from './inspector';
import { Refusal } from './refusal';
import { isFunctionNode } from './script';

/** What a function needs from the bundle that it goes into. */
export interface Linker {
  /** Holdfast's and pg's own code is being added, which may keep state. */
  readonly trusted: boolean;
  /** The function whose first parameter is the context. */
  readonly procedure?: Closure;
  /** The variable that holds a value in the routine. `self` is what a function is called on. */
  variableFor(value: unknown, label: string, self?: object): string;
  /** Notes that the routine is right only while a property keeps its value. */
  dependOn(holder: object, key: string, label: string): void;
}

const MUTATORS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set[A-Z]\w+|set|add|delete|clear)$/;
const HINTS: Record<string, string> = {
  console: 'Use ctx.logger',
  process: 'Pass the value as an argument, or use ctx.getConfig',
};

/** Makes one function or class self-contained and synchronous. */
export class Rewriter {
  private readonly code: MagicString;
  /** Static members are copied as values, so the code that initializes them is left out. */
  private readonly omitted: Node[];

  constructor(
    private readonly closure: Closure,
    private readonly linker: Linker,
    private readonly self?: object,
  ) {
    const { script, node } = closure;
    this.code = new MagicString(script.source.slice(node.start, node.end), { offset: -node.start });
    const members = node.body.type === 'ClassBody' ? node.body.body : [];
    this.omitted = members.filter(
      (member) =>
        member.type === 'StaticBlock' ||
        (member.type === 'PropertyDefinition' && member.static && member.key.type !== 'PrivateIdentifier'),
    );
  }

  /** The code as an expression. */
  rewrite(): string {
    const { script, node: root } = this.closure;
    const heritage = 'superClass' in root ? root.superClass : undefined;
    fullAncestor(root, (node, _, ancestors) => {
      if (heritage && node !== heritage && contains(heritage, node)) return;
      if (this.omitted.some((member) => contains(member, node))) return;
      try {
        if (node === heritage) return this.linkParentClass(node);
        this.visit(node, (ancestors as AnyNode[]).filter((ancestor) => ancestor !== node).reverse());
      } catch (error) {
        throw error instanceof Refusal ? this.placed(error, node) : error;
      }
    });
    for (const member of this.omitted) this.code.remove(member.start, member.end);
    const isMethod = root.type === 'FunctionExpression' && script.source[root.start] === '(';
    return `${isMethod ? `function${root.generator && !root.async ? '*' : ''} ` : ''}${this.code.toString()}`;
  }

  private placed(refusal: Refusal, node: Node): Refusal {
    const { script } = this.closure;
    if (refusal.place && (!refusal.inLibrary || script.isLibrary)) return refusal;
    const placed = refusal.place
      ? new Refusal(`uses a package whose code at ${refusal.place} ${refusal.message}`)
      : refusal;
    return Object.assign(placed, { place: script.placeOf(node), inLibrary: script.isLibrary });
  }

  /** `above` is the node's ancestors, the nearest first. */
  private visit(node: AnyNode, above: AnyNode[]): void {
    switch (node.type) {
      case 'Identifier':
        return this.visitVariable(node, above);
      case 'ThisExpression':
        return this.visitThis(node, above);
      case 'Super':
        if (!above.some(isClass) || isInAsync(above)) throw new Refusal('uses super in an async or static method');
        return;
      case 'MemberExpression':
        if (node.property.type === 'PrivateIdentifier' && !above.some(isClass)) {
          throw new Refusal(`uses #${node.property.name}. Declare it with "private" instead`);
        }
        if (this.isSpanOfContext(node)) throw new Refusal('uses the span, which exists only in Node. Use ctx.logger');
        return;
      case 'ImportExpression':
      case 'MetaProperty':
        if (node.type === 'MetaProperty' && node.meta.name === 'new') return;
        throw new Refusal('uses import(…) or import.meta. Import at the top of the file');
      case 'ForOfStatement':
        if (node.await) throw new Refusal('uses "for await". Use "for" with an await inside');
        return;
      case 'AwaitExpression':
        // Starting with a name keeps a line without a semicolon before it from becoming a call.
        this.code.update(node.start, node.start + 'await'.length, `${IDENTITY}(yield (`).appendLeft(node.end, '))');
        return;
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        if (node.async) this.makeSynchronous(node, above[0]);
    }
  }

  /** The expression after `extends` ran once, and its variables may be gone. */
  private linkParentClass({ start, end }: Node): void {
    const parent = Object.getPrototypeOf(this.closure.fn) as { name: string };
    this.code.update(start, end, this.linker.variableFor(parent, parent.name));
  }

  private makeSynchronous(node: FunctionSyntax, parent?: AnyNode): void {
    if (node.generator) throw new Refusal('has an async generator. Return a list instead');
    const { source } = this.closure.script;
    // A method's keyword is before its name, and so outside its node.
    const head = source[node.start] === '(' ? parent : node;
    const keyword = head && source.indexOf('async', head.start);
    if (keyword !== undefined) this.code.remove(keyword, keyword + 'async'.length);
    const run = `${this.linker.variableFor(runAsync, 'async')}(this, function* () {`;
    const { start, end, type } = node.body;
    if (type === 'BlockStatement') this.code.appendLeft(start + 1, ` return ${run}`).prependRight(end - 1, '}); ');
    else this.code.prependRight(start, `${run} return (`).appendLeft(end, '); })');
  }

  private visitThis(node: AnyNode, above: AnyNode[]): void {
    const root = this.closure.node;
    const owner = above.find((ancestor) => isFunctionNode(ancestor) && ancestor.type !== 'ArrowFunctionExpression');
    if (!owner) throw new Refusal('uses the "this" around an arrow function. Name the class or object instead');
    if (owner !== root || isClass(root)) return;
    if (this.self) this.link(node, above, this.self, 'this');
  }

  private visitVariable(node: Identifier, above: AnyNode[]): void {
    const { script, scopes, node: root } = this.closure;
    const { name } = node;
    const reference = script.references.get(node);
    if (!reference) return;
    if (name === 'arguments' && isInAsync(above)) throw new Refusal('uses "arguments". Use a rest parameter');
    const variable = reference.resolved;
    if (variable && contains(root, variable.scope.block as Node)) return;

    const scope = scopes.find((candidate) => Object.hasOwn(candidate, name));
    const provided = PROVIDED_GLOBALS.get(name) ?? (this.linker.trusted ? ABSENT_GLOBALS.get(name) : undefined);
    if (!scope && !variable && GLOBALS.has(name)) return;
    if (!scope && !variable && provided) return this.link(node, above, provided, name);
    if (!scope || name === 'require') {
      throw new Refusal(`uses ${name}, which does not exist in PLV8. ${HINTS[name] ?? 'Move that to a step'}`);
    }
    const write = variable?.references.find(
      (use) => use.isWrite() && use.from.variableScope !== variable.scope.variableScope && !isInStaticBlock(use.from),
    );
    if (write) {
      const place = script.placeOf(write.identifier as unknown as Node);
      throw new Refusal(`uses the variable ${name}, which is changed at ${place}. Pass it as an argument`);
    }
    this.link(node, above, scope[name], name);
  }

  /** Replaces a use of an outer value. Of `a.b.c` only `c` is taken, so a module or class need not fit as a whole. */
  private link(start: AnyNode, above: AnyNode[], rootValue: unknown, rootLabel: string): void {
    let [node, value, label, depth] = [start, standInFor(rootValue), rootLabel, 0];
    let holder: object | undefined;
    for (let key; (key = memberName(node, above[depth])) !== undefined && canNarrow(value, key); depth++) {
      [holder, node, label] = [value, above[depth] as AnyNode, `${label}.${key}`];
      if (PROVIDED_GLOBALS.get(rootLabel) === holder && !(key in holder)) {
        throw new Refusal(`uses ${label}, which does not exist in PLV8`);
      }
      this.linker.dependOn(holder, key, label);
      value = Reflect.get(holder, key);
      value = standInFor(value);
    }
    if (!this.linker.trusted && changes(node, above.slice(depth), value)) {
      throw new Refusal(`changes ${label}, which lives in the process. Keep that state in a table`);
    }
    const parent = above[depth];
    const variable = this.linker.variableFor(value, label, isCallee(node, parent) ? holder : undefined);
    const isShorthand = parent?.type === 'Property' && parent.shorthand;
    this.code.update(node.start, node.end, isShorthand ? `${label}: ${variable}` : variable);
  }

  private isSpanOfContext(node: AnyNode & { type: 'MemberExpression' }): boolean {
    const { script, node: root } = this.closure;
    const definition = script.references.get(node.object)?.resolved?.identifiers[0];
    const isContext = this.linker.procedure === this.closure && 'params' in root && definition === root.params[0];
    return isContext && memberName(node.object, node) === 'span';
  }
}

/** The name of a function in every routine that returns its argument. */
export const IDENTITY = '$hf';

function contains(outer: Node, inner: Node): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

function isClass(node: Node): boolean {
  return node.type === 'ClassDeclaration' || node.type === 'ClassExpression';
}

/** Whether the generator that replaces an async body comes between a node and the function that it belongs to. */
function isInAsync(above: AnyNode[]): boolean {
  const nearest = above.find((node) => 'async' in node && (node.async || node.type !== 'ArrowFunctionExpression'));
  return (nearest as FunctionSyntax | undefined)?.async === true;
}

/** TypeScript sets the alias of a decorated class there, once. */
function isInStaticBlock({ variableScope }: { variableScope: { type: string } }): boolean {
  return variableScope.type === 'class-static-block';
}

function memberName(object: Node, parent?: AnyNode): string | undefined {
  if (parent?.type !== 'MemberExpression' || parent.object !== object) return undefined;
  const { computed, property } = parent;
  if (property.type === 'Literal') return String(property.value);
  return !computed && property.type === 'Identifier' ? property.name : undefined;
}

function isCallee(node: Node, parent?: AnyNode): boolean {
  if (parent?.type === 'TaggedTemplateExpression') return parent.tag === node;
  return parent?.type === 'CallExpression' && parent.callee === node;
}

function canNarrow(value: unknown, key: string): value is object {
  if (typeof value === 'function') {
    return key !== 'prototype' && (Object.hasOwn(value, key) || !(key in Function.prototype));
  }
  if (typeof value !== 'object' || value === null || Symbol.iterator in value || types.isRegExp(value)) return false;
  const property = Object.getOwnPropertyDescriptor(value, key);
  if (!property) return isPlain(value) && !(key in value);
  // Compilers re-export through getters. Any other getter may give something new each time.
  return !property.get || '__esModule' in value || 'default' in value;
}

/** Whether the expression around `start` assigns to it or to a part of it, or calls a method that changes it. */
function changes(start: AnyNode, above: AnyNode[], value: unknown): boolean {
  if (types.isRegExp(value)) return false;
  const [first, second] = above;
  if (MUTATORS.test(memberName(start, first) ?? '') && isCallee(first as Node, second)) return true;
  let node = start;
  for (const parent of above) {
    if (parent.type === 'AssignmentExpression') return parent.left === node;
    if (parent.type === 'UpdateExpression') return true;
    if (parent.type === 'UnaryExpression') return parent.operator === 'delete';
    if (parent.type !== 'MemberExpression' || parent.object !== node) return false;
    node = parent;
  }
  return false;
}
