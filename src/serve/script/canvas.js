// What the editor draws on: the nodes, and the contacts on a timeline.
import { find, shape } from "../../report/html/script/dom.js";
import { locate, pixelsOf, SHORTEST_DRAG } from "../../report/html/script/gestures.js";
import { Lanes } from "../../report/html/script/lanes.js";
import { MARGIN, placeFreely } from "../../report/html/script/layout.js";
import { arrow, drawNodes, emptyPicture, MOST_ARROWS } from "../../report/html/script/network.js";
import { labelsOf, roundStep, tidy } from "../../report/html/script/values.js";

const MOST_ROWS = 16;
/** The end of a contact that has none. */
const FOREVER = 2 ** 31 - 1;
/** In milliseconds. */
const DOUBLE_CLICK = 500;
/** @type {Record<string, [number, number] | undefined>} */
const ARROW_KEYS = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] };

/**
 * @param {Draft} draft
 * @param {string} chosen
 */
export function drawCanvas(draft, chosen) {
  const host = find("#canvas", HTMLElement);
  const width = Math.max(host.clientWidth, 300);
  const placed = placeFreely(draft.nodes, new Set(draft.flows.flatMap(({ from, to }) => [from, to])), width);
  const { svg, refocus } = emptyPicture(host, "The nodes");
  svg.setAttribute("viewBox", `0 0 ${width} ${placed.height}`);
  const linked = new Map((draft.contacts ?? Object.values(draft.links)).map(({ from, to }) => [`${from} ${to}`, [from, to]]));
  const shown = [...linked.values()].filter((pair) => linked.size <= MOST_ARROWS || pair[0] === chosen);
  const pairs = shown.map((pair) => pair.map((id) => placed.spots.get(id)));
  const spots = [...placed.spots.values()];
  shape(svg, "path", { class: "link-up", d: pairs.map(([from, to]) => (from && to && from !== to ? arrow(from, to, spots) : "")).join("") });
  drawNodes(svg, draft, placed, chosen);
  refocus();
}

/** @param {{add: (x: number, y: number) => void, move: (id: string, x: number, y: number) => void} & Record<"choose" | "remove", (id: string) => void>} actions */
export function listenToCanvas(actions) {
  const host = find("#canvas", HTMLElement);
  /** @type {(x: number, y: number) => [number, number]} */
  const shares = (x, y) => {
    const { width, height } = find("svg", SVGSVGElement, host).viewBox.baseVal;
    return [(x - MARGIN.side) / (width - 2 * MARGIN.side), (y - MARGIN.top) / (height - 2 * MARGIN.top)];
  };
  /** @type {{id: string | null, x: number, y: number, symbol: Element} | undefined} */
  let drag;
  let last = { x: NaN, y: NaN, at: 0 };
  host.onpointerdown = (event) => {
    const [[x, y], symbol] = [pixelsOf(host, event), event.target];
    if (event.button === 0 && symbol instanceof Element) drag = { id: symbol.getAttribute("data-node"), x, y, symbol };
    host.setPointerCapture(event.pointerId);
  };
  host.onpointermove = (event) => {
    const [x, y] = pixelsOf(host, event);
    if (drag?.id) drag.symbol.setAttribute("transform", `translate(${x - drag.x} ${y - drag.y})`);
  };
  host.onpointerup = (event) => {
    const [began, before, [x, y]] = [drag, last, pixelsOf(host, event)];
    drag = undefined;
    if (!began) return;
    const isAt = (/** @type {{x: number, y: number}} */ place) => Math.hypot(x - place.x, y - place.y) < SHORTEST_DRAG;
    last = { x, y, at: event.timeStamp };
    if (began.id !== null && !isAt(began)) actions.move(began.id, ...shares(x, y));
    else if (began.id !== null) actions.choose(began.id);
    else if (isAt(began) && !(isAt(before) && last.at - before.at < DOUBLE_CLICK)) actions.add(...shares(x, y));
  };
  host.onkeydown = (event) => {
    const [symbol, step] = [event.target, ARROW_KEYS[event.key]];
    const id = symbol instanceof SVGGraphicsElement && symbol.getAttribute("data-node");
    if (!id || !(step || ["Enter", " ", "Delete"].includes(event.key))) return;
    event.preventDefault();
    const { x, y, width, height } = symbol.getBBox();
    if (step) actions.move(id, ...shares(x + width / 2 + step[0], y + height / 2 + step[1]));
    else if (!event.repeat) actions[event.key === "Delete" ? "remove" : "choose"](id);
  };
}

/**
 * @param {Draft} draft
 * @param {[string, string][]} wanted Rows that the user has asked for, the latest first.
 * @param {string} node With many rows, only this node's are drawn, unless it is empty.
 * @param {number | undefined} chosen A contact.
 * @param {{draw: (from: string, to: string, start: number, end: number) => void, choose: (index: number | undefined) => void}} actions
 */
export function drawContacts(draft, wanted, node, chosen, actions) {
  const [host, contacts, label] = [find("#contacts", HTMLElement), draft.contacts, labelsOf(draft)];
  host.onpointerdown = host.onpointermove = host.onpointerup = null;
  if (!contacts) return host.replaceChildren("The plan has too many contacts to draw here. The form below still adds one.");
  const pairs = [...wanted, ...contacts.map(({ from, to }) => [from, to])].filter((pair) => pair.every((id) => draft.nodes.some((it) => it.id === id)));
  const all = [...new Set(pairs.map((pair) => pair.join(" ")))];
  const rows = all.filter((row) => all.length <= MOST_ROWS || !node || row.split(" ").includes(node)).slice(0, MOST_ROWS).sort(new Intl.Collator("en", { numeric: true }).compare);
  const edges = contacts.flatMap(({ start, end }) => (Number(end) < FOREVER ? Number(end) : Number(start) * 1.05));
  const until = Math.max(draft.duration ?? (Number(draft.keys.duration) || 100), ...edges);
  /** @type {[string, string][]} */
  const legend = [["apart", all.length > rows.length ? `contact, in ${rows.length} of ${all.length} rows; choose a node for its own` : "contact"], ["fault", "the chosen one"]];
  if (draft.duration !== null && draft.duration < until) legend.push(["cursor", "the end of the run"]);
  const lanes = new Lanes(host, "The contacts", rows.map((row) => row.split(" ").map(label).join(" → ")), { from: 0, until }, legend);
  contacts.forEach(({ from, to, start, end }, index) => {
    const lane = rows.indexOf(`${from} ${to}`);
    if (lane >= 0) lanes.bars(lane, [Number(start), Number(end)], index === chosen ? "fault" : "apart", 16);
  });
  if (draft.duration !== null && draft.duration < until) lanes.line(lanes.svg, "cursor")(draft.duration);

  const sketch = shape(lanes.svg, "path", { class: "crosshair" });
  const step = roundStep(until / 200);
  const under = (/** @type {PointerEvent} */ event) => {
    const { x, y, time } = locate(host, lanes, event);
    return { x, time, lane: rows.findIndex((_, lane) => Math.abs(lanes.y(lane) - y) <= 11), snapped: tidy(Math.min(until, Math.max(0, Math.round(time / step) * step))) };
  };
  /** @type {ReturnType<typeof under> | undefined} */
  let drag;
  host.onpointerdown = (event) => {
    if (event.button === 0 && under(event).lane >= 0) drag = under(event);
    host.setPointerCapture(event.pointerId);
  };
  host.onpointermove = (event) => {
    if (drag) sketch.setAttribute("d", `M${lanes.x(drag.snapped)} ${lanes.y(drag.lane) - 8}v16H${lanes.x(under(event).snapped)}v-16z`);
  };
  host.onpointerup = (event) => {
    const [began, at] = [drag, under(event)];
    drag = undefined;
    sketch.setAttribute("d", "");
    if (!began) return;
    const [from, to] = rows[began.lane].split(" ");
    if (Math.abs(at.x - began.x) >= SHORTEST_DRAG) return actions.draw(from, to, Math.min(began.snapped, at.snapped), Math.max(began.snapped, at.snapped));
    // The shortest, since one inside another could not be chosen otherwise.
    const hits = [...contacts.entries()].filter(([, it]) => it.from === from && it.to === to && lanes.x(Number(it.start)) - 2 <= at.x && at.x <= lanes.x(Number(it.end)) + 2);
    const length = (/** @type {[number, Contact]} */ [, { start, end }]) => Number(end) - Number(start);
    actions.choose(hits.sort((a, b) => length(a) - length(b))[0]?.[0]);
  };
}
