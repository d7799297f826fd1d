// Looks up values at a moment, and words numbers.

/**
 * How many of the sorted `times` have come by `time`.
 * @param {number[]} times
 * @param {number} time
 */
export function passed(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * @param {Spans | undefined} spans
 * @param {number} time
 */
export function isWithin(spans, time) {
  return spans !== undefined && passed(spans, time) % 2 === 1;
}

/**
 * @param {Spans | undefined} spans
 * @param {Filter} filter
 */
export function meets(spans, { from, until }) {
  return spans !== undefined && (isWithin(spans, from) || passed(spans, from) < passed(spans, until));
}

/**
 * @param {Level | undefined} level
 * @param {number} time
 */
export function levelAt(level, time) {
  return level?.values[passed(level.times, time) - 1] ?? 0;
}

/**
 * The least of 1, 2 and 5 times a power of ten that is no less than `least`.
 * @param {number} least
 */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((digit) => digit * power >= least) ?? 10);
}

/**
 * To the nanosecond, and without the noise of binary fractions.
 * @param {number} time
 */
export function tidy(time) {
  return Number(Number(time.toFixed(9)).toPrecision(15));
}

/**
 * `25 s`, or from an hour on `13:11:09`, with the day if it is not the first.
 * @param {number} time
 */
export function moment(time) {
  if (time < 3600) return `${tidy(time)} s`;
  const [whole, digits] = time.toFixed(6).split(".");
  const [day, clock] = [Math.floor(Number(whole) / 86400), new Date(Number(whole) * 1000).toISOString().slice(11, 19)];
  return `${clock}${`.${digits}`.replace(/\.?0+$/, "")}${day > 0 ? ` on day ${day + 1}` : ""}`;
}

/** @param {number} count */
export function grouped(count) {
  return count.toLocaleString("en-US");
}

/** @param {Scene} scene */
export function labelsOf(scene) {
  const labels = new Map(scene.nodes.map(({ id, label }) => [id, label]));
  return (/** @type {string} */ id) => labels.get(id) ?? id;
}
