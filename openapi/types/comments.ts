import { ts } from '@ts-morph/common';
import type { JsonSchema } from '../json-schema';

/** The doc comment of a symbol, without its tags. */
export function commentOf(symbol: ts.Symbol | undefined, checker: ts.TypeChecker): string | undefined {
  return plainText(symbol?.getDocumentationComment(checker));
}

/** The text of a tag in a symbol's doc comment: empty if it has none, and undefined without the tag. */
export function tagOf(symbol: ts.Symbol | undefined, checker: ts.TypeChecker, ...names: string[]): string | undefined {
  const tag = symbol?.getJsDocTags(checker).find(({ name }) => names.includes(name));
  return tag && (plainText(tag.text) ?? '');
}

/** What the doc comment of a type or property adds to its schema. */
export function annotationsOf(symbol: ts.Symbol | undefined, checker: ts.TypeChecker): JsonSchema {
  const description = commentOf(symbol, checker);
  return {
    ...(description && { description }),
    ...(tagOf(symbol, checker, 'deprecated') !== undefined && { deprecated: true }),
  };
}

/** Splits a comment into its first sentence, on one line, and the rest. */
export function splitSummary(comment: string | undefined): { summary?: string; description?: string } {
  if (!comment) return {};
  const end = /(?<=[.!?])\s+(?=\p{Lu})|\n\s*\n/u.exec(comment)?.index ?? comment.length;
  return { summary: comment.slice(0, end).replace(/\s+/g, ' '), description: comment.slice(end).trim() || undefined };
}

function plainText(parts: ts.SymbolDisplayPart[] = []): string | undefined {
  const text = ts.displayPartsToString(parts.filter(({ kind }) => kind !== 'link'));
  return text.replaceAll('\r\n', '\n').replace(/^- /, '').trim() || undefined;
}
