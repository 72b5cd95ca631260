/** Shorter pauses are always drawn to scale. */
const LONG_PAUSE_MS = 2000;

/**
 * Places times between 0 and 100. A day's wait would squeeze the steps around it into a line, so a long stretch in
 * which none of the `busy` spans runs gets no more room than all of those together.
 */
export function timeScale(times, busy) {
  const marks = [...new Set(times)].sort((a, b) => a - b);
  const stretches = marks.slice(1).map((end, index) => ({
    ms: end - marks[index],
    isBusy: busy.some((span) => span.start < end && span.end >= end),
  }));
  const busyMs = stretches.reduce((total, { ms, isBusy }) => total + (isBusy ? ms : 0), 0);
  const room = ({ ms, isBusy }) =>
    isBusy || busyMs === 0 || ms < LONG_PAUSE_MS ? ms : Math.min(ms, Math.max(busyMs, 1));
  let total = 0;
  const offsets = new Map(marks.map((mark, index) => [mark, (total += index && room(stretches[index - 1]))]));
  return {
    place: (time) => (offsets.get(time) / (total || 1)) * 100,
    isShortened: stretches.some((stretch) => room(stretch) < stretch.ms),
  };
}
