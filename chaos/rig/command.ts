import { type Command, InvalidArgumentError, type OptionValues } from 'commander';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterFile, cleanUp } from '../../test/support/cleanup';
import { killAllProcesses, takeUnreadOutput } from '../../test/support/processes';

/** The folder with package.json, as seen from the built form of this file. */
export const ROOT = join(__dirname, '..', '..', '..');

const SHOWN_OF_EACH_CHECK = 3;

/** What a run has found wrong, by the check that found it. */
export class Violations {
  private readonly found = new Map<string, string[]>();

  get count(): number {
    return [...this.found.values()].flat().length;
  }

  add(check: string, detail: string): void {
    if (!this.found.has(check)) this.found.set(check, []);
    this.found.get(check)?.push(detail);
  }

  describe(most = Infinity): string[] {
    return [...this.found].flatMap(([check, details]) => [
      `VIOLATED: ${check} (${details.length})`,
      ...details.slice(0, most).map((detail) => `  ${detail}`),
    ]);
  }
}

/** Prints one line of a report. */
export function report(label: string, text: string | Map<string, number>): void {
  const line = typeof text === 'string' ? text : [...text].map(([name, count]) => `${count} ${name}`).join(', ');
  console.log(`${label.padEnd(12)}${line}`);
}

/** Counts one more of `name`. */
export function tally(counts: Map<string, number>, name: string): void {
  counts.set(name, (counts.get(name) ?? 0) + 1);
}

/** Reads an option that is a number above 0. */
export function positive(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('It must be a number above 0.');
}

/** Reads an option that is a whole number. */
export function whole(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

/** Reads the command line. Bad options end the process as a run without a verdict. */
export function parse<Options extends OptionValues>(command: Command): Options {
  return command
    .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
    .parse()
    .opts<Options>();
}

/** Runs `body`, stops all that it started, and exits: with 0 if it passed, 1 after a violation, 2 without a verdict. */
export async function runToVerdict(limitSeconds: number, body: (violations: Violations) => Promise<void>) {
  const violations = new Violations();
  const cutShort = new Promise<never>((_, reject) => {
    setTimeout(() => reject(new Error(`The run took more than ${limitSeconds} s.`)), limitSeconds * 1000);
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => reject(new Error(`Got ${signal}.`)));
    process.on('uncaughtException', reject);
    process.on('disconnect', () => reject(new Error('The process that started the run is gone.')));
  });
  const failure = await Promise.race([body(violations), cutShort]).then(
    () => undefined,
    (error: unknown) => (error instanceof Error ? error.message : String(error)),
  );
  ending.abort();

  for (const line of violations.describe(SHOWN_OF_EACH_CHECK)) console.log(line);
  if (violations.count > 0 || failure) report('Evidence', keepEvidence(violations));
  if (failure) console.log(`NO VERDICT: ${failure}`);
  else console.log(violations.count > 0 ? `FAILED: ${violations.count} violations` : 'PASSED: no violation');

  afterFile(killAllProcesses);
  await cleanUp().catch(console.error);
  process.exit(violations.count > 0 ? 1 : failure ? 2 : 0);
}

const ending = new AbortController();
/** Aborts when the run is over. Nothing may be started after that, since nothing would stop it. */
export const ended = ending.signal;

const timeline: string[] = [];

/** Notes an event for the evidence of a failed run. */
export function note(event: string): void {
  timeline.push(`${new Date().toISOString()} ${event}`);
}

function keepEvidence(violations: Violations): string {
  const directory = mkdtempSync(join(tmpdir(), 'holdfast-evidence-'));
  writeFileSync(join(directory, 'violations.txt'), violations.describe().join('\n'));
  writeFileSync(join(directory, 'timeline.txt'), timeline.join('\n'));
  writeFileSync(join(directory, 'processes.txt'), takeUnreadOutput());
  return directory;
}
