// `Date.parse` guesses: it takes "hello 1" for a date, moves 30 February to March and reads the server's time zone.
const ISO_8601 =
  /^(\d{4}|[+-]\d{6}(?=-))(-?)(\d\d)\2(\d\d)(?:[T ](\d\d)(:?)(\d\d)(?:\6(\d\d)(?:[.,](\d+))?)?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
const RFC_2822 =
  /^(?:([a-z]{3}), *)?(\d\d?) +([a-z]{3}) +(\d{4}) +(\d\d):(\d\d)(?::(\d\d))? +([a-z]{1,3}|[+-]\d{4})(?: +\([^()]*\))?$/i;

const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const ZONE_HOURS = new Map(
  Object.entries({
    z: 0,
    ut: 0,
    utc: 0,
    gmt: 0,
    edt: -4,
    est: -5,
    cdt: -5,
    cst: -6,
    mdt: -6,
    mst: -7,
    pdt: -7,
    pst: -8,
  }),
);

/** Reads a date that exists, in ISO 8601 or RFC 2822 form. A time without a zone is in UTC. */
export function parseDate(text: string): Date | undefined {
  const date = parseISO(text) ?? parseRFC(text);
  return date && !Number.isNaN(date.getTime()) ? date : undefined;
}

function parseISO(text: string): Date | undefined {
  const match = ISO_8601.exec(text);
  if (!match) return undefined;
  const [, year, , month, day, hour, , minute, second, fraction = '', zone = 'Z'] = match;
  const midnight = calendarDay(Number(year), Number(month) - 1, Number(day));
  const milliseconds = Number(fraction.slice(0, 3).padEnd(3, '0'));
  return new Date(midnight + timeOfDay(hour, minute, second) + milliseconds - zoneOffset(zone));
}

function parseRFC(text: string): Date | undefined {
  const match = RFC_2822.exec(text.toLowerCase());
  if (!match) return undefined;
  const [, weekday, day, month = '', year, hour, minute, second, zone = ''] = match;
  const midnight = calendarDay(Number(year), MONTHS.indexOf(month), Number(day));
  if (weekday && WEEKDAYS[new Date(midnight).getUTCDay()] !== weekday) return undefined;
  return new Date(midnight + timeOfDay(hour, minute, second) - zoneOffset(zone));
}

// Each of these gives milliseconds, or NaN for something that does not exist.

function calendarDay(year: number, month: number, day: number): number {
  const date = new Date(0);
  date.setUTCFullYear(year, month, day);
  return date.getUTCMonth() === month && date.getUTCDate() === day ? date.getTime() : NaN;
}

function timeOfDay(hour = '0', minute = '0', second = '0'): number {
  return +hour < 24 && +minute < 60 && +second < 60 ? ((+hour * 60 + +minute) * 60 + +second) * 1000 : NaN;
}

function zoneOffset(zone: string): number {
  const [, sign, hours, minutes] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  if (!sign) return (ZONE_HOURS.get(zone.toLowerCase()) ?? NaN) * 3_600_000;
  return timeOfDay(hours, minutes) * (sign === '-' ? -1 : 1);
}
