const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1000],
];

/** A whole number with separators. */
export const number = (value) => value.toLocaleString('en');

/** A count with its noun. */
export const countOf = (count, noun) => `${number(count)} ${noun}${count === 1 ? '' : 's'}`;

/** The sum of one field of some rows. */
export const sum = (rows, field) => rows.reduce((total, row) => total + row[field], 0);

/** A length of time, in up to two units. */
export function duration(ms) {
  if (ms < 1000) return `${Math.max(0, Math.round(ms))} ms`;
  if (ms < 10_000) return `${(ms / 1000).toFixed(1)} s`;
  const index = UNITS.findIndex(([, size]) => ms >= size);
  const [[unit, size], [nextUnit, nextSize] = []] = UNITS.slice(index);
  const rest = Math.floor((ms % size) / nextSize);
  return `${Math.floor(ms / size)} ${unit}${rest ? ` ${rest} ${nextUnit}` : ''}`;
}

/** How far a time is from now, in one unit. */
export function relative(time) {
  const ahead = new Date(time) - Date.now();
  const [unit, size] = UNITS.find(([, size]) => Math.abs(ahead) >= size) ?? [];
  if (!unit) return 'now';
  const distance = `${Math.floor(Math.abs(ahead) / size)} ${unit}`;
  return ahead > 0 ? `in ${distance}` : `${distance} ago`;
}

/** A date and time in the reader's zone. */
export const moment = (time) =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'long', hourCycle: 'h23' });

/** The first line of anything that was thrown. */
export const errorLine = (error) =>
  typeof error?.message === 'string' ? `${error.name ?? 'Error'}: ${error.message}` : JSON.stringify(error);
