// Draws every chart: those of a run over the filter's period, a study's curves, and the live strip charts.
import { Axis, AXIS_HEIGHT } from "./axis.js";
import { emptyDrawing, find, findAll, finishWithLegend, shape, textWidth } from "./dom.js";
import { grouped, moment, roundStep } from "./values.js";

const PLOT = { left: 62, top: 8, bottom: 150 };
const LINE_STYLES = 7;
/** @type {[number, string][]} */
const LOAD_MARKS = [[80, "load of 80% or more"], [100, "full or overloaded"]];

/**
 * `1.5 M`.
 * @param {number} value
 * @param {number} digits
 */
function withPrefix(value, digits) {
  const power = Math.min(5, Math.max(0, Math.floor(Math.log10(Math.abs(value)) / 3)));
  return `${Number((value / 1000 ** power).toPrecision(digits))}${["", " k", " M", " G", " T", " P"][power]}`;
}

/**
 * `NaN` outside the stretch.
 * @param {Point[]} stretch
 * @param {number} time
 */
function valueAt(stretch, time) {
  const next = stretch.findIndex(([at]) => at > time);
  if (next <= 0) return stretch.findLast(([at]) => at === time)?.[1] ?? NaN;
  const [[start, before], [end, after]] = [stretch[next - 1], stretch[next]];
  return before + ((after - before) * (time - start)) / (end - start);
}

/**
 * A count stays as it is until it is next known.
 * @param {Point[]} counts
 * @returns {Point[]}
 */
function asSteps(counts) {
  return counts.flatMap(([time, count], at) => (at > 0 && counts[at - 1][1] !== count ? [[time, counts[at - 1][1]], [time, count]] : [[time, count]]));
}

/**
 * @param {Point[]} stretch
 * @param {Period} period
 */
function pointsWithin(stretch, { from, until }) {
  const inside = stretch.filter(([time]) => time > from && time <= until);
  return [[from, valueAt(stretch, from)], ...inside, [until, valueAt(stretch, until)]].filter(([, value]) => !Number.isNaN(value));
}

/**
 * The ends of a y axis that has room for `values`, and its round ticks.
 * @param {number[]} values
 * @param {number} finest The shortest step that means anything.
 */
function scaleFor(values, finest) {
  const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0));
  // Differences in the last digits are noise, and an axis made of them could not be labelled.
  const margin = 0.06 * (most - least > Math.abs(most) * 1e-6 ? most - least : Math.abs(most)) || 1;
  const [low, high] = [least === 0 ? 0 : least - margin, most + margin];
  const step = Math.max(finest, roundStep((high - low) / 5));
  const ticks = [0, 1, 2, 3, 4, 5].map((count) => (Math.ceil(low / step) + count) * step).filter((tick) => tick <= high);
  return { low, high, ticks: ticks.map((value) => ({ value, label: withPrefix(value, 12) })) };
}

/**
 * @param {Element} svg
 * @param {string} style
 * @param {number[][][]} stretches In pixels.
 * @param {number[][]} bars In pixels.
 */
function drawLine(svg, style, stretches, bars) {
  shape(svg, "path", { class: `line ${style}`, d: stretches.map((points) => `M${points.join("L")}`).join("") });
  // A stretch of one interval would be too short to see.
  const short = stretches.filter((points) => points[points.length - 1][0] - points[0][0] < 5);
  if (short.length > 0) shape(svg, "path", { class: `dots ${style}`, d: short.map(([first]) => `M${first}h0.1`).join("") });
  for (const [x, low, mean, high] of bars) {
    shape(svg, "path", { class: `error-bars ${style}`, d: `M${x - 4} ${low}h8m-4 0V${high}m-4 0h8` });
    shape(svg, "circle", { class: `dots ${style}`, cx: x, cy: mean, r: 1.5 });
  }
}

/**
 * @param {HTMLElement} figure
 * @param {Chart} chart
 * @param {Period} period
 * @returns {Follower}
 */
export function drawChart(figure, { unit, swept, lines, marks, limit, isOfCounts }, period) {
  const visible = lines.map(({ stretches }) => stretches.map((it) => pointsWithin(isOfCounts ? asSteps(it) : it, period)).filter((points) => points.length > 0));
  const values = visible.flat(2).map(([, value]) => value);
  const ends = lines.flatMap(({ bars = [] }) => bars.flatMap((bar) => bar.slice(1)));
  const { low, high, ticks } = scaleFor(values.concat(ends, limit?.[0] ?? [], swept ? [] : 0), isOfCounts ? 1 : 0);
  const y = (/** @type {number} */ value) => Math.round(10 * (PLOT.bottom - ((value - low) / (high - low)) * (PLOT.bottom - PLOT.top))) / 10;

  const host = find(".drawing", HTMLElement, figure);
  const [width, svg] = [Math.max(host.clientWidth, 260), emptyDrawing(host, figure.dataset.name ?? "")];
  const plot = { ...PLOT, left: Math.max(PLOT.left, ...ticks.map(({ label }) => textWidth(label) + 26)), right: width - 8 };
  // Names that were cut short could not be told apart, so they get numbers and a key.
  const names = swept?.categories ?? [];
  const key = names.some((name) => textWidth(name) > (plot.right - plot.left) / names.length - 4) ? names : [];
  const axis = new Axis(host, period, plot, swept && key.length > 0 ? { ...swept, categories: key.map((_, at) => String(at + 1)) } : swept);
  /** @type {[string, string][]} */
  const legend = lines.map(({ label }, at) => [`line line-${at % LINE_STYLES}`, label]);
  for (const [load, meaning] of LOAD_MARKS) {
    const spans = marks.filter(([{ start, end }, mark]) => mark === load && start < period.until && end > period.from);
    const d = spans.map(([{ start, end }]) => `M${axis.x(start)} ${PLOT.top}H${axis.x(end)}V${PLOT.bottom}H${axis.x(start)}z`).join("");
    if (d) legend.push([shape(svg, "path", { class: `load-${load}`, d }).classList[0], meaning]);
  }
  axis.draw(svg, width);
  for (const { value, label } of ticks) {
    shape(svg, "path", { class: "grid", d: `M${axis.left} ${y(value)}H${axis.right}` });
    shape(svg, "text", { class: "faint", x: axis.left - 5, y: y(value) + 4, "text-anchor": "end" }, label);
  }
  shape(svg, "text", { class: "faint", transform: "rotate(-90)", x: -(PLOT.top + PLOT.bottom) / 2, y: 13, "text-anchor": "middle" }, unit);
  if (limit) shape(svg, "path", { class: "line limit", d: `M${axis.left} ${y(limit[0])}H${axis.right}` });
  if (swept?.pointer) axis.line(svg, "line limit")(swept.pointer[0]);
  for (const rule of [limit, swept?.pointer]) if (rule) legend.push(["line limit", rule[1]]);
  const pixels = (/** @type {number[]} */ [at, ...values]) => [axis.x(at), ...values.map(y)];
  lines.forEach(({ bars = [] }, at) => drawLine(svg, `line-${at % LINE_STYLES}`, visible[at].map((it) => it.map(pixels)), bars.map(pixels)));
  key.forEach((name, at) => legend.push(["", `${at + 1}: ${name}`]));
  finishWithLegend(svg, legend.filter(([, meaning]) => meaning), width, PLOT.bottom + AXIS_HEIGHT);
  axis.tell = (time) =>
    lines.flatMap(({ label, stretches }) => {
      const known = stretches.flatMap((it) => (isOfCounts && time <= (it.at(-1)?.[0] ?? -1) ? it.filter(([at]) => at <= time) : [])).at(-1);
      if (isOfCounts) return known ? [`${label}: ${grouped(known[1])} at ${moment(known[0])}`] : [];
      const value = stretches.map((it) => valueAt(it, time)).find((it) => !Number.isNaN(it));
      return value === undefined ? [] : [`${label}: ${withPrefix(value, 4)}`];
    });
  return axis.line(svg, "cursor overlay");
}

/**
 * Draws the charts whose data lies within `area`, over `period` or else whole.
 * @param {ParentNode | undefined} area
 * @param {Period} [period]
 * @param {string[]} [hidden] The routers whose lines are left out.
 */
export function drawChartsIn(area, period, hidden = []) {
  return findAll("figure[data-chart]", area).map((figure) => {
    /** @type {Chart & {x: Extent}} */
    const chart = JSON.parse(figure.dataset.chart ?? "");
    for (const line of chart.lines.filter(({ label }) => hidden.some((name) => label.startsWith(`${name}: `)))) Object.assign(line, { label: "", stretches: [] });
    return drawChart(figure, chart, period ?? { from: chart.x.start, until: chart.x.end });
  });
}

/**
 * Shows and draws the set of charts that fits the filter.
 * @param {Scene} scene
 * @param {Filter} filter
 */
export function drawChartSet({ periods, runs }, { node, flow, run, from, until }) {
  const period = Math.max(0, periods.findLastIndex(([start, end]) => start <= from && until <= end));
  const scope = node ? `node ${node}` : flow === null ? "all" : `flow ${flow}`;
  const sets = findAll(".chart-set");
  const ofScope = (/** @type {string} */ key) =>
    sets.find(({ dataset }) => dataset.period === String(period) && dataset.scope === key);
  const shown = ofScope(scope) ?? ofScope("all");
  sets.forEach((set) => (set.hidden = set !== shown));
  find("#uncharted", HTMLElement).hidden = ofScope(scope) !== undefined;
  return drawChartsIn(shown, { from, until }, runs.filter((_, at) => (run ?? at) !== at).map(({ name }) => name));
}
