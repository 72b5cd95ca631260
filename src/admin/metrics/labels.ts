const MOST_VALUES = 200;

/** Passes on the first values that it sees, and `(other)` for all later ones, as names may be made from data. */
export function boundedLabel(): (value: string) => string {
  const seen = new Set<string>();
  return (value) => {
    if (seen.size < MOST_VALUES) seen.add(value);
    return seen.has(value) ? value : '(other)';
  };
}
