// What the editor draws on with the pointer: the nodes, and the contacts on a timeline.
import { emptyDrawing, find, shape } from "../../report/html/script/dom.js";
import { locate, pixelsOf, SHORTEST_DRAG } from "../../report/html/script/gestures.js";
import { Lanes } from "../../report/html/script/lanes.js";
import { MARGIN, placeFreely } from "../../report/html/script/layout.js";
import { arrow, drawNodes, MOST_ARROWS } from "../../report/html/script/network.js";
import { labelsOf, roundStep, tidy } from "../../report/html/script/values.js";

const MOST_ROWS = 16;

/**
 * @param {Draft} draft
 * @param {string} chosen
 * @param {{add: (x: number, y: number) => void, move: (id: string, x: number, y: number) => void, choose: (id: string) => void}} actions
 */
export function drawCanvas(draft, chosen, actions) {
  const host = find("#canvas", HTMLElement);
  const width = Math.max(host.clientWidth, 300);
  const placed = placeFreely(draft.nodes, new Set(draft.flows.flatMap(({ from, to }) => [from, to])), width);
  const svg = emptyDrawing(host, "The nodes");
  svg.setAttribute("viewBox", `0 0 ${width} ${placed.height}`);
  const linked = new Map((draft.contacts ?? Object.values(draft.links)).map(({ from, to }) => [`${from} ${to}`, [from, to]]));
  const shown = [...linked.values()].filter((pair) => linked.size <= MOST_ARROWS || pair[0] === chosen);
  const pairs = shown.map((pair) => pair.map((id) => placed.spots.get(id)));
  const spots = [...placed.spots.values()];
  shape(svg, "path", { class: "link-up", d: pairs.map(([from, to]) => (from && to && from !== to ? arrow(from, to, spots) : "")).join("") });
  drawNodes(svg, draft, placed, chosen);

  /** @type {{id: string | null, x: number, y: number, symbol: Element} | undefined} */
  let drag;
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
    const [began, [x, y]] = [drag, pixelsOf(host, event)];
    drag = undefined;
    if (!began) return;
    const [across, down] = [(x - MARGIN.side) / (width - 2 * MARGIN.side), (y - MARGIN.top) / (placed.height - 2 * MARGIN.top)];
    const isClick = Math.hypot(x - began.x, y - began.y) < SHORTEST_DRAG;
    if (began.id !== null) return isClick ? actions.choose(began.id) : actions.move(began.id, across, down);
    if (isClick) actions.add(across, down);
  };
}

/**
 * @param {Draft} draft
 * @param {[string, string][]} wanted Rows that the user has asked for, the latest first.
 * @param {string} node With many rows, only this node's are drawn, unless it is empty.
 * @param {number | null} chosen A contact.
 * @param {{draw: (from: string, to: string, start: number, end: number) => void, choose: (index: number | null) => void}} actions
 */
export function drawContacts(draft, wanted, node, chosen, actions) {
  const [host, contacts, label] = [find("#contacts", HTMLElement), draft.contacts, labelsOf(draft)];
  host.onpointerdown = host.onpointermove = host.onpointerup = null;
  if (!contacts) return host.replaceChildren("The plan has too many contacts to draw here. The form below still adds one.");
  const pairs = [...wanted, ...contacts.map(({ from, to }) => [from, to])].filter((pair) => pair.every((id) => draft.nodes.some((it) => it.id === id)));
  const all = [...new Set(pairs.map((pair) => pair.join(" ")))];
  const rows = all.filter((row) => all.length <= MOST_ROWS || !node || row.split(" ").includes(node)).slice(0, MOST_ROWS).sort(new Intl.Collator("en", { numeric: true }).compare);
  const until = draft.duration ?? Math.max(Number(draft.keys.duration) || 100, ...contacts.map(({ end }) => Number(end)));
  /** @type {[string, string][]} */
  const legend = [["apart", all.length > rows.length ? `contact, in ${rows.length} of ${all.length} rows; choose a node for its own` : "contact"], ["fault", "the chosen one"]];
  const lanes = new Lanes(host, "The contacts", rows.map((row) => row.split(" ").map(label).join(" → ")), { from: 0, until }, legend);
  contacts.forEach(({ from, to, start, end }, index) => {
    const lane = rows.indexOf(`${from} ${to}`);
    if (lane >= 0) lanes.bars(lane, [Number(start), Number(end)], index === chosen ? "fault" : "apart", 16);
  });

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
    const index = contacts.findIndex((it) => it.from === from && it.to === to && lanes.x(Number(it.start)) - 2 <= at.x && at.x <= lanes.x(Number(it.end)) + 2);
    actions.choose(index < 0 ? null : index);
  };
}
