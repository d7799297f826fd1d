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
 * @param {Period} period
 */
export function meets(spans, { from, until }) {
  return spans !== undefined && (isWithin(spans, from) || passed(spans, from) < passed(spans, until));
}

/**
 * @param {StepCount | undefined} count
 * @param {number} time
 */
export function countAt(count, time) {
  return count?.values[passed(count.times, time) - 1] ?? 0;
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

/**
 * `8 s`, `2 min 5 s` or `1 h 18 min`.
 * @param {number} length
 */
export function lasting(length) {
  if (length < 120) return `${Number(length.toPrecision(4))} s`;
  const [step, large, small] = length < 3600 ? [1, "min", "s"] : [60, "h", "min"];
  const count = Math.round(length / step);
  return `${Math.floor(count / 60)} ${large}${count % 60 > 0 ? ` ${count % 60} ${small}` : ""}`;
}

/** @type {Record<string, number | undefined>} */
const SECONDS_IN = { "": 1, ns: 1e-9, us: 1e-6, ms: 1e-3, s: 1, min: 60, h: 3600, d: 86400 };

/**
 * Reads seconds, or a time as a page shows it: `2 min 5 s`, `13:10`, `13:11:09 on day 2`. Anything else is `NaN`.
 * @param {string} text
 */
export function readTime(text) {
  const day = text.match(/(?:on )?day (\d+)/);
  const rest = text.replace(day?.[0] ?? "", "").replace(/\([\d.]+ s\)/, "").trim();
  const clock = rest.match(/^(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$/);
  const parts = [...rest.matchAll(/([\d.]+(?:e-?\d+)?) *([a-z]*) */gy)];
  const isWhole = parts.map(([part]) => part).join("") === rest && (parts.length === 1 || (parts.every((part) => part[2]) && (rest || day)));
  const sum = isWhole ? parts.reduce((total, [, number, unit]) => total + Number(number) * (SECONDS_IN[unit] ?? NaN), 0) : NaN;
  const time = (clock ? Number(clock[1]) * 3600 + Number(clock[2]) * 60 + Number(clock[3] ?? 0) : sum) + (Number(day?.[1] ?? 1) - 1) * 86400;
  return time >= 0 ? tidy(time) : NaN;
}

/** @param {number} count */
export function grouped(count) {
  return count.toLocaleString("en-US");
}

/** @type {WeakMap<object, Map<string, string>>} */
const knownLabels = new WeakMap();

/** @param {Pick<Scene, "nodes">} scene */
export function labelsOf(scene) {
  const labels = knownLabels.get(scene) ?? new Map(scene.nodes.map(({ id, label }) => [id, label]));
  knownLabels.set(scene, labels);
  return (/** @type {string} */ id) => labels.get(id) ?? id;
}
