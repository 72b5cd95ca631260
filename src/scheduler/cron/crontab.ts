import { DBOSInvalidArgumentError } from '../../errors';

/** The values that each field of a crontab allows. Sunday is 0. */
export type Crontab = Record<'second' | 'minute' | 'hour' | 'day' | 'month' | 'weekday', ReadonlySet<number>>;

interface Field {
  label: string;
  least: number;
  most: number;
  /** Of the values from `least` on. The first three letters will do. */
  names?: readonly string[];
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAYS = 'sunday monday tuesday wednesday thursday friday saturday'.split(' ');
const MOST_DAYS_IN_MONTH = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

const WEEKDAY: Field = { label: 'day of week', least: 0, most: 7, names: WEEKDAYS };

/** Reads a crontab of five or six fields. It throws for one that is malformed or can never match, and names the field. */
export function parseCrontab(text: string): Crontab {
  const refuse = (problem: string): never => {
    throw new DBOSInvalidArgumentError(`The crontab ${JSON.stringify(text)} ${problem}.`);
  };
  const parts = text.match(/\S+/g) ?? [];
  if (parts.length !== 5 && parts.length !== 6) {
    refuse(`needs 5 fields (minute, hour, day of month, month, day of week), or 6 with the second first`);
  }
  const read = (fromEnd: number, field: Field): Set<number> =>
    parseField(parts.at(-fromEnd) ?? '0', field, (problem) => refuse(`has a bad ${field.label} field: ${problem}`));
  const crontab: Crontab = {
    second: read(6, { label: 'second', least: 0, most: 59 }),
    minute: read(5, { label: 'minute', least: 0, most: 59 }),
    hour: read(4, { label: 'hour', least: 0, most: 23 }),
    day: read(3, { label: 'day of month', least: 1, most: 31 }),
    month: read(2, { label: 'month', least: 1, most: 12, names: MONTHS }),
    weekday: new Set([...read(1, WEEKDAY)].map((weekday) => weekday % 7)),
  };
  // Every date that exists falls on every weekday in some year.
  const firstDay = Math.min(...crontab.day);
  if (!MOST_DAYS_IN_MONTH.some((days, index) => crontab.month.has(index + 1) && firstDay <= days)) {
    refuse(`can never match: no month in its month field has a day ${firstDay}. Change the day of month field`);
  }
  return crontab;
}

function parseField(text: string, field: Field, refuse: (problem: string) => never): Set<number> {
  const { least, most, names } = field;
  const [list = '', divisorText = '1', ...surplus] = text.split('/');
  if (surplus.length > 0) refuse('it may have one divisor, at its end, which applies to the whole list');
  const divisor = wholeNumber(divisorText);
  if (!(divisor >= 1 && divisor <= most)) {
    refuse(`the divisor must be a number from 1 to ${most}, not ${JSON.stringify(divisorText)}`);
  }

  const valueOf = (word: string): number => {
    const named = names?.findIndex((name) => [name, name.slice(0, 3)].includes(word.toLowerCase())) ?? -1;
    const value = named >= 0 ? least + named : wholeNumber(word);
    if (value >= least && value <= most) return value;
    const orName = names ? ` or a name such as ${names[1]}` : '';
    return refuse(`${JSON.stringify(word)} is not a number from ${least} to ${most}${orName}`);
  };
  const rangeOf = (item: string): [number, number] => {
    const [first = '', last = first, ...more] = item.split('-');
    if (more.length > 0) refuse(`the range ${JSON.stringify(item)} has more than two ends`);
    const [from, to] = [valueOf(first), valueOf(last)];
    if (field === WEEKDAY && from > 0 && to === 0) return [from, 7];
    return from <= to ? [from, to] : refuse(`the range ${item} runs backwards; write it as two ranges`);
  };

  const ranges: [number, number][] = list === '*' ? [[least, most]] : list.split(',').map(rangeOf);
  const values = new Set<number>();
  for (const [from, to] of ranges) {
    for (let value = from; value <= to; value++) if (value % divisor === 0) values.add(value);
  }
  if (values.size === 0) refuse(`it can never match, since nothing in ${list} is divisible by ${divisor}`);
  return values;
}

function wholeNumber(text: string): number {
  return /^\d+$/.test(text) ? Number(text) : NaN;
}
