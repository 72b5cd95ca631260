import { IANAZone, SystemZone } from 'luxon';
import { DBOSInvalidArgumentError } from '../../errors';

/** Lengths of time in milliseconds. */
export const SECOND = 1000;
/** No zone changes its clocks twice within this time, or by more than this. */
export const DAY = 86_400_000;

const MOST_REMEMBERED_DAYS = 16;

/** The moment at which clocks are set, with the offsets from UTC before it and from it on. */
export interface ClockChange {
  at: number;
  before: number;
  after: number;
}

/** Whether this process knows a time zone. */
export function isZoneName(name: string): boolean {
  return IANAZone.create(name).isValid;
}

/** The name of this process's time zone. */
export function localZoneName(): string {
  const { name } = SystemZone.instance;
  return isZoneName(name) ? name : 'UTC';
}

/** The offsets of a time zone. All times are in milliseconds. */
export class Zone {
  private readonly zone: IANAZone;
  /** Asking for an offset is slow, and slots come in runs. A day without a change has equal offsets. */
  private readonly days = new Map<number, ClockChange>();

  constructor(readonly name: string) {
    this.zone = IANAZone.create(name);
    if (this.zone.isValid) return;
    throw new DBOSInvalidArgumentError(
      `There is no time zone ${JSON.stringify(name)}. Use an IANA name, such as "Europe/Paris" or "UTC".`,
    );
  }

  offsetAt(time: number): number {
    const { at, before, after } = this.day(Math.floor(time / DAY));
    return time < at ? before : after;
  }

  /** The first change after `from`, up to and including `to`. */
  changeWithin(from: number, to: number): ClockChange | undefined {
    for (let number = Math.floor(from / DAY); number * DAY < to; number++) {
      const change = this.day(number);
      if (change.before !== change.after && change.at > from && change.at <= to) return change;
    }
    return undefined;
  }

  private day(number: number): ClockChange {
    let change = this.days.get(number);
    if (!change) {
      if (this.days.size >= MOST_REMEMBERED_DAYS) this.days.clear();
      this.days.set(number, (change = this.bisect(number * DAY, (number + 1) * DAY)));
    }
    return change;
  }

  private bisect(early: number, late: number): ClockChange {
    const offset = (time: number): number => Math.round(this.zone.offset(time) * 60) * SECOND;
    const [before, after] = [offset(early), offset(late)];
    while (before !== after && late - early > SECOND) {
      const middle = early + Math.floor((late - early) / 2 / SECOND) * SECOND;
      if (offset(middle) === before) early = middle;
      else late = middle;
    }
    return { at: late, before, after };
  }
}
