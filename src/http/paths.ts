import { parse, stringify, type Token, TokenData } from 'path-to-regexp';

/** One way to spell a route's path. `/files{/:name}` has two; a path without optional parts has one. */
export interface PathForm {
  /** In the router's syntax, with its text percent-encoded as requests send it. */
  pattern: string;
  /** With each placeholder as `{name}`, as OpenAPI writes it. */
  template: string;
  placeholders: string[];
  /** The same for forms that match the same requests. */
  shape: string;
  /** Of two forms that match a request, the one whose rank sorts first is more specific. */
  rank: string;
}

type FlatToken = Exclude<Token, { type: 'group' }>;

/** Lists the forms of a path. Throws if its syntax is wrong. */
export function pathForms(path: string): PathForm[] {
  return expand(parse(path).tokens).map((tokens) => {
    const spell = (placeholder: (token: Exclude<FlatToken, { type: 'text' }>) => string): string =>
      tokens.map((token) => (token.type === 'text' ? token.value : placeholder(token))).join('');
    // Encoded text holds no braces, so these marks cannot be mistaken for it.
    const shape = spell((token) => (token.type === 'wildcard' ? '}' : '{')).toLowerCase();
    return {
      pattern: stringify(new TokenData(tokens)),
      template: spell((token) => `{${token.name}}`),
      placeholders: tokens.flatMap((token) => (token.type === 'text' ? [] : [token.name])),
      shape,
      // The final mark sorts last, so that a path comes before the shorter one whose wildcard would swallow it.
      rank: `${shape.split('/').map(rankOfSegment).join('')}9`,
    };
  });
}

function rankOfSegment(segment: string): number {
  if (segment.includes('}')) return segment === '}' ? 4 : 3;
  if (segment.includes('{')) return segment === '{' ? 2 : 1;
  return 0;
}

function expand(tokens: Token[]): FlatToken[][] {
  return combinations(tokens).map((form) => {
    const last = form.at(-1);
    // A request matches with or without a final slash.
    const trimmed = last?.type === 'text' ? form.with(-1, { ...last, value: last.value.replace(/\/$/, '') }) : form;
    return trimmed.some((token) => token.type !== 'text' || token.value) ? trimmed : [{ type: 'text', value: '/' }];
  });
}

function combinations(tokens: Token[]): FlatToken[][] {
  return tokens.reduce<FlatToken[][]>(
    (forms, token) => {
      const choices = token.type === 'group' ? [[], ...combinations(token.tokens)] : [[encoded(token)]];
      return forms.flatMap((form) => choices.map((choice) => [...form, ...choice]));
    },
    [[]],
  );
}

function encoded(token: FlatToken): FlatToken {
  return token.type === 'text' ? { ...token, value: token.value.replace(/[^!-~]+|[{}]/g, encodeURIComponent) } : token;
}
