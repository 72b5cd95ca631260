import { setTimeout as sleep } from 'node:timers/promises';
import type { Violations } from '../rig/command';

/** How to judge and show one measured quantity. */
export interface Gauge {
  /** Growth below this is noise, however small the quantity is. */
  allowance: number;
  show(value: number): string;
}

/** The part of its rise so far that a quantity may add in the last third. Steady growth adds half. */
const TOLERANCE = 0.15;

/** A gauge for sizes in bytes. */
export function megabytes(allowance: number): Gauge {
  return { allowance: allowance * 2 ** 20, show: (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MB` };
}

/** A gauge for numbers of things. */
export function things(allowance: number): Gauge {
  return { allowance, show: String };
}

/** Takes a reading every so often while `goesOn`. */
export async function sample<T>(intervalMs: number, goesOn: () => boolean, read: () => Promise<T>): Promise<T[]> {
  const readings: T[] = [];
  while (goesOn()) readings.push((await Promise.all([read(), sleep(intervalMs)]))[0]);
  return readings;
}

/** After a first third for warming up, the peak of the last third is no higher than that of the middle one. */
export function checkFlat(name: string, readings: number[], gauge: Gauge, violations: Violations): string {
  if (readings.length < 3) throw new Error(`There are only ${readings.length} readings of ${name}. Run for longer.`);
  const third = (index: number) => Math.round((readings.length * index) / 3);
  const [first, middle, last] = [0, 1, 2].map((index) => Math.max(...readings.slice(third(index), third(index + 1))));
  const peaks = [first, middle, last].map(gauge.show).join(' -> ');
  const leeway = (middle - Math.min(...readings)) * TOLERANCE + gauge.allowance;
  if (last > middle + leeway) violations.add('nothing keeps growing', `${name}: ${peaks}`);
  return `${name}: ${peaks}`;
}
