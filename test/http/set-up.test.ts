import {
  ArgDate,
  ArgName,
  ArgOptional,
  ArgRequired,
  ArgSchema,
  ArgSource,
  ArgSources,
  ArgVarchar,
  Authentication,
  DBOSConflictingRegistrationError,
  DBOSInitializationError,
  DBOSInitializer,
  InitContext,
  GetApi,
  HandlerContext,
  KoaMiddleware,
  LogMask,
  PostApi,
  Step,
  StepContext,
} from 'holdfast';
import { z } from 'zod';
import { startServer, type Classes } from './server';

const launch = async (...classes: Classes) => (await startServer(classes)).stop();
const missing = undefined as never;

test('two methods on one route fail the launch, however its placeholders are named', async () => {
  class First {
    @GetApi('/users/:id') static async one(_ctx: HandlerContext) {}
  }
  class Second {
    @GetApi('/Users{/:name}/') static async other(_ctx: HandlerContext) {}
  }
  const failure = launch(First, Second);
  await expect(failure).rejects.toThrow(DBOSConflictingRegistrationError);
  await expect(failure).rejects.toThrow(/First\.one .* Second\.other .* serve the same requests/);
});

const mistakes: [string, RegExp, () => Classes[number]][] = [
  [
    'a path without a slash',
    /Bad\.run: its path must start with "\/"/,
    () => {
      class Bad {
        @GetApi('users') static async run(_ctx: HandlerContext) {}
      }
      return Bad;
    },
  ],
  [
    'a path in older syntax',
    /Bad\.run: its path is not valid.*\{\/:name\}/,
    () => {
      class Bad {
        @GetApi('/users/:id?') static async run(_ctx: HandlerContext) {}
      }
      return Bad;
    },
  ],
  [
    'a repeated placeholder',
    /Bad\.run: .*two placeholders/,
    () => {
      class Bad {
        @GetApi('/:id/:id') static async run(_ctx: HandlerContext) {}
      }
      return Bad;
    },
  ],
  [
    'an instance method',
    /Bad\.run: only a static method/,
    () => {
      class Bad {
        @GetApi('/') async run(_ctx: HandlerContext) {}
      }
      return Bad;
    },
  ],
  [
    'a path argument without a placeholder',
    /Bad\.run, parameter _id: .*no placeholder :_id/,
    () => {
      class Bad {
        @GetApi('/') static async run(_ctx: HandlerContext, @ArgSource(ArgSources.URL) _id: string) {}
      }
      return Bad;
    },
  ],
  [
    'a body on a GET',
    /parameter _id: .*GET request does not have/,
    () => {
      class Bad {
        @GetApi('/') static async run(_ctx: HandlerContext, @ArgSource(ArgSources.BODY) _id: string) {}
      }
      return Bad;
    },
  ],
  [
    'an impossible header',
    /cannot be the name of a header/,
    () => {
      class Bad {
        @GetApi('/') static async run(
          _ctx: HandlerContext,
          @ArgSource(ArgSources.HEADER) @ArgName('a b') _id: string,
        ) {}
      }
      return Bad;
    },
  ],
  [
    'a parameter without a name',
    /parameter 1: it is destructured/,
    () => {
      class Bad {
        @PostApi('/') static async run(_ctx: HandlerContext, { a }: { a: 1 }) {
          return a;
        }
      }
      return Bad;
    },
  ],
  [
    'two arguments of one name',
    /two arguments are named _a/,
    () => {
      class Bad {
        @GetApi('/') static async run(_ctx: HandlerContext, _a: string, @ArgName('_a') _b: string) {}
      }
      return Bad;
    },
  ],
  [
    'required and optional',
    /parameter _a has @ArgRequired or @ArgOptional twice/,
    () => {
      class Bad {
        @Step() static async run(_ctx: StepContext, @ArgRequired @ArgOptional _a: string) {}
      }
      return Bad;
    },
  ],
  [
    'a date that is a number',
    /@ArgDate needs a Date, but its type is number/,
    () => {
      class Bad {
        @Step() static async run(_ctx: StepContext, @ArgDate() _a: number) {}
      }
      return Bad;
    },
  ],
  [
    'a varchar without a length',
    /@ArgVarchar needs a whole number/,
    () => {
      class Bad {
        @Step() static async run(_ctx: StepContext, @ArgVarchar(missing) _a: string) {}
      }
      return Bad;
    },
  ],
  [
    'a schema that is none',
    /@ArgSchema needs a Standard Schema/,
    () => {
      class Bad {
        @Step() static async run(_ctx: StepContext, @ArgSchema(missing) _a: string) {}
      }
      return Bad;
    },
  ],
  [
    'an unknown mask',
    /@LogMask needs one of/,
    () => {
      class Bad {
        @Step() static async run(_ctx: StepContext, @LogMask(missing) _a: string) {}
      }
      return Bad;
    },
  ],
  [
    'undefined authentication',
    /Bad: @Authentication needs a function/,
    () => {
      @Authentication(missing)
      class Bad {
        @GetApi('/') static async run(_ctx: HandlerContext) {}
      }
      return Bad;
    },
  ],
  [
    'undefined middleware',
    /Bad: @KoaMiddleware needs a function/,
    () => {
      @KoaMiddleware(missing)
      class Bad {
        @GetApi('/') static async run(_ctx: HandlerContext) {}
      }
      return Bad;
    },
  ],
];

test.each(mistakes)('%s fails the launch and is named', async (_, message, declare) => {
  const failure = launch(declare());
  await expect(failure).rejects.toThrow(DBOSInitializationError);
  await expect(failure).rejects.toThrow(message);
});

describe('without type metadata, as under tsx', () => {
  const stripTypes = (Class: object) => Reflect.deleteMetadata('design:paramtypes', Class, 'run');

  test('a route that needs it fails the launch with the remedy', async () => {
    class Untyped {
      @GetApi('/') static async run(_ctx: HandlerContext, _n: number) {}
    }
    stripTypes(Untyped);
    await expect(launch(Untyped)).rejects.toThrow(
      /Untyped\.run was compiled without parameter types.*emitDecoratorMetadata/,
    );
  });

  test('a route with schemas validates, and another function is named in a warning', async () => {
    class Schemas {
      @PostApi('/') static async run(_ctx: HandlerContext, @ArgSchema(z.number()) n: number) {
        return n;
      }
    }
    class Steps {
      @Step() static async run(_ctx: StepContext, _n: number) {}
    }
    [Schemas, Steps].forEach(stripTypes);
    const api = await startServer([Schemas, Steps]);
    expect([(await api.post('/', { n: 1 })).status, (await api.post('/', { n: 'x' })).status]).toEqual([200, 400]);
    expect(api.logs).toContainEqual(
      expect.objectContaining({ level: 'warn', message: expect.stringContaining('not checked for Steps.run.') }),
    );
    await api.stop();
  });
});

test('an initializer has run, with the configuration, before the first request', async () => {
  class Greeter {
    static greeting = 'unset';

    @DBOSInitializer()
    static async init(ctx: InitContext) {
      const [{ name }] = await ctx.queryUserDB<{ name: string }>('SELECT $1::text AS name', ctx.getConfig('name'));
      Greeter.greeting = `Hello, ${name}`;
    }

    @GetApi('/')
    static async greet(_ctx: HandlerContext) {
      return Greeter.greeting;
    }
  }
  const api = await startServer([Greeter], { application: { name: 'Ada' } });
  const { body } = await api.get('/');
  await api.stop();
  expect(body).toBe('Hello, Ada');
});
