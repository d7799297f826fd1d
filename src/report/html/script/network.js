// A picture of the network at one moment.
import { caption, emptyDrawing, find, finishWithLegend, shape, textWidth } from "./dom.js";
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
    const place = { class: "halo", x, y: isAbove ? y - radius - 6 : y + radius + 14, "text-anchor": "middle" };
    caption(svg, place, textWidth(label(id)) > room && room < 80 ? id : label(id), room);
    return { id, symbol, style: "node" };
  });
  if (tiles.length > 0) shape(svg, "text", { class: "faint", x: 2, y: top - 6 }, `The other ${grouped(tiles.length)} nodes`);
  const tiled = tiles.map(({ id, x, y, width, height }) => {
    const symbol = shape(svg, "rect", { x, y, width: width - 1, height: height - 1 });
    if (isLabelled) caption(svg, { class: "inert", x: x + width / 2, y: y + 13, "text-anchor": "middle" }, id, width - 4);
    return { id, symbol, style: "tile" };
  });
  return [...named, ...tiled].map(({ id, symbol, style }) => {
    symbol.setAttribute("class", id === chosen ? `${style} chosen` : style);
    symbol.setAttribute("data-node", id);
    shape(symbol, "title", {}, label(id));
    return { id, symbol };
  });
}

/**
 * @param {Element} area
 * @param {(node: string) => void} action
 */
export function onNodeClick(area, action) {
  area.addEventListener("click", ({ target }) => {
    const node = target instanceof Element ? target.getAttribute("data-node") : null;
    if (node !== null) action(node);
  });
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
  const [placed, svg] = [placeNodes(scene, ranking, width), emptyDrawing(host, "The network at this moment")];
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
  const centres = filter.node ? new Set([filter.node]) : placed.ends;
  /** @type {[string, string][]} */
  const legend = [["link-down", "down"], ["link-up", "up"], ["link-sending", run.marks ? "in use" : "sending"], ["link-out", "outage"], ["link-held", "held down"]];
  legend.push(["node holding", "holding bundles"], ["node", "square: source or destination"]);
  if (run.marks) legend.push(["link-80", "link at 80%"], ["link-100", "link full"], ["node node-80", "storage at 80%"], ["node node-100", "storage full"]);
  if (placed.tiles.length > 0) legend.push(["tile near", `in contact with ${filter.node || "a source or destination"}`]);
  finishWithLegend(svg, legend, width, placed.height);
  return (time) => {
    const drawn = layers.map(() => "");
    for (const { key, link, d } of arrows) {
      const isUp = isWithin(link.up, time);
      const [isOut, isDrawn] = [isUp && isWithin(link.out, time), !isCrowded || run.traffic[key] !== undefined];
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
      symbol.classList.toggle("near", near.has(id));
      [80, 100].forEach((load) => symbol.classList.toggle(`node-${load}`, run.marks?.nodes[id] === load));
    }
    const rest = isCrowded ? " Those that never carried a bundle are not drawn." : "";
    find(".links-up", HTMLElement, panel).textContent = `Links up: ${grouped(up.length)} of ${grouped(links.length)}.${rest}`;
  };
}
