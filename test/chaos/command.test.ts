import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { copyWithout, type Safeguard, SAFEGUARDS } from '../../chaos/faults/sabotage';
import { projectRoot, startProcess } from '../support';

const chaos = (...args: string[]) =>
  startProcess([process.execPath, join(projectRoot, '.build', 'chaos', 'chaos.js'), ...args], {
    env: { KAFKA_BROKERS: undefined },
  });

test('a bad option ends the run without a verdict', async () => {
  const run = chaos('--minutes', 'ten');
  expect((await run.exited).code).toBe(2);
  expect(run.output).toContain('It must be a number above 0.');
});

test.each(Object.keys(SAFEGUARDS) as Safeguard[])('%s can be removed from a copy of the build, once', (safeguard) => {
  const copy = copyWithout(safeguard, projectRoot);
  for (const [file] of SAFEGUARDS[safeguard]) {
    const [original, patched] = [projectRoot, copy].map((root) =>
      readFileSync(join(root, 'dist/src/runtime', file), 'utf8'),
    );
    expect(patched).not.toBe(original);
  }
  expect(() => copyWithout(safeguard, copy)).toThrow('no longer applies');
});
