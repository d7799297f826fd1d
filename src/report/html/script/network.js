// A picture of the network at one moment.
import { caption, emptyDrawing, find, finishWithLegend, shape, textWidth, write } from "./dom.js";
import { placeNodes } from "./layout.js";
import { countAt, grouped, isWithin, labelsOf } from "./values.js";

/** With more arrows than this, only the links that carried bundles or are in trouble have one. */
export const MOST_ARROWS = 30;

/**
 * An arrow that keeps to its right, so that the way back does not hide it. It bends round the nodes in its way.
 * @param {Spot} from
 * @param {Spot} to
 * @param {Spot[]} all
 */
export function arrow(from, to, all) {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
  /** @type {(along: number, aside: number) => string} */
  const point = (along, aside) =>
    `${(from.x + dx * along - dy * aside).toFixed(1)} ${(from.y + dy * along + dx * aside).toFixed(1)}`;
  const isInTheWay = (/** @type {Spot} */ { x, y, radius }) => {
    const [along, aside] = [(x - from.x) * dx + (y - from.y) * dy, (y - from.y) * dx - (x - from.x) * dy];
    return along > radius && along < length - radius && Math.abs(aside) < radius + 3;
  };
  const [tip, aside, head] = [length - to.radius - 3, to.radius / 3, to.radius * 0.9];
  const barbs = `M${point(tip - head, aside - head / 2.5)}L${point(tip, aside)}L${point(tip - head, aside + head / 2.5)}`;
  return `M${point(from.radius, aside)}Q${point(length / 2, all.some(isInTheWay) ? 44 : aside)} ${point(tip, aside)}${barbs}`;
}

/**
 * Empties a picture of nodes. Gives it, and what puts the focus back on the node that had it.
 * @param {HTMLElement} host
 * @param {string} description
 */
export function emptyPicture(host, description) {
  const focused = host.contains(document.activeElement) ? document.activeElement?.getAttribute("data-node") : null;
  const svg = emptyDrawing(host, description);
  svg.setAttribute("role", "group");
  return { svg, refocus: () => /** @type {SVGElement | null} */ (svg.querySelector(`[data-node="${focused}"]`))?.focus({ preventScroll: true }) };
}

/**
 * @param {Element} symbol
 * @param {boolean} isChosen
 */
export function markChosen(symbol, isChosen) {
  symbol.classList.toggle("chosen", isChosen);
  symbol.setAttribute("aria-pressed", String(isChosen));
}

/**
 * Gives each node's symbol.
 * @param {Element} svg
 * @param {Pick<Scene, "nodes">} scene
 * @param {ReturnType<typeof placeNodes>} placed
 * @param {string} chosen
 */
export function drawNodes(svg, scene, { spots, ends, tiles, isLabelled, top }, chosen) {
  const label = labelsOf(scene);
  const named = [...spots].map(([id, { x, y, radius, room, isAbove }]) => {
    const square = { x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius, rx: 2 };
    const symbol = ends.has(id) ? shape(svg, "rect", square) : shape(svg, "circle", { cx: x, cy: y, r: radius });
    const place = { class: "halo inert", x, y: isAbove ? y - radius - 6 : y + radius + 14, "text-anchor": "middle" };
    caption(svg, place, textWidth(label(id)) > room && room < 80 ? id : label(id), room);
    return { id, symbol, style: "node" };
  });
  if (tiles.length > 0) shape(svg, "text", { class: "faint", x: 2, y: top - 6 }, `The other ${grouped(tiles.length)} nodes`);
  const tiled = tiles.map(({ id, x, y, width, height }) => {
    const symbol = shape(svg, "rect", { x, y, width: width - 1, height: height - 1 });
    if (isLabelled) caption(svg, { class: "inert on-colour", x: x + width / 2, y: y + 13, "text-anchor": "middle" }, id, width - 4);
    return { id, symbol, style: "tile" };
  });
  return [...named, ...tiled].map(({ id, symbol, style }) => {
    // Thousands of tiles would be a trap for the keyboard, which reaches those by the list of nodes.
    const tabindex = style === "node" || isLabelled ? 0 : -1;
    for (const [name, value] of Object.entries({ class: style, "data-node": id, role: "button", tabindex, "aria-label": `Node ${label(id)}` })) symbol.setAttribute(name, String(value));
    markChosen(symbol, id === chosen);
    shape(symbol, "title", {}, label(id));
    return { id, symbol };
  });
}

/**
 * @param {HTMLElement} area
 * @param {(node: string) => void} action
 */
export function onNodeChoice(area, action) {
  const choose = (/** @type {Event} */ event) => {
    const node = event.target instanceof Element ? event.target.getAttribute("data-node") : null;
    if (node === null) return;
    event.preventDefault();
    action(node);
  };
  area.addEventListener("click", choose);
  area.addEventListener("keydown", (event) => ["Enter", " "].includes(event.key) && choose(event));
}

/**
 * @param {HTMLElement} panel
 * @param {Scene} scene
 * @param {Run} run
 * @param {Filter} filter
 * @param {Parameters<typeof placeNodes>[1]} ranking
 * @returns {Follower}
 */
export function drawNetwork(panel, scene, run, filter, ranking) {
  const host = find(".drawing", HTMLElement, panel);
  const width = Math.max(host.clientWidth, 300);
  const [placed, { svg, refocus }] = [placeNodes(scene, ranking, width), emptyPicture(host, "The network at this moment")];
  const styles = ["link-down", "link-up", "link-held", "link-out", "link-sending", "link-80", "link-100"];
  const layers = styles.map((style) => shape(svg, "path", { class: style }));
  const links = Object.entries(scene.links).filter(([, link]) => ["", link.from, link.to].includes(filter.node));
  const spots = [...placed.spots.values()];
  const arrows = links.flatMap(([key, link]) => {
    const [from, to] = [placed.spots.get(link.from), placed.spots.get(link.to)];
    return from && to ? [{ key, link, d: arrow(from, to, spots) }] : [];
  });
  const isCrowded = arrows.length > MOST_ARROWS;
  const symbols = drawNodes(svg, scene, placed, filter.node);
  refocus();
  const downs = new Map(scene.nodes.map(({ id, down }) => [id, down]));
  const centres = filter.node ? new Set([filter.node]) : placed.ends;
  /** @type {[string, string][]} */
  const legend = [["link-down", "down"], ["link-up", "up"], ["link-sending", run.marks ? "in use" : "sending"], ["link-out", "outage"], ["link-held", "held down"]];
  legend.push(["node holding", "holding bundles"], ["node", "square: source or destination"]);
  if (scene.nodes.some(({ down }) => down.length > 0)) legend.push(["node down", "all its links are out"]);
  if (run.marks) legend.push(["link-80", "link at 80%"], ["link-100", "link full"], ["node node-80", "storage at 80%"], ["node node-100", "storage full"]);
  if (placed.tiles.length > 0) legend.push(["tile near", `in contact with ${filter.node || "a source or destination"}`]);
  finishWithLegend(svg, legend, width, placed.height);
  return (time) => {
    const drawn = layers.map(() => "");
    for (const { key, link, d } of arrows) {
      const isUp = isWithin(link.up, time);
      const [isOut, isDrawn] = [isWithin(link.out, time), !isCrowded || run.traffic[key] !== undefined];
      const isSending = !isOut && isWithin(run.traffic[key]?.sending, time);
      const load = isUp && !isOut ? run.marks?.links[key] : null;
      const state = [!isCrowded, isUp && isDrawn, isWithin(run.held[key], time), isOut, isSending, load === 80, load === 100].lastIndexOf(true);
      if (state >= 0) drawn[state] += d;
    }
    layers.forEach((layer, state) => layer.setAttribute("d", drawn[state]));
    const up = links.map(([, link]) => link).filter((link) => isWithin(link.up, time) && !isWithin(link.out, time));
    const near = new Set(up.flatMap(({ from, to }) => (centres.has(from) ? [to] : centres.has(to) ? [from] : [])));
    for (const { id, symbol } of symbols) {
      symbol.classList.toggle("holding", countAt(run.counts.holding[id], time) > 0);
      symbol.classList.toggle("down", isWithin(downs.get(id), time));
      symbol.classList.toggle("near", near.has(id));
      [80, 100].forEach((load) => symbol.classList.toggle(`node-${load}`, run.marks?.nodes[id] === load));
    }
    const hidden = links.filter(([key, { from, to }]) => run.traffic[key] && !(placed.spots.has(from) && placed.spots.has(to))).length;
    const idle = isCrowded ? " A link is drawn only if it has carried a bundle, or is in trouble." : "";
    const ofTiles = placed.tiles.length > 0 ? ` The links of tiles are not drawn${hidden > 0 ? `, though ${grouped(hidden)} of them have carried bundles` : ""}.` : "";
    write(find(".links-up", HTMLElement, panel), `Links up: ${grouped(up.length)} of ${grouped(links.length)}.${idle}${ofTiles}`);
  };
}
