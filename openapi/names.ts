/** Orders text by code unit, which no locale changes. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** Joins the words in a text: `order-lines` becomes `OrderLines`. */
export function pascalCase(text: string): string {
  return (text.match(/[A-Za-z0-9]+/g) ?? []).map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
}

/** The text with only the characters that OpenAPI allows in the name of a component. */
export function componentName(text: string): string {
  return text.normalize('NFKD').replace(/[^\w.-]/g, '') || 'Unnamed';
}

/** The name itself if it is free, and otherwise the name with the first number that is. */
export function freeName(name: string, taken: { has(name: string): boolean }): string {
  let candidate = name;
  for (let number = 2; taken.has(candidate); number++) candidate = `${name}${number}`;
  return candidate;
}

/**
 * Gives each item the first of its names, listed from short to long, that no other item wants. All parties to a clash
 * move on to a longer name, so that a name never passes from one item to another when their order changes.
 */
export function uniqueNames<T>(items: readonly T[], namesOf: (item: T) => string[]): Map<T, string> {
  const wishes = items.map((item) => ({ item, names: namesOf(item) }));
  const demand = new Map<string, number>();
  for (const name of wishes.flatMap(({ names }) => [...new Set(names)])) demand.set(name, (demand.get(name) ?? 0) + 1);

  const taken = new Set<string>();
  return new Map(
    wishes.map(({ item, names }) => {
      const name = freeName(names.find((wish) => demand.get(wish) === 1) ?? names[0] ?? '', taken);
      taken.add(name);
      return [item, name];
    }),
  );
}
