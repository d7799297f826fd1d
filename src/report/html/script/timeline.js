// Contacts, outages and route changes over time.
import { find, shape, textWidth } from "./dom.js";
import { Lanes } from "./lanes.js";
import { entryOf } from "./routes.js";
import { grouped, labelsOf, meets, passed } from "./values.js";

export const FIRST_LANES = 12;
/** In pixels: the height of a contact, and the width over which its load is averaged. */
const [CONTACT_HEIGHT, LOAD_COLUMN] = [16, 3];

/** @typedef {import("./routes.js").Tables} Tables */
/** @typedef {{name: string, draw: (lanes: Lanes, lane: number) => void}} Row */

/** The share of its time up from which a link counts as full. */
const FULL = 0.8;

/**
 * The seconds within a period of these starts, ends and seconds between them.
 * @param {number[]} parts
 * @param {Period} period
 */
function secondsWithin(parts, { from, until }) {
  let sum = 0;
  for (let at = 0; at < parts.length; at += 3) {
    sum += (Math.max(0, Math.min(until, parts[at + 1]) - Math.max(from, parts[at])) * parts[at + 2]) / (parts[at + 1] - parts[at]);
  }
  return sum;
}

/** @param {Spans} spans */
function withLengths(spans) {
  return spans.flatMap((time, at) => (at % 2 === 0 ? [time, spans[at + 1], spans[at + 1] - time] : []));
}

/**
 * The links that pass the filter: the full ones first, and then those with the most traffic or with trouble.
 * @param {Scene} scene
 * @param {Filter} filter
 */
function linksInView({ links, runs }, filter) {
  const isFull = (/** @type {string} */ key, /** @type {Run} */ { traffic, marks }) =>
    marks?.links[key] || secondsWithin(traffic[key]?.load ?? [], filter) > FULL * secondsWithin(withLengths(links[key].up), filter);
  const weight = (/** @type {string} */ key) =>
    runs.reduce((sum, run) => sum + (run.traffic[key] && !run.traffic[key].isLeftOut ? 2 + run.traffic[key].bytes + (isFull(key, run) ? 1e15 : 0) : 0), 0) +
    Number(meets(links[key].out, filter) || runs.some((run) => meets(run.held[key], filter)));
  const { node, flow } = filter;
  return Object.keys(links)
    .filter((key) => meets(links[key].up, filter) && ["", links[key].from, links[key].to].includes(node))
    .filter((key) => flow === null || runs.some((run) => run.traffic[key]?.flows.includes(flow)))
    .map((key) => ({ key, weight: weight(key) }))
    .sort((a, b) => b.weight - a.weight);
}

/**
 * Each node and destination whose route passes the filter; that of the opening first.
 * @param {Scene} scene
 * @param {Tables} tables
 * @param {Filter} filter
 */
function decisionsInView({ runs, flows, opening }, tables, filter) {
  const all = runs.flatMap((run) => run.routes.filter((route) => route.times.length > 0).map(entryOf));
  return [...new Set([...(opening.decision ? [opening.decision.join(" ")] : []), ...all])]
    .filter((entry) => !filter.disagreeing || meets(tables.disagreement(entry), filter))
    .map((entry) => entry.split(" "))
    .filter(([at, to]) => ["", at].includes(filter.node) && (filter.flow === null || flows[filter.flow].to === to));
}

/**
 * @param {Lanes} lanes
 * @param {number} lane
 * @param {Tables} tables
 * @param {Route} route
 * @param {number} known Until when the table is known.
 */
function drawRoute(lanes, lane, tables, { times, hops }, known) {
  const end = (/** @type {number} */ at) => times[at + 1] ?? Math.max(known, times[at]);
  for (const hop of new Set(hops.filter((it) => it !== null))) {
    lanes.bars(lane, times.flatMap((time, at) => (hops[at] === hop ? [time, end(at)] : [])), tables.style(hop), 16);
  }
  const [y, changes] = [lanes.y(lane), new Set()];
  for (let at = Math.max(0, passed(times, lanes.from) - 1); times[at] <= lanes.until; at += 1) {
    const [left, right, hop] = [lanes.x(times[at]), lanes.x(end(at)), hops[at]];
    if (times[at] >= lanes.from && right - left > 4) changes.add(`M${Math.round(left)} ${y - 8}v16`);
    const text = [`by ${hop}`, `${hop}`].find((it) => textWidth(it) + 6 < right - left);
    if (hop && text) shape(lanes.svg, "text", { class: "on-colour", x: left + 4, y: y + 4 }, text);
  }
  shape(lanes.svg, "path", { class: "change", d: [...changes].join("") });
}

/**
 * Fills each contact from below, to the share of its time in which the link was sending.
 * @param {Lanes} lanes
 * @param {number} lane
 * @param {Spans} up
 * @param {number[]} load
 */
function drawLoad(lanes, lane, up, load) {
  const count = Math.ceil((lanes.right - lanes.left) / LOAD_COLUMN);
  const length = (lanes.until - lanes.from) / count;
  /** @type {(sums: number[], start: number, end: number, seconds: number) => void} */
  const spread = (sums, start, end, seconds) => {
    for (let at = Math.max(0, Math.floor((start - lanes.from) / length)); at < count && lanes.from + at * length < end; at += 1) {
      const shared = Math.min(end, lanes.from + (at + 1) * length) - Math.max(start, lanes.from + at * length);
      sums[at] += (Math.max(0, shared) * seconds) / (end - start);
    }
  };
  const [open, sending] = [0, 1].map(() => Array.from({ length: count }, () => 0));
  for (let at = 0; at < up.length; at += 2) spread(open, up[at], up[at + 1], up[at + 1] - up[at]);
  for (let at = 0; at < load.length; at += 3) spread(sending, load[at], load[at + 1], load[at + 2]);
  const columns = sending.map((seconds, at) => {
    if (seconds <= 0 || open[at] <= 0) return "";
    const [left, right] = [at, at + 1].map((edge) => lanes.x(lanes.from + edge * length));
    const height = (Math.min(1, seconds / open[at]) * CONTACT_HEIGHT).toFixed(1);
    return `M${left} ${lanes.y(lane) + CONTACT_HEIGHT / 2}v-${height}H${right}v${height}z`;
  });
  shape(lanes.svg, "path", { class: "sending load", d: columns.join("") });
}

/**
 * @param {HTMLElement} section
 * @param {Scene} scene
 * @param {Tables} tables
 * @param {Filter} filter
 * @param {number} most How many links to draw; half as many routes.
 * @returns {Follower}
 */
export function drawTimeline(section, scene, tables, filter, most) {
  const [label, isComparison] = [labelsOf(scene), scene.runs.length > 1];
  const isHeldAlike = (/** @type {string} */ key) => scene.runs.every((run) => String(run.held[key]) === String(scene.runs[0].held[key]));
  const keys = linksInView(scene, filter).filter(({ key }) => !filter.disagreeing || !isHeldAlike(key));
  const decisions = decisionsInView(scene, tables, filter);
  const count = Math.ceil(most / scene.runs.length);
  // Where not all fit, idle links would only bury the busy ones.
  const busy = keys.filter(({ weight }) => weight > 0);
  // A link whose past is not known here would pass for idle.
  const known = keys.filter(({ key }) => !scene.runs.some((run) => run.traffic[key]?.isLeftOut));
  const offered = most === FIRST_LANES && keys.length > count && busy.length > 0 ? known.filter(({ weight }) => weight > 0) : known;
  const shownKeys = offered.slice(0, count).map(({ key }) => key).sort((a, b) => Number(a) - Number(b));
  const shownDecisions = decisions.slice(0, filter.disagreeing ? count : Math.ceil(count / 2));
  /** @type {(name: string, draw: (run: number, lanes: Lanes, lane: number) => void) => Row[]} */
  const ofEachRun = (name, draw) =>
    scene.runs.flatMap((run, position) =>
      (filter.run ?? position) === position ? [{ name: isComparison ? `${name} · ${run.name}` : name, draw: (lanes, lane) => draw(position, lanes, lane) }] : [],
    );
  const linkRows = shownKeys.flatMap((key) => {
    const { from, to, up, out } = scene.links[key];
    return ofEachRun(`${label(from)} → ${label(to)}`, (run, lanes, lane) => {
      const { held, traffic } = scene.runs[run];
      lanes.bars(lane, up, "contact", CONTACT_HEIGHT);
      lanes.bars(lane, held[key], "held", 12);
      lanes.bars(lane, out, "outage", 20);
      lanes.bars(lane, traffic[key]?.sending, "sending", 1.5, CONTACT_HEIGHT / 2);
      drawLoad(lanes, lane, up, traffic[key]?.load ?? []);
    });
  });
  const routeRows = shownDecisions.flatMap(([node, destination]) =>
    ofEachRun(`at ${label(node)} for ${label(destination)}`, (run, lanes, lane) => {
      const route = tables.routes[run].get(`${node} ${destination}`);
      if (route) drawRoute(lanes, lane, tables, route, scene.runs[run].routesUntil);
      if (route && isComparison) lanes.bars(lane, tables.disagreement(entryOf(route)), "disagreement", 2.5, 9.5);
    }),
  );
  const [rows, host] = [[...linkRows, ...routeRows], find(".drawing", HTMLElement, section)];
  /** @type {[string, string][]} */
  const legend = [["contact", "contact"], ["sending", "sending, as high as the link was full"], ["outage", "outage"]];
  legend.push(["held", "held down by the router"], ["hop-0", "route, in a colour for each next hop"]);
  if (isComparison) legend.push(["disagreement", "the routers disagree"]);
  const lanes = new Lanes(host, "Timeline of contacts, outages and routes", rows.map((row) => row.name), filter, legend);
  rows.forEach((row, lane) => row.draw(lanes, lane));

  const routeCount = decisions.length + Math.max(0, ...scene.runs.map((run) => run.routesLeftOut ?? 0));
  const isCut = keys.length > shownKeys.length || routeCount > shownDecisions.length;
  const shown = `${shownKeys.length} of ${grouped(keys.length)} links, the full and the busy ones first, and the first ${shownDecisions.length} of ${grouped(routeCount)} routes.`;
  const agreed = filter.disagreeing && rows.length === 0 ? "The routers agree throughout this period." : "";
  find(".lanes-left-out", HTMLElement, section).textContent = isCut ? shown : agreed;
  find(".more-lanes", HTMLElement, section).hidden = known.length <= shownKeys.length && decisions.length <= shownDecisions.length;
  return lanes.line(lanes.svg, "cursor");
}
