import { type Crontab, parseCrontab } from './crontab';
import { DAY, SECOND, Zone } from './zone';

/**
 * The slots of a crontab in a time zone, in milliseconds since 1970. A "reading" is what the zone's clocks show, written
 * as if it were a time in UTC.
 */
export class Timetable {
  private readonly crontab: Crontab;
  private readonly zone: Zone;

  /** Throws for a bad crontab or zone. */
  constructor({ crontab, timezone }: { crontab: string; timezone: string }) {
    this.crontab = parseCrontab(crontab);
    this.zone = new Zone(timezone);
  }

  /** The first slot that is later than `time`. */
  nextAfter(time: number): number {
    const second = Math.floor(time / SECOND) * SECOND;
    return this.crontab.hour.size === 24 ? this.nextInRealTime(second + SECOND) : this.nextFixedTime(second);
  }

  /** The first `most` slots later than `after`, up to and including `until`. */
  slots(after: number, until: number, most: number): number[] {
    const slots: number[] = [];
    for (let slot = this.nextAfter(after); slot <= until && slots.length < most; slot = this.nextAfter(slot)) {
      slots.push(slot);
    }
    return slots;
  }

  /** Every moment whose reading matches is a slot, so a repeated hour has its slots twice and a skipped one has none. */
  private nextInRealTime(from: number): number {
    for (;;) {
      const offset = this.zone.offsetAt(from);
      const slot = this.firstMatchFrom(from + offset) - offset;
      const change = this.zone.changeWithin(from, Math.min(slot, from + DAY));
      if (!change && slot <= from + DAY) return slot;
      // Changes that are more than a day from both ends cannot bring an earlier match.
      from = change?.at ?? Math.max(from + DAY, slot - DAY);
    }
  }

  /** Each matching reading has one slot: the first moment at which the clocks have reached or passed it. */
  private nextFixedTime(after: number): number {
    const recent = this.zone.changeWithin(after - DAY, after);
    const reached = Math.max(
      after + this.zone.offsetAt(after),
      recent ? recent.at - SECOND + recent.before : -Infinity,
    );
    const reading = this.firstMatchFrom(reached + SECOND);
    const change = this.zone.changeWithin(reading - DAY, reading + DAY);
    if (!change) return reading - this.zone.offsetAt(reading);
    return reading - change.before < change.at ? reading - change.before : Math.max(change.at, reading - change.after);
  }

  private firstMatchFrom(reading: number): number {
    const { second, minute, hour, day, month, weekday } = this.crontab;
    const date = new Date(reading);
    while (!Number.isNaN(date.getTime())) {
      if (!month.has(date.getUTCMonth() + 1) || !day.has(date.getUTCDate()) || !weekday.has(date.getUTCDay())) {
        date.setUTCHours(24, 0, 0);
      } else if (!hour.has(date.getUTCHours())) date.setUTCMinutes(60, 0);
      else if (!minute.has(date.getUTCMinutes())) date.setUTCSeconds(60);
      else if (!second.has(date.getUTCSeconds())) date.setTime(date.getTime() + SECOND);
      else return date.getTime();
    }
    throw new RangeError('The next slot lies outside the range of dates.');
  }
}
