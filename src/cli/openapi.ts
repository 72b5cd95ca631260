import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Command, InvalidArgumentError, Option } from 'commander';
import { parse, stringify } from 'yaml';
import type { OpenApiVersion } from '../../openapi/endpoint';
import { Registry } from '../decorators/registry';
import { DBOSError } from '../errors';
import { describeApplication } from '../http/openapi/document';
import { checkSecuritySchemes } from '../http/openapi/security-schemes';
import { saveTypes, TYPES_FILE } from '../http/openapi/types-file';
import { buildRouteTable } from '../http/route-table';
import { type AppOptions, loadApp, withAppOptions } from './load-app';

interface Options extends AppOptions {
  project?: string;
  out?: string;
  openapiVersion?: OpenApiVersion;
  check?: boolean;
  typesOnly?: boolean;
}

/** `holdfast openapi`. */
export function openApiCommand(): Command {
  return withAppOptions(new Command('openapi'))
    .description("write the built application's OpenAPI document, and the types for the served one")
    .option('-o, --out <file>', 'a .json or .yaml file (default: openapi.json)', documentFile)
    .option('--check', 'write nothing, and fail if the file differs from what would be written')
    .addOption(new Option('--types-only', `write only ${TYPES_FILE}`).conflicts(['out', 'check']))
    .addOption(new Option('--openapi-version <version>', 'overrides openapi.version').choices(['3.0.3', '3.1']))
    .option('--project <file>', 'the tsconfig.json that builds the application')
    .action(run);
}

async function run(options: Options): Promise<void> {
  const { name, directory, entrypoints, openapi } = await loadApp(options);
  const registry = new Registry();
  checkSecuritySchemes(registry);
  const routes = buildRouteTable(registry);

  const problems = new Set<string>();
  const report = (problem: string): void => void problems.add(problem);
  const { generateTypes } = await import('../http/openapi/generate.js');
  const tsconfig = resolve(options.project ?? join(directory, 'tsconfig.json'));
  const { types, files } = generateTypes(routes, { directory, tsconfig }, report);
  const version = options.openapiVersion ?? openapi.version;
  const document = describeApplication(routes, { directory, name, version, types, report });
  for (const problem of problems) console.warn(`warning: ${problem}`);

  const out = options.out ?? join(directory, 'openapi.json');
  if (options.check) return check(out, document);
  saveTypes(directory, types, { entrypoints, files });
  if (options.typesOnly) return console.log(`Wrote ${TYPES_FILE}.`);
  mkdirSync(dirname(out), { recursive: true });
  const isJSON = extname(out).toLowerCase() === '.json';
  // Many tools read YAML 1.1, in which a bare `no` or `on` is not a string.
  writeFileSync(out, isJSON ? `${JSON.stringify(document, null, 2)}\n` : stringify(document, { compat: 'yaml-1.1' }));
  console.log(`Wrote ${out} and ${TYPES_FILE}.`);
}

function documentFile(file: string): string {
  if (/\.(json|ya?ml)$/i.test(file)) return file;
  throw new InvalidArgumentError('Its name must end in .json, .yaml or .yml.');
}

/** Compares the data and not the text, which a formatter may have changed. */
function check(file: string, document: object): void {
  if (isDeepStrictEqual(readDocument(file), document)) return console.log(`${file} is up to date.`);
  throw new DBOSError(`${file} is ${existsSync(file) ? 'out of date' : 'missing'}. Run the command without --check.`);
}

function readDocument(file: string): unknown {
  try {
    // JSON is YAML too.
    return parse(readFileSync(file, 'utf8'));
  } catch {
    return undefined;
  }
}
