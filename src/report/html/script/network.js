// The network at one moment: a picture, and the same in a table.
import { caption, element, emptyDrawing, find, finishWithKey, shape } from "./dom.js";
import { grouped, isWithin, labelsOf, levelAt, passed } from "./values.js";

const PICTURE = { width: 400, height: 250 };
/** With more links than this, idle ones are drawn only between the named nodes. */
const MOST_ARROWS = 150;
const NAMED_NODES = 8;
const NODE_ROWS = 10;
const HOPS_LISTED = 4;

/** @typedef {{x: number, y: number, radius: number}} Spot */

/**
 * The nodes by how much they matter under the filter.
 * @param {Scene} scene
 * @param {Filter} filter
 */
function rankNodes({ nodes, links, flows, runs, opening }, { node, flow }) {
  const weights = new Map(nodes.map(({ id }) => [id, 0]));
  /** @type {(id: string, weight: number) => void} */
  const add = (id, weight) => void (weights.has(id) && weights.set(id, (weights.get(id) ?? 0) + weight));
  for (const [key, traffic] of runs.flatMap((run) => Object.entries(run.traffic))) {
    if (links[key] && traffic && (flow === null || traffic.flows.includes(flow))) {
      [links[key].from, links[key].to].forEach((id) => add(id, traffic.bytes + 1));
    }
  }
  (flow === null ? flows : [flows[flow]]).forEach(({ from, to }) => [from, to].forEach((id) => add(id, 1)));
  [node, ...(opening.decision ?? [])].forEach((id) => add(id, Infinity));
  const all = [...weights].sort((a, b) => b[1] - a[1] || 0);
  const busy = all.filter(([, weight]) => weight > 0);
  return (all.length <= NAMED_NODES || busy.length === 0 ? all : busy).map(([id]) => id);
}

/**
 * The named nodes go on an inner ring, and all others round them.
 * @param {string[]} named
 * @param {string[]} others
 */
function placeNodes(named, others) {
  /** @type {(ids: string[], across: number, down: number, radius: number) => [string, Spot][]} */
  const ring = (ids, across, down, radius) =>
    ids.map((id, position) => {
      const angle = (2 * Math.PI * position) / ids.length;
      const [x, y] = [PICTURE.width / 2 - across * Math.cos(angle), PICTURE.height / 2 - down * Math.sin(angle)];
      return [id, { x, y, radius }];
    });
  const inner = others.length > 0 ? ring(named, 122, 72, 9) : ring(named, 140, 92, 11);
  return new Map([...inner, ...ring(others, 193, 119, Math.min(4, 350 / others.length))]);
}

/**
 * An arrow that keeps to its right, so that the way back does not hide it.
 * @param {Spot} from
 * @param {Spot} to
 */
function arrow(from, to) {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
  /** @type {(along: number, aside: number) => string} */
  const point = (along, aside) =>
    `${(from.x + dx * along - dy * aside).toFixed(1)} ${(from.y + dy * along + dx * aside).toFixed(1)}`;
  const [tip, aside, head] = [length - to.radius - 2, to.radius / 3, to.radius * 0.9];
  const barbs = `M${point(tip - head, aside - head / 2.5)}L${point(tip, aside)}L${point(tip - head, aside + head / 2.5)}`;
  return `M${point(from.radius, aside)}L${point(tip, aside)}${barbs}`;
}

/**
 * @param {HTMLElement} panel
 * @param {Scene} scene
 * @param {Run} run
 * @param {Filter} filter
 * @returns {Follower}
 */
export function drawNetwork(panel, scene, run, filter) {
  const [label, ranked, ids] = [labelsOf(scene), rankNodes(scene, filter), scene.nodes.map(({ id }) => id)];
  const named = new Set(ranked.slice(0, NAMED_NODES));
  const spots = placeNodes([...ids].filter((id) => named.has(id)), ids.filter((id) => !named.has(id)));
  const svg = emptyDrawing(find(".drawing", HTMLElement, panel), "The network at this moment");
  const styles = ["link-down", "link-up", "link-held", "link-out", "link-sending"];
  // Links to the outer ring are thin, and lie under the others.
  const layers = [" far", ""].flatMap((reach) => styles.map((style) => shape(svg, "path", { class: style + reach })));
  const arrows = Object.entries(scene.links).flatMap(([key, link]) => {
    const [from, to] = [spots.get(link.from), spots.get(link.to)];
    return from && to && ["", link.from, link.to].includes(filter.node) ? [{ key, link, d: arrow(from, to) }] : [];
  });
  const isCrowded = arrows.length > MOST_ARROWS;
  const dots = [...spots].map(([id, { x, y, radius }]) => {
    const dot = shape(svg, "circle", { class: id === filter.node ? "node chosen" : "node", cx: x, cy: y, r: radius });
    shape(dot, "title", {}, label(id));
    const place = { class: "halo", x, y: y < PICTURE.height / 2 - 1 ? y - radius - 6 : y + radius + 15, "text-anchor": "middle" };
    if (named.has(id)) caption(svg, place, label(id), named.size > 6 ? 84 : 116);
    return { id, dot };
  });
  finishWithKey(
    svg,
    [["link-up", "up"], ["link-sending", "sending"], ["link-out", "outage"], ["link-held", "held down"], ["node holding", "holding"]],
    PICTURE.width,
    PICTURE.height,
  );
  const followState = listState(panel, scene, run, filter, ranked);
  return (time) => {
    const drawn = layers.map(() => "");
    let up = 0;
    for (const { key, link, d } of arrows) {
      const isUp = isWithin(link.up, time);
      const isNear = !isCrowded || (named.has(link.from) && named.has(link.to));
      const isOut = isUp && isWithin(link.out, time);
      const isSending = !isOut && isWithin(run.traffic[key]?.sending, time);
      const states = [isNear, isUp && (isNear || filter.node !== ""), isWithin(run.held[key], time), isOut, isSending];
      up += Number(isUp && !isOut);
      if (states.includes(true)) drawn[states.lastIndexOf(true) + (isNear ? styles.length : 0)] += d;
    }
    layers.forEach((layer, state) => layer.setAttribute("d", drawn[state]));
    dots.forEach(({ id, dot }) => dot.classList.toggle("holding", levelAt(run.levels.holding[id], time) > 0));
    const rest = isCrowded && !filter.node ? " Idle ones are drawn only between the named nodes." : "";
    find(".links-up", HTMLElement, panel).textContent = `Links up: ${grouped(up)} of ${grouped(arrows.length)}.${rest}`;
    followState(time);
  };
}

/**
 * @param {HTMLElement} panel
 * @param {Scene} scene
 * @param {Run} run
 * @param {Filter} filter
 * @param {string[]} ranked
 * @returns {Follower}
 */
function listState(panel, scene, run, { node, flow }, ranked) {
  const [label, { created, delivered, dropped, holding }] = [labelsOf(scene), run.levels];
  const wanted = new Set(node ? [node] : ranked.slice(0, NODE_ROWS));
  const rows = scene.nodes.filter(({ id }) => wanted.has(id)).map(({ id }) => ({
    id,
    routes: run.routes.filter((it) => it.node === id && (flow === null || it.destination === scene.flows[flow].to)),
  }));
  const isCut = !node && rows.length < scene.nodes.length;
  find(".nodes-left-out", HTMLElement, panel).textContent = isCut
    ? `The ${rows.length} busiest of ${scene.nodes.length} nodes. Choose a node above to see another.`
    : "";
  return (time) => {
    const [made, arrived, lost] = [created, delivered, dropped].map((level) => levelAt(level, time));
    find(".counts", HTMLElement, panel).textContent =
      `${grouped(made)} created: ${grouped(arrived)} delivered, ${grouped(lost)} dropped, ${grouped(made - arrived - lost)} on the way`;
    const cells = rows.map(({ id, routes }) => {
      const hops = (node ? routes : routes.slice(0, HOPS_LISTED)).map(({ destination, times, hops }) => {
        const hop = hops[passed(times, time) - 1];
        return `for ${destination} ${hop ? `by ${hop}` : "no route"}`;
      });
      if (hops.length < routes.length) hops.push("…");
      const table = hops.length > 0 && time > run.routesUntil ? "the router has stopped" : hops.join(", ") || "–";
      return [label(id), grouped(levelAt(holding[id], time)), table].map((text) => element("td", text));
    });
    find("tbody", HTMLElement, panel).replaceChildren(...cells.map((row) => element("tr", ...row)));
  };
}
