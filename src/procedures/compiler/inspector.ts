import { type Debugger, type Runtime, Session } from 'node:inspector';
import { runInThisContext } from 'node:vm';
import type { AnyFunction } from '../../decorators/metadata';
import { type FunctionNode, Script } from './script';

/** A function of this process: its code, and the variables around it. */
export interface Closure {
  fn: AnyFunction;
  script: Script;
  node: FunctionNode;
  /** Innermost first, without the global one. */
  scopes: Record<string, unknown>[];
}

const BRIDGE = '__holdfastInspected';

/**
 * Looks into the functions of this process through V8's inspector, which opens no port for this. Working on what is
 * loaded gives the code that would run locally, whichever compiler, bundler or test runner made it.
 */
export class Inspector {
  private readonly session = new Session();
  private readonly known = new Map<string, Debugger.ScriptParsedEventDataType>();
  private readonly scripts = new Map<string, Script>();
  private readonly closures = new Map<AnyFunction, Closure | undefined>();
  /** How values pass to and from the inspector, which sees the main realm's globals and not those of a test. */
  private readonly bridge: { value?: unknown } = {};
  private readonly mainGlobal = runInThisContext('globalThis') as object;

  constructor() {
    Reflect.set(this.mainGlobal, BRIDGE, this.bridge);
    this.session.connect();
    this.session.on('Debugger.scriptParsed', ({ params }) => this.known.set(params.scriptId, params));
    this.post('Debugger.enable');
  }

  /** Undefined for a function that is native, bound, or part of Node. */
  closureOf(fn: AnyFunction): Closure | undefined {
    if (!this.closures.has(fn)) this.closures.set(fn, this.inspect(fn));
    return this.closures.get(fn);
  }

  /** For a function made by `bind`: the original, its `this` and its first arguments. */
  bindingOf(fn: AnyFunction): unknown[] | undefined {
    const internals = this.internalsOf(fn);
    if (!internals.has('[[TargetFunction]]')) return undefined;
    const read = (name: string): unknown => this.valueOf(internals.get(name));
    return [read('[[TargetFunction]]'), read('[[BoundThis]]'), ...(read('[[BoundArgs]]') as unknown[])];
  }

  close(): void {
    this.session.disconnect();
    Reflect.deleteProperty(this.mainGlobal, BRIDGE);
  }

  private inspect(fn: AnyFunction): Closure | undefined {
    const internals = this.internalsOf(fn);
    const location = internals.get('[[FunctionLocation]]')?.value as Debugger.Location | undefined;
    const parsed = location && this.known.get(location.scriptId);
    if (!parsed || parsed.url.startsWith('node:')) return undefined;

    const chain = this.valueOf(internals.get('[[Scopes]]')) as ArrayLike<{ object: Record<string, unknown> }>;
    const scopes = Array.from(chain, (scope) => scope.object).slice(0, -1);
    const script = this.scriptOf(parsed);
    const text = Function.prototype.toString.call(fn);
    const node = script.findFunction(text, location.lineNumber - parsed.startLine, location.columnNumber ?? 0);
    return node && { fn, script, node, scopes };
  }

  private internalsOf(fn: AnyFunction): Map<string, Runtime.RemoteObject | undefined> {
    this.bridge.value = fn;
    const { result } = this.post<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression: `${BRIDGE}.value` });
    const { internalProperties = [] } = this.post<Runtime.GetPropertiesReturnType>('Runtime.getProperties', {
      objectId: result.objectId,
      ownProperties: true,
    });
    return new Map(internalProperties.map(({ name, value }) => [name, value]));
  }

  private valueOf(remote?: Runtime.RemoteObject): unknown {
    if (!remote?.objectId) return remote?.value;
    const functionDeclaration = `function () { ${BRIDGE}.value = this; }`;
    this.post('Runtime.callFunctionOn', { objectId: remote.objectId, functionDeclaration });
    return this.bridge.value;
  }

  private scriptOf(parsed: Debugger.ScriptParsedEventDataType): Script {
    const { scriptId } = parsed;
    if (!this.scripts.has(scriptId)) {
      const { scriptSource } = this.post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId });
      this.scripts.set(scriptId, new Script(scriptSource, parsed));
    }
    return this.scripts.get(scriptId) as Script;
  }

  /** A session on the own thread answers at once. */
  private post<Reply>(method: string, params?: object): Reply {
    let outcome: [Error | null, object?] = [new Error(`The inspector did not answer ${method}.`)];
    this.session.post(method, params, (...answer) => (outcome = answer));
    if (outcome[0]) throw outcome[0];
    return outcome[1] as Reply;
  }
}
