import { afterFile, cleanUp } from './cleanup';
import { killAllProcesses, takeUnreadOutput } from './processes';

interface RunnerEvent {
  name: string;
  test?: { errors: unknown[] };
}

// Jest's runner tells its listeners of each event, which is the only way to act after the file's own hooks.
const listeners = (globalThis as unknown as Record<symbol, ((event: RunnerEvent) => unknown)[]>)[
  Symbol.for('EVENT_HANDLERS')
];

listeners.push(async ({ name, test }) => {
  if (name === 'test_done') {
    const output = takeUnreadOutput();
    if (output !== '' && test?.errors.length) process.stderr.write(`\nOutput of child processes:\n${output}\n`);
  }
  if (name === 'run_finish') {
    afterFile(killAllProcesses);
    await cleanUp();
  }
});
