import { types } from 'node:util';
import { type AnyFunction, metadataOfFunction } from '../../decorators/metadata';
import type { ErrorClass } from '../../runtime/codec/error-classes';
import { isPlain } from '../../runtime/transactions/routine-input';
import { GuestBuffer } from '../guest/buffer';
import { spellBuiltIns, standInFor } from './built-ins';
import type { Closure, Inspector } from './inspector';
import { Refusal } from './refusal';
import { IDENTITY, type Linker, Rewriter } from './rewrite';

/** Collects values of this process, with all that they refer to, as code that builds them again. */
export class Bundle implements Linker {
  trusted = true;
  procedure?: Closure;
  readonly errorClasses: ErrorClass[] = [];
  /** The code that was added while `trusted` was off. */
  applicationCode = '';
  /** Tests of whether a value is still as it was copied. */
  readonly constants: { label: string; holds(): boolean }[] = [];
  private readonly builtIns = spellBuiltIns();
  /** By value, and then by the `this` that was compiled into it. */
  private readonly variables = new Map<unknown, Map<object | undefined, string>>();
  private count = 0;
  // Everything is created empty first and filled afterwards, so that values can refer to each other.
  private readonly creations: string[] = [];
  private readonly classes: { depth: number; code: string }[] = [];
  private readonly fillings: string[] = [];

  constructor(private readonly inspector: Inspector) {}

  /** Statements that declare all the variables. */
  toString(): string {
    const classes = this.classes.toSorted((a, b) => a.depth - b.depth).map(({ code }) => code);
    return [`const ${IDENTITY} = (value) => value;`, ...this.creations, ...classes, ...this.fillings].join('\n');
  }

  variableFor(given: unknown, label: string, calledOn?: object): string {
    const value = standInFor(given, this.trusted);
    const self = typeof value === 'function' && /\bthis\b/.test(sourceOf(value)) ? calledOn : undefined;
    // A map takes -0 for 0.
    const key = Object.is(value, -0) ? NEGATIVE_ZERO : value;
    const bySelf = this.variables.get(key) ?? new Map<object | undefined, string>();
    const known = bySelf.get(self);
    if (known) return known;
    const variable = `${IDENTITY}${++this.count}`;
    this.variables.set(key, bySelf.set(self, variable));

    const simple = this.builtIns.get(value) ?? spellPrimitive(value);
    if (simple !== undefined) this.create(variable, simple);
    else if (typeof value === 'function') this.addFunction(variable, value as AnyFunction, label, self);
    else this.addObject(variable, value as object, label);
    return variable;
  }

  dependOn(holder: object, key: PropertyKey, label: string): void {
    this.watch(label, () => Reflect.get(holder, key));
  }

  private watch(label: string, read: () => unknown): void {
    if (this.trusted) return;
    const copied = read();
    this.constants.push({ label, holds: () => Object.is(read(), copied) });
  }

  private create(variable: string, expression: string): void {
    this.creations.push(`const ${variable} = ${expression};`);
  }

  private spell(value: unknown, label: string): string {
    return (typeof value === 'symbol' ? undefined : spellPrimitive(value)) ?? this.variableFor(value, label);
  }

  private addFunction(variable: string, fn: AnyFunction, label: string, self?: object): void {
    if (metadataOfFunction(fn)) {
      throw new Refusal(
        `uses ${label}, whose decorators cannot run in the database. Move the shared code to a plain function`,
      );
    }
    const closure = this.inspector.closureOf(fn);
    if (!closure) return this.addBound(variable, fn, label);
    const code = new Rewriter(closure, this, self).rewrite();
    if (!this.trusted) this.applicationCode += code;
    const prototype = fn.prototype as object | undefined;
    if (prototype instanceof Error) this.errorClasses.push(fn as unknown as ErrorClass);

    const isClass = closure.node.body.type === 'ClassBody';
    if (isClass) this.classes.push({ depth: depthOf(fn), code: `const ${variable} = ${code};` });
    else this.create(variable, code);
    if (self) return;
    // What the class's own text defines is there already.
    const isAdded = (key: PropertyKey, { value, get, set, enumerable }: PropertyDescriptor): boolean => {
      if (['length', 'prototype', 'constructor', 'arguments', 'caller'].includes(key as string)) return false;
      const member: unknown = get ?? set ?? value;
      return !isClass || enumerable || typeof member !== 'function' || !sourceOf(fn).includes(sourceOf(member));
    };
    this.copyProperties(variable, fn, label, (key, property) => (isClass || key !== 'name') && isAdded(key, property));
    if (!prototype || types.isGeneratorFunction(fn)) return;
    this.copyProperties(`${variable}.prototype`, prototype, label, isAdded);
    if (isClass || isPlain(prototype)) return;
    const parent = (Object.getPrototypeOf(prototype) as object).constructor;
    this.fillings.push(`Object.setPrototypeOf(${variable}.prototype, ${this.variableFor(parent, label)}.prototype);`);
  }

  private addBound(variable: string, fn: AnyFunction, label: string): void {
    const binding = this.inspector.bindingOf(fn);
    if (!binding) throw new Refusal(`uses ${label}, which is part of Node or native code. Move that to a step`);
    const [original, ...bound] = binding.map((part) => this.spell(part, label));
    this.create(variable, `(...args) => ${original}.call(${bound.join(', ')}, ...args)`);
  }

  private addObject(variable: string, value: object, label: string): void {
    const spell = (inner: unknown): string => this.spell(inner, label);
    if (types.isDate(value)) {
      this.watch(label, () => value.getTime());
      this.create(variable, `new Date(${value.getTime()})`);
    } else if (types.isRegExp(value)) {
      this.create(variable, `new RegExp(${spell(value.source)}, ${spell(value.flags)})`);
    } else if (Buffer.isBuffer(value)) {
      this.watch(label, () => value.toString('hex'));
      const code = `const ${variable} = new ${spell(GuestBuffer)}([${value.join()}]);`;
      this.classes.push({ depth: Number.MAX_SAFE_INTEGER, code });
    } else if (Array.isArray(value) || types.isSet(value) || types.isMap(value)) {
      this.addCollection(variable, value, label);
    } else if (isPlain(value) && !types.isProxy(value)) {
      this.create(variable, Object.getPrototypeOf(value) ? '{}' : 'Object.create(null)');
      this.watch(label, () => Reflect.ownKeys(value).length);
      this.copyProperties(variable, value, label);
    } else {
      throw new Refusal(`uses ${label}, an instance of ${value.constructor.name} that lives in the process`);
    }
  }

  private addCollection(variable: string, value: Iterable<unknown>, label: string): void {
    const [empty, add] = Array.isArray(value)
      ? ['[]', 'push']
      : types.isSet(value)
        ? ['new Set()', 'add']
        : ['new Map()', 'set'];
    if (depthOf(value) > 2) throw new Refusal(`uses ${label}, an instance of ${value.constructor.name}`);
    this.create(variable, empty);
    const read = (): unknown[][] => Array.from(value, (item) => (add === 'set' ? (item as unknown[]) : [item]));
    const entries = read();
    for (const entry of entries) {
      this.fillings.push(`${variable}.${add}(${entry.map((part) => this.spell(part, label)).join(', ')});`);
    }
    if (this.trusted) return;
    const copied = entries.flat();
    const isCopied = (parts: unknown[]): boolean =>
      parts.length === copied.length && parts.every((part, index) => Object.is(part, copied[index]));
    this.constants.push({ label, holds: () => isCopied(read().flat()) });
  }

  private copyProperties(
    target: string,
    holder: object,
    label: string,
    wanted: (key: PropertyKey, property: PropertyDescriptor) => boolean = () => true,
  ): void {
    for (const key of Reflect.ownKeys(holder)) {
      const property = Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor;
      if (!wanted(key, property)) continue;
      const path = `${label}.${String(key)}`;
      if ('value' in property) this.dependOn(holder, key, path);
      const parts = Object.entries(property).map(([name, part]) => `${name}: ${this.spell(part, path)}`);
      this.fillings.push(`Object.defineProperty(${target}, ${this.spell(key, path)}, { ${parts.join(', ')} });`);
    }
  }
}

const NEGATIVE_ZERO = Symbol('-0');

function sourceOf(fn: unknown): string {
  return Function.prototype.toString.call(fn);
}

/** How many prototypes are above a value. */
function depthOf(value: object): number {
  const parent = Object.getPrototypeOf(value) as object | null;
  return parent ? depthOf(parent) + 1 : 0;
}

function spellPrimitive(value: unknown): string | undefined {
  switch (typeof value) {
    case 'string':
      return JSON.stringify(value);
    case 'bigint':
      return `${value}n`;
    case 'symbol':
      return `Symbol${Symbol.keyFor(value) === undefined ? '' : '.for'}(${JSON.stringify(value.description)})`;
    default:
      return Object(value) === value ? undefined : Object.is(value, -0) ? '-0' : String(value);
  }
}
