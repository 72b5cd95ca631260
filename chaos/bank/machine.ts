// Makes this process look as if it ran on a machine of its own, with a wrong clock. It must load before Holdfast.
import os from 'node:os';
import { setup } from './setup';

let skewMs = setup.clockSkewMs;
const trueNow = Date.now;

os.hostname = () => setup.host;
Date.now = () => trueNow() + skewMs;
globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget),
});

/** Makes the wall clock jump, to be this far ahead of the true time. */
export function skewClock(ms: number): void {
  skewMs = ms;
}
