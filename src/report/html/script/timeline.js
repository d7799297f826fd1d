// Contacts, outages and route changes over time.
import { find, shape, textWidth } from "./dom.js";
import { Lanes } from "./lanes.js";
import { labelsOf, meets, passed } from "./values.js";

export const FIRST_LANES = 12;

/** @typedef {{name: string, draw: (lanes: Lanes, lane: number) => void}} Row */

/**
 * The links that pass the filter: those with the most traffic or with trouble first.
 * @param {Scene} scene
 * @param {Filter} filter
 */
function linksInView({ links, runs }, filter) {
  const weight = (/** @type {string} */ key) =>
    runs.reduce((sum, run) => sum + (run.traffic[key] ? 2 + run.traffic[key].bytes : 0), 0) +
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
 * @param {Filter} filter
 */
function decisionsInView({ runs, flows, opening }, { node, flow }) {
  const all = runs.flatMap((run) => run.routes.map((route) => `${route.node} ${route.destination}`));
  return [...new Set([...(opening.decision ? [opening.decision.join(" ")] : []), ...all])]
    .map((pair) => pair.split(" "))
    .filter(([at, to]) => ["", at].includes(node) && (flow === null || flows[flow].to === to));
}

/**
 * @param {Lanes} lanes
 * @param {number} lane
 * @param {Route} route
 * @param {number} known Until when the table is known.
 */
function drawRoute(lanes, lane, { times, hops }, known) {
  const end = (/** @type {number} */ at) => times[at + 1] ?? Math.max(known, times[at]);
  lanes.bars(lane, times.flatMap((time, at) => (hops[at] ? [time, end(at)] : [])), "route", 16);
  const [y, changes] = [lanes.y(lane), new Set()];
  for (let at = Math.max(0, passed(times, lanes.from) - 1); times[at] <= lanes.until; at += 1) {
    const [left, right, hop] = [lanes.x(times[at]), lanes.x(end(at)), hops[at]];
    if (times[at] >= lanes.from) changes.add(`M${Math.round(left)} ${y - 8}v16`);
    const text = [`by ${hop}`, `${hop}`].find((it) => textWidth(it) + 6 < right - left);
    if (hop && text) shape(lanes.svg, "text", { x: left + 4, y: y + 4 }, text);
  }
  shape(lanes.svg, "path", { class: "change", d: [...changes].join("") });
}

/**
 * @param {Scene} scene
 * @param {Filter} filter
 * @param {number} most How many links to draw; half as many routes.
 * @param {(time: number) => void} seek
 * @returns {Follower}
 */
export function drawTimeline(scene, filter, most, seek) {
  const label = labelsOf(scene);
  const [keys, decisions] = [linksInView(scene, filter), decisionsInView(scene, filter)];
  const count = Math.ceil(most / scene.runs.length);
  // Where not all fit, idle links would only bury the busy ones.
  const busy = keys.filter(({ weight }) => weight > 0);
  const offered = most === FIRST_LANES && keys.length > count && busy.length > 0 ? busy : keys;
  const shownKeys = offered.slice(0, count).map(({ key }) => key).sort((a, b) => Number(a) - Number(b));
  const shownDecisions = decisions.slice(0, Math.ceil(count / 2));
  /** @type {(name: string, draw: (run: Run, lanes: Lanes, lane: number) => void) => Row[]} */
  const ofEachRun = (name, draw) =>
    scene.runs.map((run, position) => ({
      name: scene.runs.length > 1 ? `R${position + 1}: ${name}` : name,
      draw: (lanes, lane) => draw(run, lanes, lane),
    }));
  const linkRows = shownKeys.flatMap((key) => {
    const { from, to, up, out } = scene.links[key];
    return ofEachRun(`${label(from)} → ${label(to)}`, (run, lanes, lane) => {
      lanes.bars(lane, up, "contact", 16);
      lanes.bars(lane, run.held[key], "held", 12);
      lanes.bars(lane, out, "outage", 20);
      lanes.bars(lane, run.traffic[key]?.sending, "sending", 7);
    });
  });
  const routeRows = shownDecisions.flatMap(([node, destination]) =>
    ofEachRun(`at ${label(node)} for ${label(destination)}`, (run, lanes, lane) => {
      const route = run.routes.find((it) => it.node === node && it.destination === destination);
      if (route) drawRoute(lanes, lane, route, run.routesUntil);
    }),
  );
  const [rows, host] = [[...linkRows, ...routeRows], find("#timeline .drawing", HTMLElement)];
  const lanes = new Lanes(host, "Timeline of contacts, outages and routes", rows.map((row) => row.name), filter, [
    ["contact", "contact"],
    ["sending", "sending"],
    ["outage", "outage"],
    ["held", "held down by the router"],
    ["route", "route, by its next hop"],
  ]);
  rows.forEach((row, lane) => row.draw(lanes, lane));
  lanes.svg.addEventListener("click", (event) => {
    const share = (event.clientX - host.getBoundingClientRect().left - lanes.left) / (lanes.right - lanes.left);
    if (share >= 0) seek(Number((lanes.from + share * (lanes.until - lanes.from)).toPrecision(6)));
  });

  const isCut = keys.length > shownKeys.length || decisions.length > shownDecisions.length;
  const shown = `The busiest ${shownKeys.length} of ${keys.length} links, and the first ${shownDecisions.length} of ${decisions.length} routes.`;
  find("#lanes-left-out", HTMLElement).textContent =
    (scene.runs.length > 1 ? "R1 is router 1, and so on. " : "") + (isCut ? shown : "");
  find("#more-lanes", HTMLElement).hidden = !isCut;
  return lanes.line("cursor");
}
