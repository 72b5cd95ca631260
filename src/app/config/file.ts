import { readFileSync } from 'node:fs';
import type { Scalar, YAMLError } from 'yaml';
import { DBOSInitializationError, messageOf } from '../../errors';
import { load } from '../../support/libraries';
import { invalidConfig } from './schema';

const PLACEHOLDER = /(\$?)\$\{([^}]*)\}/g;

/**
 * Parses a configuration file and fills in its `${VAR}` placeholders. Outside `application` every value comes back as
 * the text that was typed, so that a password `007` or a version `1.10` is not taken for a number.
 */
export function readConfigFile(file: string, warnings: string[]): unknown {
  const { isPair, isScalar, LineCounter, parseDocument, visit } = load.yaml();
  const lineCounter = new LineCounter();
  // The library's pretty errors quote the line, which may hold a password.
  const document = parseDocument(readText(file), { lineCounter, prettyErrors: false, merge: true });
  const at = (offset = 0): string => `line ${lineCounter.linePos(offset).line}`;
  const [flaw] = [...document.errors, ...document.warnings];
  if (flaw) {
    throw invalidConfig(file, [`${at(flaw.pos[0])}: ${explain(flaw)}`]);
  }

  const problems: string[] = [];
  visit(document, {
    Scalar(role, node, [, , top]) {
      if (role === 'key' || node.value === null) return;
      const isFreeForm = isPair(top) && isScalar(top.key) && top.key.value === 'application';
      if (typeof node.value === 'string') {
        const place = at(node.range?.[0]);
        const filled = substitute(node.value, {
          onUnset: (name) => warnings.push(`${file}, ${place}: the environment variable ${name} is not set.`),
          onMalformed: () => problems.push(`${place}: write \${NAME} or \${NAME:-default}, or $\${ for a plain \${.`),
        });
        node.value = isFreeForm && filled !== node.value ? asTyped(filled, node) : filled;
      } else if (!isFreeForm) {
        node.value = node.source;
      }
    },
  });
  if (problems.length > 0) throw invalidConfig(file, problems);
  try {
    return document.toJS() ?? {};
  } catch {
    throw invalidConfig(file, ['An alias (*name) or a merge (<<) cannot be resolved. Quote values that start with *.']);
  }
}

function explain({ code, message }: YAMLError): string {
  if (code === 'MULTIPLE_DOCS') return 'The file must hold one YAML document.';
  if (code === 'TAB_AS_INDENT' || code === 'DUPLICATE_KEY') return `${message}.`;
  // After a colon, a message may quote the file.
  return `${message.split(': ')[0]}. Check the indentation, and quote values with characters such as : { [ ! @ *.`;
}

/** This comes after parsing, so nothing in a variable can change the structure of the file. */
function substitute(text: string, events: { onUnset(name: string): void; onMalformed(): void }): string {
  return text.replace(PLACEHOLDER, (whole, escape: string, inside: string) => {
    if (escape) return whole.slice(1);
    const [, name, fallback] = /^([A-Za-z_]\w*)(?::-((?:(?!\$\{).)*))?$/s.exec(inside) ?? [];
    if (name === undefined) {
      events.onMalformed();
      return whole;
    }
    const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
    if (value === undefined && fallback === undefined) events.onUnset(name);
    return value || (fallback ?? '');
  });
}

/** An unquoted placeholder becomes a boolean or a number where that loses nothing. */
function asTyped(text: string, node: Scalar): unknown {
  if (node.type !== 'PLAIN') return text;
  if (text === 'true' || text === 'false') return text === 'true';
  return Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;
}

function readText(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    const reason = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'it does not exist' : messageOf(error);
    throw new DBOSInitializationError(`Cannot read the configuration file ${file}: ${reason}.`);
  }
  // A YAML file starts with a byte-order mark or an ASCII character, which gives the encoding away.
  const isBigEndian = bytes[0] === 0xfe || bytes[0] === 0;
  const isWide = bytes.length % 2 === 0 && (isBigEndian || bytes[0] === 0xff || bytes[1] === 0);
  const decoded = isWide ? (isBigEndian ? bytes.swap16() : bytes).toString('utf16le') : bytes.toString('utf8');
  const lines = decoded.replace(/^\uFEFF+/, '').split(/\r*\n|\r/);
  const broken = lines.findIndex((line) => /[\uFFFD\0]/.test(line) && !/^\s*#/.test(line));
  if (broken >= 0) throw invalidConfig(file, [`line ${broken + 1} is not UTF-8 or UTF-16. Save the file as UTF-8.`]);
  const pasted = lines.findIndex((line) => /^ *(- *|[\w.-]+:)?\u00A0/.test(line));
  if (pasted >= 0) throw invalidConfig(file, [`line ${pasted + 1} has a no-break space. Type a plain space instead.`]);
  return lines.join('\n');
}
