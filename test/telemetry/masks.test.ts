import { createHash } from 'node:crypto';
import { LogMask, LogMasks, SkipLogging, Workflow, WorkflowContext } from 'holdfast';
import { Registry } from '../../src/decorators/registry';
import { argumentMasks, maskArguments } from '../../src/validation/masks';

class Accounts {
  @Workflow()
  static async open(
    _ctx: WorkflowContext,
    _name: string,
    @LogMask(LogMasks.HASH) _contact: unknown,
    @SkipLogging ..._codes: string[]
  ) {}
}

const storedMasks = JSON.parse(JSON.stringify(argumentMasks(new Registry([Accounts]).functions[0])));

test('masks that went through JSON hide their arguments, and every item of a rest parameter', () => {
  const hash = createHash('sha256').update('ada@example.test').digest('hex');
  expect(maskArguments(['Ada', 'ada@example.test', 'one', 'two'], storedMasks)).toEqual([
    'Ada',
    hash,
    '[hidden]',
    '[hidden]',
  ]);
});

test('objects hash alike only if they are equal', () => {
  const hashOf = (contact: object) => maskArguments(['Ada', contact], storedMasks)[1];
  expect(hashOf({ a: 1, b: { c: 2n } })).toBe(hashOf({ b: { c: 2n }, a: 1 }));
  expect(hashOf({ a: 1, b: { c: 2n } })).not.toBe(hashOf({ a: 1, b: { c: 3n } }));
});
