import fc from 'fast-check';
// The public calls give only the slots around the present, and these tests need any date.
import { Timetable } from '../../src/scheduler/cron/timetable';

function next(crontab: string, after: string, count: number, timezone = 'UTC') {
  return new Timetable({ crontab, timezone })
    .slots(Date.parse(after), Infinity, count)
    .map((slot) => new Date(slot).toISOString().replace(/(:00)?\.000Z/, ''));
}

describe('the crontab', () => {
  test.each([
    ['* * * * *', ['2026-01-01T00:01', '2026-01-01T00:02']],
    ['*/20 * * * * *', ['2026-01-01T00:00:20', '2026-01-01T00:00:40', '2026-01-01T00:01']],
    ['  0\t0,12  * * * ', ['2026-01-01T12:00', '2026-01-02T00:00']],
    ['7-22/5 * * * *', ['2026-01-01T00:10', '2026-01-01T00:15', '2026-01-01T00:20', '2026-01-01T01:10']],
    ['0 9-17 * * *', ['2026-01-01T09:00', '2026-01-01T10:00']],
    ['0 0 * * */7', ['2026-01-04T00:00', '2026-01-11T00:00']],
    ['*/1 * * * *', ['2026-01-01T00:01', '2026-01-01T00:02']],
    ['1-6,11-14/4 * * * *', ['2026-01-01T00:04', '2026-01-01T00:12', '2026-01-01T01:04']],
    ['0 0 */10 * *', ['2026-01-10T00:00', '2026-01-20T00:00', '2026-01-30T00:00', '2026-02-10T00:00']],
    ['0 0 13 * FRIDAY', ['2026-02-13T00:00', '2026-03-13T00:00', '2026-11-13T00:00']],
    ['0 0 1 Mar-april,dec *', ['2026-03-01T00:00', '2026-04-01T00:00', '2026-12-01T00:00']],
    ['0 0 * * 5-7', ['2026-01-02T00:00', '2026-01-03T00:00', '2026-01-04T00:00', '2026-01-09T00:00']],
    ['0 0 * * sat-sun', ['2026-01-03T00:00', '2026-01-04T00:00', '2026-01-10T00:00']],
    ['0 0 29 2 mon', ['2044-02-29T00:00', '2072-02-29T00:00', '2112-02-29T00:00']],
  ])('%s', (crontab, slots) => {
    expect(next(crontab, '2026-01-01T00:00:00.400Z', slots.length)).toEqual(slots);
  });

  test('every month and weekday has a long and a short English name, in any case', () => {
    const expectNamesOf = (
      field: 'month' | 'weekday',
      date: Date,
      crontab: (value: string) => string,
      number: number,
    ) => {
      for (const length of ['long', 'short'] as const) {
        const name = date.toLocaleString('en-US', { [field]: length, timeZone: 'UTC' });
        for (const spelling of [name, name.toLowerCase(), name.toUpperCase()])
          expect(next(crontab(spelling), '2026-01-01', 1)).toEqual(next(crontab(String(number)), '2026-01-01', 1));
      }
    };
    for (let month = 1; month <= 12; month++)
      expectNamesOf('month', new Date(Date.UTC(2026, month - 1)), (value) => `0 0 2 ${value} *`, month);
    // 4 January 2026 is a Sunday.
    for (let weekday = 0; weekday <= 7; weekday++)
      expectNamesOf('weekday', new Date(Date.UTC(2026, 0, 4 + weekday)), (value) => `0 0 * * ${value}`, weekday);
  });

  test.each([
    ['* * * *', /needs 5 fields/],
    ['* * * * * * *', /needs 5 fields/],
    ['@daily', /needs 5 fields/],
    ['60 * * * * *', /bad second field: "60" is not a number from 0 to 59/],
    ['1.5 * * * *', /bad minute field/],
    ['1,,2 * * * *', /bad minute field/],
    ['*/0 * * * *', /bad minute field: the divisor/],
    ['*/60 * * * *', /bad minute field: the divisor/],
    ['1-9/2,20-30/5 * * * *', /bad minute field: it may have one divisor/],
    ['5/15 * * * *', /bad minute field: it can never match/],
    ['* 22-2 * * *', /bad hour field: the range 22-2 runs backwards/],
    ['* 1-2-3 * * *', /bad hour field/],
    ['* * 0 * *', /bad day of month field/],
    ['* * * janu *', /bad month field/],
    ['* * * * 8', /bad day of week field/],
    ['0 0 30 2 *', /can never match.*day of month/],
    ['0 0 31 apr,jun *', /can never match/],
  ])('%s is refused', (crontab, message) => {
    expect(() => new Timetable({ crontab, timezone: 'UTC' })).toThrow(message);
  });
});

describe('clock changes', () => {
  // prettier-ignore
  test.each([
    ['a skipped time fires at the end of the gap', 'America/New_York', '30 2 * * *', '2026-03-07T00:00Z',
      ['2026-03-07T07:30', '2026-03-08T07:00', '2026-03-09T06:30']],
    ['several skipped times fire once', 'Europe/Berlin', '0,30 2,3 * * *', '2026-03-29T00:00Z',
      ['2026-03-29T01:00', '2026-03-29T01:30', '2026-03-30T00:00']],
    ['a repeated time fires the first time', 'America/New_York', '30 1 * * *', '2026-10-31T12:00Z',
      ['2026-11-01T05:30', '2026-11-02T06:30']],
    ['a start in the repeated hour does not fire it again', 'Europe/Berlin', '30 2 * * *', '2026-10-25T01:10Z',
      ['2026-10-26T01:30']],
    ['every minute goes through a gap', 'Europe/London', '* * * * *', '2026-03-29T00:58Z',
      ['2026-03-29T00:59', '2026-03-29T01:00', '2026-03-29T01:01']],
    ['every hour has the repeated one twice', 'America/New_York', '30 * * * *', '2026-11-01T05:00Z',
      ['2026-11-01T05:30', '2026-11-01T06:30', '2026-11-01T07:30']],
    ['a gap of half an hour', 'Australia/Lord_Howe', '15 2 * * *', '2026-10-02T00:00Z',
      ['2026-10-02T15:45', '2026-10-03T15:30', '2026-10-04T15:15']],
    ['a day without a midnight', 'America/Santiago', '0 0 * * *', '2026-09-05T00:00Z',
      ['2026-09-05T04:00', '2026-09-06T04:00', '2026-09-07T03:00']],
    ['a day that was left out', 'Pacific/Apia', '0 12 * * *', '2011-12-29T00:00Z',
      ['2011-12-29T22:00', '2011-12-30T10:00', '2011-12-30T22:00']],
    ['a slot beyond several changes', 'Europe/Berlin', '0 * 1 jul sat', '2026-01-01T00:00Z',
      ['2028-06-30T22:00', '2028-06-30T23:00']],
  ])('%s', (_, timezone, crontab, after, slots) => {
    expect(next(crontab, after, slots.length, timezone)).toEqual(slots);
  });
});

describe('against a search through every moment', () => {
  // Under Jest each use of a global is slow.
  const { Date } = globalThis;
  const [MINUTE, DAY] = [60_000, 86_400_000];
  type Field = { ranges?: number[][]; divisor?: number };

  const field = (least: number, most: number, starWeight = 1): fc.Arbitrary<Field> => {
    const range = fc.array(fc.integer({ min: least, max: most }), { minLength: 1, maxLength: 2 });
    const ranges = fc.array(
      range.map((ends) => ends.sort((a, b) => a - b)),
      { minLength: 1, maxLength: 3 },
    );
    return fc.record({
      ranges: fc.oneof({ arbitrary: fc.constant(undefined), weight: starWeight }, ranges),
      divisor: fc.oneof({ arbitrary: fc.constant(undefined), weight: 4 }, fc.integer({ min: 2, max: most })),
    });
  };
  const written = ({ ranges, divisor }: Field) =>
    (ranges?.map((ends) => ends.join('-')).join(',') ?? '*') + (divisor ? `/${divisor}` : '');
  const allows = ({ ranges, divisor = 1 }: Field, value: number) =>
    value % divisor === 0 && (ranges?.some((ends) => value >= ends[0] && value <= ends.at(-1)!) ?? true);
  const matchesDay = ([, , , day, month, weekday]: Field[], date: Date) =>
    allows(day, date.getUTCDate()) &&
    allows(month, date.getUTCMonth() + 1) &&
    (allows(weekday, date.getUTCDay()) || (date.getUTCDay() === 0 && allows(weekday, 7)));
  const matchesTime = ([second, minute, hour]: Field[], date: Date) =>
    allows(second, date.getUTCSeconds()) && allows(minute, date.getUTCMinutes()) && allows(hour, date.getUTCHours());
  const upTo = (length: number) => Array.from({ length }, (_, index) => index);

  test('the next slot in UTC is the first match, and only what never matches is refused', () => {
    const fields = fc.tuple(field(0, 59), field(0, 59), field(0, 23), field(1, 31), field(1, 12), field(0, 7));
    const search = (pattern: Field[], after: number) => {
      if (![60, 60, 24].every((length, at) => upTo(length).some((value) => allows(pattern[at], value)))) return;
      // Any date falls on each weekday within 41 years.
      for (let day = after - (after % DAY); day < after + 41 * 366 * DAY; day += DAY) {
        if (!matchesDay(pattern, new Date(day))) continue;
        for (let time = day; time < day + DAY; time += 1000) {
          if (time > after && matchesTime(pattern, new Date(time))) return time;
        }
      }
    };
    fc.assert(
      fc.property(fields, fc.integer({ min: 1.6e12, max: 4.2e12 }), (pattern, after) => {
        const find = () => new Timetable({ crontab: pattern.map(written).join(' '), timezone: 'UTC' }).nextAfter(after);
        const expected = search(pattern, after);
        if (expected === undefined) expect(find).toThrow(/can never match/);
        else expect(find()).toBe(expected);
      }),
      { seed: 6, numRuns: 200 },
    );
  });

  test.each([
    ['America/New_York', '2026-03-08'],
    ['America/New_York', '2026-11-01'],
    ['Europe/Berlin', '2026-10-25'],
    ['Australia/Lord_Howe', '2026-04-05'],
    ['America/Havana', '2026-11-01'],
    ['America/Santiago', '2026-04-05'],
    ['Antarctica/Troll', '2026-03-29'],
    ['Pacific/Apia', '2011-12-30'],
  ])('the slots in %s around %s follow its clocks', (timezone, date) => {
    const format = new Intl.DateTimeFormat('sv-SE', { timeZone: timezone, dateStyle: 'short', timeStyle: 'short' });
    const times = upTo(3 * 1440).map((minute) => Date.parse(date) - DAY + minute * MINUTE);
    const readings = times.map((time) => Date.parse(`${format.format(time).replace(' ', 'T')}Z`));
    expect(readings.at(-1)! - readings[0]).not.toBe(times.at(-1)! - times[0]);

    const hours = fc.oneof(field(0, 23), field(0, 3));
    fc.assert(
      fc.property(field(0, 59), hours, field(0, 7, 3), fc.nat(2 * 1440), (minute, hour, weekday, from) => {
        const pattern = [{ ranges: [[0]] }, minute, hour, {}, {}, weekday];
        fc.pre([minute, hour].every((one, at) => upTo(at ? 24 : 60).some((value) => allows(one, value))));
        fc.pre(upTo(8).some((value) => allows(weekday, value)));
        const matches = (reading: number) =>
          matchesDay(pattern, new Date(reading)) && matchesTime(pattern, new Date(reading));
        const inRealTime = upTo(24).every((value) => allows(hour, value));
        let reached = readings[0];
        const expected = times.filter((_, at) => {
          let passedAMatch = false;
          while (reached < readings[at]) passedAMatch = matches((reached += MINUTE)) || passedAMatch;
          return at > from && (inRealTime ? matches(readings[at]) : passedAMatch);
        });
        const timetable = new Timetable({ crontab: pattern.map(written).join(' '), timezone });
        expect(timetable.slots(times[from], times.at(-1)!, Infinity)).toEqual(expected);
      }),
      { seed: 6, numRuns: 25 },
    );
  });
});
