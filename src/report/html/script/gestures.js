// Zooming, panning and the crosshair, on the timeline and on every chart alike.
import { axes } from "./axis.js";
import { element, find, findAll, onClick, shape } from "./dom.js";
import { moment, roundStep, tidy } from "./values.js";

export const DRAWINGS = ".timeline .drawing, .chart-set:not([hidden]) .drawing";
/** In pixels. A shorter drag is a click. */
export const SHORTEST_DRAG = 4;
/** In seconds. Below it, a time in a long run would run out of digits. */
const SHORTEST_PERIOD = 1e-6;

/**
 * @typedef {object} Subject
 * @property {(from: number, until: number) => void} frame Shows that period.
 * @property {(time: number) => void} seek
 */

/**
 * A period, moved or cut to lie within a run that lasts until `end`.
 * @param {number} from
 * @param {number} until
 * @param {number} end
 */
export function periodWithin(from, until, end) {
  const length = Math.min(end, Math.max(until - from, SHORTEST_PERIOD, end * 1e-11));
  const start = Math.max(0, Math.min(from, end - length));
  return { from: tidy(start), until: tidy(start + length) };
}

/**
 * Where the pointer is on a drawing, in the drawing's own pixels.
 * @param {Element} host
 * @param {MouseEvent} event
 */
export function pixelsOf(host, { clientX, clientY }) {
  const svg = find("svg", SVGSVGElement, host);
  const box = svg.getBoundingClientRect();
  return [clientX - box.left, clientY - box.top].map((it) => (it * svg.viewBox.baseVal.width) / box.width);
}

/**
 * Where the pointer is on a drawing. The time is as round as the pixels allow.
 * @param {Element} host
 * @param {import("./axis.js").Axis} axis
 * @param {MouseEvent} event
 */
export function locate(host, axis, event) {
  const [[x, y], pixel] = [pixelsOf(host, event), (axis.until - axis.from) / (axis.right - axis.left)];
  const grain = Math.max(1e-9, roundStep(pixel / 2));
  return { x, y, time: tidy(Math.round(axis.time(x) / grain) * grain) };
}

/**
 * Marks the same span on every drawing, or with none, clears them.
 * @param {number[]} times
 */
function markAll(times) {
  for (const host of findAll(DRAWINGS)) {
    const axis = axes.get(host);
    host.querySelector(".crosshair")?.remove();
    if (!axis || times.length === 0) continue;
    const [start, end] = [Math.min(...times), Math.max(...times)].map((time) => axis.x(time));
    shape(find("svg", SVGElement, host), "path", { class: "crosshair overlay", d: `M${start} ${axis.top}H${end}V${axis.bottom}H${start}z` });
  }
}

/**
 * The buttons that pan and zoom.
 * @param {Subject["frame"]} frame
 * @param {() => Period & {time: number}} present
 */
export function listenForMoves(frame, present) {
  /** @type {Record<string, (from: number, until: number, half: number, time: number) => void>} */
  const moves = {
    "#earlier": (from, until, half) => frame(from - half, until - half),
    "#later": (from, until, half) => frame(from + half, until + half),
    "#zoom-in": (_, __, half, time) => frame(time - half / 2, time + half / 2),
    "#zoom-out": (from, until, half) => frame(from - half, until + half),
  };
  for (const [selector, move] of Object.entries(moves)) {
    onClick(selector, () => {
      const { from, until, time } = present();
      move(from, until, (until - from) / 2, time >= from && time <= until ? time : (from + until) / 2);
    });
  }
}

/** @param {Subject} subject */
export function listenForGestures(subject) {
  const area = find("#explorer", HTMLElement);
  const tip = area.appendChild(Object.assign(element("div"), { id: "tip", hidden: true }));
  /** @type {{host: Element, axis: import("./axis.js").Axis, x: number, time: number, pans: boolean} | undefined} */
  let drag;
  const under = (/** @type {MouseEvent} */ event) => {
    const host = drag?.host ?? (event.target instanceof Element ? event.target.closest(DRAWINGS) : null);
    const axis = host && (drag?.axis ?? axes.get(host));
    return host && axis ? { host, axis, ...locate(host, axis, event) } : undefined;
  };
  const clear = () => {
    markAll([]);
    tip.hidden = true;
  };

  area.addEventListener("pointerdown", (event) => {
    const at = under(event);
    if (!at || event.button > 1 || at.x < at.axis.left) return;
    drag = { ...at, pans: event.shiftKey || event.button === 1 || at.y > at.axis.bottom };
    at.host.setPointerCapture(event.pointerId);
  });
  area.addEventListener("pointermove", (event) => {
    const at = under(event);
    if (!at || (!drag && at.x < at.axis.left)) return clear();
    if (drag?.pans) return subject.frame(at.axis.from + drag.time - at.time, at.axis.until + drag.time - at.time);
    const time = Math.min(at.axis.until, Math.max(at.axis.from, at.time));
    markAll([drag?.time ?? time, time]);
    const told = axes.get(at.host)?.tell(time) ?? [];
    tip.replaceChildren(element("strong", moment(time)), ...told.map((line) => element("div", line)));
    tip.hidden = false;
    const left = event.clientX + 14 + tip.offsetWidth < document.documentElement.clientWidth ? event.clientX + 14 : event.clientX - 14 - tip.offsetWidth;
    Object.assign(tip.style, { left: `${Math.max(0, left)}px`, top: `${event.clientY + 14}px` });
  });
  area.addEventListener("pointerup", (event) => {
    const [at, began] = [under(event), drag];
    drag = undefined;
    if (!at || !began) return;
    const end = Math.min(at.axis.until, Math.max(at.axis.from, at.time));
    if (Math.abs(at.x - began.x) < SHORTEST_DRAG) subject.seek(end);
    else if (!began.pans) subject.frame(Math.min(began.time, end), Math.max(began.time, end));
  });
  for (const name of ["pointercancel", "pointerleave"]) {
    area.addEventListener(name, () => {
      drag = undefined;
      clear();
    });
  }
  area.addEventListener("dblclick", (event) => under(event) && subject.frame(0, Infinity));
  // The wheel alone must still scroll the page.
  const zoomByWheel = (/** @type {WheelEvent} */ event) => {
    const at = event.ctrlKey || event.metaKey ? under(event) : undefined;
    if (!at) return;
    event.preventDefault();
    const factor = event.deltaY > 0 ? 1.25 : 0.8;
    subject.frame(at.time + (at.axis.from - at.time) * factor, at.time + (at.axis.until - at.time) * factor);
  };
  area.addEventListener("wheel", zoomByWheel, { passive: false });
}
