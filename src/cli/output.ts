type Cell = string | number | null | undefined;

/** The exit code when what a command names does not exist, or is not in a state for it. */
export const NOT_DONE = 2;

/** Stored text must not move the cursor or pass for a row of its own. */
export function harmless(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

/** Prints JSON, for scripts. */
export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2).split('\n').map(harmless).join('\n'));
}

/** Prints rows in aligned columns. */
export function printColumns(rows: Cell[][]): void {
  const texts = rows.map((row) => row.map((cell) => harmless(String(cell ?? '-'))));
  const widths = texts.reduce<number[]>((most, row) => row.map((text, at) => Math.max(most[at] ?? 0, text.length)), []);
  for (const row of texts) {
    console.log(
      row
        .map((text, at) => text.padEnd(widths[at] ?? 0))
        .join('  ')
        .trimEnd(),
    );
  }
}

/** Prints a list as JSON, or as a table with these headings. */
export function printList<T>(
  items: T[],
  { json }: { json?: boolean },
  whenEmpty: string,
  columns: Record<string, (item: T) => Cell>,
): void {
  if (json) return printJson(items);
  if (items.length === 0) return console.log(whenEmpty);
  printColumns([Object.keys(columns), ...items.map((item) => Object.values(columns).map((cell) => cell(item)))]);
}

/** A time in UTC, to the second. */
export function formatTime(time: number | string | null | undefined): string | undefined {
  return time === undefined || time === null ? undefined : new Date(time).toISOString().replace(/\.\d+/, '');
}

/** The start of a text, on one line. */
export function excerpt(text: string): string {
  const line = text.replace(/\s+/g, ' ');
  return line.length > 80 ? `${line.slice(0, 79)}…` : line;
}
