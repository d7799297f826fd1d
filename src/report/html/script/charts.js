// Shows the set of charts that fits the filter, with the slider's time on them.
import { find, findAll, shape } from "./dom.js";

/** Where the plot lies in a chart, from top to bottom. */
const PLOT = { top: 8, height: 150 };

/**
 * @param {Scene} scene
 * @param {Filter} filter
 * @returns {Follower}
 */
export function showCharts({ periods }, { node, flow, from, until }) {
  const period = Math.max(0, periods.findLastIndex(([start, end]) => start <= from && until <= end));
  const scope = node ? `node ${node}` : flow === null ? "all" : `flow ${flow}`;
  const sets = findAll(".chart-set");
  const ofScope = (/** @type {string} */ key) =>
    sets.find(({ dataset }) => dataset.period === String(period) && dataset.scope === key);
  const shown = ofScope(scope) ?? ofScope("all");
  sets.forEach((set) => (set.hidden = set !== shown));
  find("#uncharted", HTMLElement).hidden = ofScope(scope) !== undefined;

  const [start, end] = periods[period];
  const followers = findAll(".drawing", shown).map((drawing) => {
    const [left, right] = [Number(drawing.dataset.left), Number(drawing.dataset.right)];
    const x = (/** @type {number} */ time) => left + ((time - start) / (end - start)) * (right - left);
    drawing.querySelector(".overlay")?.remove();
    const overlay = shape(find("svg", SVGElement, drawing), "g", { class: "overlay" });
    for (const [first, last] of [[start, from], [until, end]].filter(([first, last]) => first < last)) {
      shape(overlay, "rect", { class: "outside", x: x(first), y: PLOT.top, width: x(last) - x(first), height: PLOT.height });
    }
    const cursor = shape(overlay, "path", { class: "cursor" });
    return (/** @type {number} */ time) => cursor.setAttribute("d", `M${x(time)} ${PLOT.top}v${PLOT.height}`);
  });
  return (time) => followers.forEach((follow) => follow(time));
}
