// Where the nodes go in the picture of the network.
import { textWidth } from "./dom.js";

/** The margins of a picture whose nodes are placed freely. */
export const MARGIN = { side: 60, top: 33 };
/** More nodes with no place of their own stand in rows. */
const MOST_ON_A_FREE_RING = 16;
const MOST_ON_A_RING = 8;
/** Besides the sources and destinations, which are always in the diagram. */
const MOST_RELAYS = 30;
/** A live run of up to so many nodes has them all in places that never change. */
const MOST_STEADY = 40;
const [COLUMN, ROW] = [58, 44];
/** With more nodes than this below the diagram, their tiles have no room for numbers. */
const MOST_LABELLED_TILES = 160;

/**
 * The nodes by how much they matter under the filter, and the sources and destinations among them.
 * @param {Scene} scene
 * @param {Filter} filter
 */
export function rankNodes({ nodes, links, flows, runs, opening }, { node, flow }) {
  const weights = new Map(nodes.map(({ id }) => [id, 0]));
  /** @type {(id: string, weight: number) => void} */
  const add = (id, weight) => void (weights.has(id) && weights.set(id, (weights.get(id) ?? 0) + weight));
  for (const [key, traffic] of runs.flatMap((run) => Object.entries(run.traffic))) {
    if (links[key] && traffic && (flow === null || traffic.flows.includes(flow))) {
      [links[key].from, links[key].to].forEach((id) => add(id, traffic.bytes + 1));
    }
  }
  for (const { marks } of runs) {
    const full = Object.entries(marks?.links ?? {}).flatMap(([key, mark]) => (mark && links[key] ? [links[key].from, links[key].to] : []));
    [...full, ...Object.keys(marks?.nodes ?? {}).filter((id) => marks?.nodes[id])].forEach((id) => add(id, 1e100));
  }
  const inView = flow === null ? flows : [flows[flow]];
  const [sources, destinations] = [new Set(inView.map(({ from }) => from)), new Set(inView.map(({ to }) => to))];
  [...sources, ...destinations].forEach((id) => add(id, Number.MAX_VALUE / 4));
  [node, ...(opening.decision ?? [])].forEach((id) => add(id, Infinity));
  const all = [...weights].sort((a, b) => b[1] - a[1] || 0);
  const busy = all.filter(([, weight]) => weight > 0);
  return { ranked: (all.length <= MOST_ON_A_RING || busy.length === 0 ? all : busy).map(([id]) => id), sources, destinations };
}

/**
 * The nodes in columns: the sources, then by hops from them over links that carried bundles, then the destinations.
 * @param {Scene} scene
 * @param {string[]} shown
 * @param {Set<string>} sources
 * @param {Set<string>} destinations
 * @param {number} most
 */
function columnsOf({ links, runs }, shown, sources, destinations, most) {
  const used = Object.entries(links).flatMap(([key, link]) => (runs.some((run) => run.traffic[key]) ? [link] : []));
  const depths = new Map([...sources].map((id) => [id, 0]));
  for (let depth = 0; depth < most; depth += 1) {
    used.filter(({ from, to }) => depths.get(from) === depth && !depths.has(to)).forEach(({ to }) => depths.set(to, depth + 1));
  }
  const relayDepth = (/** @type {string} */ id) => Math.min(depths.get(id) ?? most, most - 2);
  const depthOf = (/** @type {string} */ id) => (sources.has(id) ? 0 : destinations.has(id) ? most - 1 : relayDepth(id));
  const layers = Array.from({ length: most }, (_, depth) => shown.filter((id) => depthOf(id) === depth));
  for (let rows = 5; ; rows += 1) {
    const columns = layers.flatMap((layer) => {
      const count = Math.ceil(layer.length / rows);
      return Array.from({ length: count }, (_, column) => layer.filter((_, position) => position % count === column));
    });
    if (columns.length <= most) return columns;
  }
}

/**
 * Each node at its own place, or else on a ring or in rows.
 * @param {Scene["nodes"]} nodes
 * @param {Set<string>} ends
 * @param {number} width
 */
export function placeFreely(nodes, ends, width) {
  /** @type {Map<string, Spot>} */
  const spots = new Map();
  const isRing = nodes.length <= MOST_ON_A_FREE_RING;
  const columns = Math.floor((width - 2 * MARGIN.side) / COLUMN) + 1;
  const rows = Math.max(2, Math.ceil(nodes.length / columns));
  const height = Math.max(250, isRing ? 24 * nodes.length : (rows - 1) * ROW + 2 * MARGIN.top);
  nodes.forEach(({ id, place }, position) => {
    const angle = (2 * Math.PI * position) / nodes.length;
    const inRows = [(position % columns) / (columns - 1), Math.floor(position / columns) / (rows - 1)];
    const [across, down] = place ?? (isRing ? [0.5 - Math.cos(angle) / 2, 0.5 - Math.sin(angle) / 2] : inRows);
    const [x, y] = [MARGIN.side + across * (width - 2 * MARGIN.side), MARGIN.top + down * (height - 2 * MARGIN.top)];
    const room = nodes.length > MOST_ON_A_RING ? COLUMN - 4 : Math.min(116, width / (nodes.length > 6 ? 4.8 : 3.4));
    spots.set(id, { x, y, radius: nodes.length > MOST_ON_A_RING ? 9 : 11, room, isAbove: isRing && down < 0.49 });
  });
  /** @type {{id: string, x: number, y: number, width: number, height: number}[]} */
  const tiles = [];
  return { spots, ends, tiles, isLabelled: true, top: 0, height };
}

/**
 * The nodes of the diagram, in their order.
 * @param {Scene} scene
 * @param {ReturnType<typeof rankNodes>} ranking
 */
export function nodesInDiagram(scene, { ranked, sources, destinations }) {
  const named = new Set(ranked.slice(0, new Set([...sources, ...destinations]).size + MOST_RELAYS));
  return scene.nodes.map(({ id }) => id).filter((id) => hasFreePlaces(scene) || named.has(id));
}

/** @param {Scene} scene */
function hasFreePlaces({ nodes, runs }) {
  return nodes.length <= (runs[0]?.marks ? MOST_STEADY : MOST_ON_A_RING) || nodes.some(({ place }) => place);
}

/**
 * The nodes that matter most make the diagram, and the others are tiles below it.
 * @param {Scene} scene
 * @param {ReturnType<typeof rankNodes>} ranking
 * @param {number} width
 */
export function placeNodes(scene, ranking, width) {
  const { sources, destinations } = ranking;
  const [ends, ids, shown] = [new Set([...sources, ...destinations]), scene.nodes.map(({ id }) => id), nodesInDiagram(scene, ranking)];
  if (hasFreePlaces(scene)) return placeFreely(scene.nodes, ends, width);

  const columns = columnsOf(scene, shown, sources, destinations, Math.floor(width / COLUMN));
  const [height, room] = [Math.max(3, ...columns.map((column) => column.length)) * ROW + 8, width / columns.length];
  /** @type {Map<string, Spot>} */
  const spots = new Map();
  columns.forEach((column, across) =>
    column.forEach((id, down) => {
      const [x, y] = [(across + 0.5) * room, ((down + 0.5) * height) / column.length - 8];
      spots.set(id, { x, y, radius: 9, room: room - 4, isAbove: false });
    }),
  );

  const others = ids.filter((id) => !spots.has(id));
  const isLabelled = others.length <= MOST_LABELLED_TILES;
  const tile = isLabelled ? { width: Math.min(80, Math.max(0, ...others.map(textWidth))) + 8, height: 19 } : { width: 7, height: 7 };
  const [across, top] = [Math.floor((width - 2) / tile.width), height + 22];
  const tiles = others.map((id, at) => ({ id, x: 1 + (at % across) * tile.width, y: top + Math.floor(at / across) * tile.height, ...tile }));
  return { spots, ends, tiles, isLabelled, top, height: tiles.length > 0 ? top + Math.ceil(tiles.length / across) * tile.height + 4 : height };
}
