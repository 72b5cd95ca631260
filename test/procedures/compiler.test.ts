import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { DBOS, StoredProcedure, type StoredProcedureContext } from 'holdfast';
import { knex } from 'knex';
import { Samples } from '../fixtures/procedures/samples';
import { compile } from './support';

const lines = readFileSync(__filename, 'utf8').split('\n');
const cache = new Map<string, number>();
const stats = { calls: 0 };
const controller = new AbortController();
let rate = 1;
export const setRate = (value: number) => (rate = value);

function indirect() {
  return setTimeout(() => {}); // refused: helper
}

function logged(_target: object, _key: string, descriptor: PropertyDescriptor) {
  const original = descriptor.value;
  descriptor.value = (...args: unknown[]) => original(...args);
}

class Refused {
  @StoredProcedure()
  static async network() {
    return fetch('http://127.0.0.1:1'); // refused: network
  }

  @StoredProcedure()
  static async helper() {
    return indirect();
  }

  @StoredProcedure()
  static async nodeModule() {
    return randomUUID(); // refused: nodeModule
  }

  @StoredProcedure()
  static async inspection() {
    return inspect({}); // refused: inspection
  }

  @StoredProcedure()
  static async library() {
    return knex({}); // refused: library
  }

  @StoredProcedure()
  static async ambient() {
    return DBOS.sleepms(1); // refused: ambient
  }

  @StoredProcedure()
  static async printing() {
    console.log('here'); // refused: printing
  }

  @StoredProcedure()
  static async variable() {
    return rate; // refused: variable
  }

  @StoredProcedure()
  static async assignment() {
    stats.calls++; // refused: assignment
  }

  @StoredProcedure()
  static async mutation() {
    cache.set('a', 1); // refused: mutation
  }

  @StoredProcedure()
  static async instance() {
    controller.abort(); // refused: instance
  }

  @StoredProcedure()
  static async iteration() {
    for await (const item of [1]) return item; // refused: iteration
  }

  @StoredProcedure()
  static async span(ctx: StoredProcedureContext) {
    ctx.span.addEvent('here'); // refused: span
  }

  @StoredProcedure()
  static async decorated(ctx: StoredProcedureContext) {
    return Refused.span(ctx); // refused: decorated
  }

  @logged
  @StoredProcedure()
  static async wrapped() {} // refused: wrapped
}

describe('code that cannot run in PLV8', () => {
  let problems: string[] = [];
  beforeAll(() => {
    try {
      compile([Refused]);
    } catch (error) {
      problems = (error as Error).message.split('\n');
    }
  });

  test.each([
    ['network', 'uses fetch, which does not exist in PLV8'],
    ['helper', 'uses setTimeout'],
    ['nodeModule', 'randomUUID, which is part of Node'],
    ['inspection', 'inspect, which is part of Node'],
    ['library', 'uses a package whose code at'],
    ['ambient', 'uses a package whose code at'],
    ['printing', 'Use ctx.logger'],
    ['variable', 'uses the variable rate, which is changed at test/procedures/compiler.test.ts:14'],
    ['assignment', 'changes stats.calls'],
    ['mutation', 'changes cache'],
    ['instance', 'an instance of AbortController'],
    ['iteration', 'for await'],
    ['span', 'uses the span'],
    ['decorated', 'Refused.span, whose decorators cannot run'],
    ['wrapped', "another library's decorator"],
  ])('is refused with its file and line: %s', (method, reason) => {
    const line = lines.findIndex((text) => text.endsWith(`// refused: ${method}`)) + 1;
    const problem = problems.find((text) => text.includes(` Refused.${method} cannot`));
    expect(problem).toMatch(new RegExp(`^test/procedures/compiler.test.ts:${line}: `));
    expect(problem).toContain(reason);
  });
});

test('a name changes with what the procedure uses, and with nothing else', () => {
  const nameWith = (settings: { used: number; unused: string }) => {
    const fee = () => settings.used;
    class ClassWithANameThatIsLongerThanPostgresWouldKeep {
      @StoredProcedure()
      static async andSoIsTheNameOfItsMethod() {
        return fee();
      }
    }
    const [{ name, code }] = compile([ClassWithANameThatIsLongerThanPostgresWouldKeep]);
    expect(code).not.toContain(settings.unused);
    return name;
  };
  const name = nameWith({ used: 1, unused: 'first password' });
  expect(name.length).toBeLessThan(64);
  expect(nameWith({ used: 1, unused: 'second password' })).toBe(name);
  expect(nameWith({ used: 2, unused: 'first password' })).not.toBe(name);
});

test('executeLocally changes nothing about a routine, so switching it needs no deploy', () => {
  const [deployed, local] = [false, true].map((executeLocally) => {
    class Switched {
      @StoredProcedure({ executeLocally })
      static async run() {
        return 1;
      }
    }
    return compile([Switched]).map(({ name, code }) => ({ name, code }));
  });
  expect(local).toHaveLength(1);
  expect(local).toEqual(deployed);
});

test('the output has no async function, await or native promise', () => {
  const { tokenizer } = jest.requireActual<typeof import('acorn')>('acorn');
  for (const { code } of compile([Samples])) {
    const tokens = [...tokenizer(code, { ecmaVersion: 2022 })].map(({ start, end }) => code.slice(start, end));
    expect(tokens.filter((token) => ['async', 'await', 'Promise', 'require'].includes(token))).toEqual([]);
  }
});
