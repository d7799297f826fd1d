// Draws the set of charts that fits the filter, over the filter's period.
import { Axis, AXIS_HEIGHT } from "./axis.js";
import { emptyDrawing, find, findAll, finishWithKey, shape } from "./dom.js";
import { passed, roundStep } from "./values.js";

const PLOT = { left: 62, top: 8, bottom: 150 };
const LINE_STYLES = 7;
/** @type {[number, string, string][]} */
const LOAD_MARKS = [[80, "load-high", "load of 80% or more"], [100, "load-full", "full or overloaded"]];

/**
 * `1.5 M`.
 * @param {number} value
 */
function withPrefix(value) {
  const power = Math.min(5, Math.max(0, Math.floor(Math.log10(value) / 3)));
  return `${Number((value / 1000 ** power).toPrecision(4))}${["", " k", " M", " G", " T", " P"][power]}`;
}

/** @param {number[]} flat Times and values in turn. */
function pointsOf(flat) {
  return { times: flat.filter((_, at) => at % 2 === 0), values: flat.filter((_, at) => at % 2 === 1) };
}

/**
 * `NaN` outside the stretch.
 * @param {Level} stretch
 * @param {number} time
 */
function valueAt({ times, values }, time) {
  const next = passed(times, time);
  if (next === times.length) return time === times[next - 1] ? values[next - 1] : NaN;
  return values[next - 1] + ((values[next] - values[next - 1]) * (time - times[next - 1])) / (times[next] - times[next - 1]);
}

/**
 * @param {Level} stretch
 * @param {Period} period
 */
function pointsWithin(stretch, { from, until }) {
  const inside = stretch.times.flatMap((time, at) => (time > from && time < until ? [[time, stretch.values[at]]] : []));
  const before = stretch.times.indexOf(until);
  const last = before > 0 ? stretch.values[before] : valueAt(stretch, until);
  return [[from, valueAt(stretch, from)], ...inside, [until, last]].filter(([, value]) => !Number.isNaN(value));
}

/**
 * Gives what follows the slider, and what tells the values at a moment.
 * @param {HTMLElement} figure
 * @param {Chart} chart
 * @param {Period} period
 */
export function drawChart(figure, { unit, lines, marks, limit }, period) {
  const host = find(".drawing", HTMLElement, figure);
  const width = Math.max(host.clientWidth, 260);
  const [axis, svg] = [new Axis(host, period, { ...PLOT, right: width - 8 }), emptyDrawing(host, figure.dataset.name ?? "")];
  const stretches = lines.map((line) => line.stretches.map(pointsOf));
  const visible = stretches.map((all) => all.map((it) => pointsWithin(it, period)).filter((points) => points.length > 0));
  const highest = visible.flat(2).reduce((most, [, value]) => Math.max(most, value), limit?.[0] ?? 0) * 1.06 || 1;
  const y = (/** @type {number} */ value) => (PLOT.bottom - (value / highest) * (PLOT.bottom - PLOT.top)).toFixed(1);

  /** @type {[string, string][]} */
  const key = lines.map(({ label }, at) => [`line line-${at % LINE_STYLES}`, label]);
  if (limit) key.push(["line limit", limit[1]]);
  for (const [load, style, meaning] of LOAD_MARKS) {
    const spans = marks.filter(([start, end, mark]) => mark === load && start < period.until && end > period.from);
    const d = spans.map(([start, end]) => `M${axis.x(start)} ${PLOT.top}H${axis.x(end)}V${PLOT.bottom}H${axis.x(start)}z`).join("");
    if (d) key.push([shape(svg, "path", { class: style, d }).classList[0], meaning]);
  }
  axis.draw(svg, width);
  for (let level = 0, step = roundStep(highest / 5); level <= highest; level += step) {
    shape(svg, "path", { class: "grid", d: `M${axis.left} ${y(level)}H${axis.right}` });
    shape(svg, "text", { class: "faint", x: axis.left - 5, y: Number(y(level)) + 4, "text-anchor": "end" }, withPrefix(level));
  }
  shape(svg, "text", { class: "faint", transform: "rotate(-90)", x: -(PLOT.top + PLOT.bottom) / 2, y: 11, "text-anchor": "middle" }, unit);
  if (limit) shape(svg, "path", { class: "line limit", d: `M${axis.left} ${y(limit[0])}H${axis.right}` });
  visible.forEach((all, line) => {
    const d = all.map((points) => `M${points.map(([time, value]) => `${axis.x(time)} ${y(value)}`).join("L")}`).join("");
    shape(svg, "path", { class: `line line-${line % LINE_STYLES}`, d });
    // A stretch of one interval would be too short to see.
    const short = all.filter((points) => axis.x(points[points.length - 1][0]) - axis.x(points[0][0]) < 5);
    const dots = short.map(([[time, value]]) => `M${axis.x(time)} ${y(value)}h0.1`).join("");
    if (dots) shape(svg, "path", { class: `dots line-${line % LINE_STYLES}`, d: dots });
  });
  finishWithKey(svg, key, width, PLOT.bottom + AXIS_HEIGHT);
  const tell = (/** @type {number} */ time) =>
    lines.flatMap(({ label }, line) => {
      const value = stretches[line].map((it) => valueAt(it, time)).find((it) => !Number.isNaN(it));
      return value === undefined ? [] : [`${label}: ${withPrefix(value)}`];
    });
  return { host, follow: axis.line(svg, "cursor overlay"), tell };
}

/**
 * @param {Scene} scene
 * @param {Filter} filter
 */
export function drawCharts({ periods }, { node, flow, from, until }) {
  const period = Math.max(0, periods.findLastIndex(([start, end]) => start <= from && until <= end));
  const scope = node ? `node ${node}` : flow === null ? "all" : `flow ${flow}`;
  const sets = findAll(".chart-set");
  const ofScope = (/** @type {string} */ key) =>
    sets.find(({ dataset }) => dataset.period === String(period) && dataset.scope === key);
  const shown = ofScope(scope) ?? ofScope("all");
  sets.forEach((set) => (set.hidden = set !== shown));
  find("#uncharted", HTMLElement).hidden = ofScope(scope) !== undefined;
  return findAll("figure", shown).map((figure) => drawChart(figure, JSON.parse(figure.dataset.chart ?? ""), { from, until }));
}
