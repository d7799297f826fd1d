// The x axis that all drawings share, and where each drawing has it. It is the time, except in a study.
import { caption, shape, textWidth } from "./dom.js";
import { roundStep, tidy } from "./values.js";

export const AXIS_HEIGHT = 38;
/** The fewest pixels between two ticks that have numbers, and between two that have names. */
const [SHORTEST_STEP, SHORTEST_NAMED_STEP] = [44, 24];
const [HOUR, DAY] = [3600, 86400];
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR];

/**
 * The axis of each drawing, by the element that holds the drawing.
 * @type {WeakMap<Element, Axis>}
 */
export const axes = new WeakMap();

/**
 * `13:10`, with the seconds if `step` needs them, and the day if it is not the first.
 * @param {number} time
 * @param {number} step
 */
function tickOfClock(time, step) {
  const [whole, fraction] = time.toFixed(Math.min(9, Math.max(0, Math.ceil(-Math.log10(step))))).split(".");
  const [day, clock] = [Math.floor(Number(whole) / DAY), new Date(Number(whole) * 1000).toISOString().slice(11, step < 60 ? 19 : 16)];
  if (step >= DAY || (day > 0 && time % DAY === 0)) return `day ${day + 1}`;
  return `${day > 0 ? `day ${day + 1} ` : ""}${clock}${fraction ? `.${fraction}` : ""}`;
}

export class Axis {
  /**
   * @param {Element} host
   * @param {Period} period
   * @param {{left: number, right: number, top: number, bottom: number}} plot In pixels.
   * @param {Swept | null} [swept] A study's swept key, which takes the place of the time.
   */
  constructor(host, { from, until }, { left, right, top, bottom }, swept) {
    this.categories = swept?.categories ?? [];
    const margin = swept && this.categories.length === 0 ? (until - from) * 0.04 : 0;
    this.from = from - margin;
    this.until = until > from ? until + margin : from + 1;
    this.isLogarithmic = swept?.isLogarithmic ?? false;
    this.left = left;
    this.right = right;
    this.top = top;
    this.bottom = bottom;
    this.byClock = !swept && this.until >= HOUR;
    this.title = (swept && `${swept.title}${swept.isLogarithmic ? ", logarithmic" : ""}`) ?? (this.byClock ? "time on the run's clock" : "time (s)");
    /**
     * What the drawing shows at a moment, for the tooltip.
     * @type {(time: number) => string[]}
     */
    this.tell = () => [];
    axes.set(host, this);
  }

  /** @param {number} time */
  x(time) {
    const share = Math.min(1, Math.max(0, (time - this.from) / (this.until - this.from)));
    return Math.round((this.left + share * (this.right - this.left)) * 10) / 10;
  }

  /** @param {number} x */
  time(x) {
    return this.from + ((x - this.left) / (this.right - this.left)) * (this.until - this.from);
  }

  /** The shortest round step whose labels keep clear of each other, and how it labels a time. */
  ticks() {
    const [length, byClock] = [this.until - this.from, this.byClock];
    if (this.categories.length > 0) {
      const step = Math.ceil((length * SHORTEST_NAMED_STEP) / (this.right - this.left));
      return { step, label: (/** @type {number} */ at) => this.categories[at] };
    }
    if (this.isLogarithmic) {
      const step = Math.ceil((length * 1.5 * SHORTEST_STEP) / (this.right - this.left));
      return { step, label: (/** @type {number} */ power) => (Math.abs(power) > 3 ? `1e${power}` : String(Number(`1e${power}`))) };
    }
    for (let least = Math.max(1e-9, (length * SHORTEST_STEP) / (this.right - this.left)); ; least *= 1.2) {
      const onTheClock = CLOCK_STEPS.find((it) => it >= least) ?? DAY * roundStep(Math.max(1, least / DAY));
      const step = byClock && least > 0.5 ? onTheClock : roundStep(least);
      const label = (/** @type {number} */ time) => (byClock ? tickOfClock(time, step) : String(tidy(time)));
      const last = Math.floor(this.until / step) * step;
      const widest = Math.max(textWidth(label(last)), textWidth(label(Math.max(0, last - step))));
      // The last label may be moved in by half its width.
      if (step >= length || (step / length) * (this.right - this.left) > widest * 1.5 + 6) return { step, label };
    }
  }

  /**
   * @param {Element} svg
   * @param {number} width
   */
  draw(svg, width) {
    const { step, label } = this.ticks();
    const room = (step / (this.until - this.from)) * (this.right - this.left) - 4;
    for (let tick = Math.ceil(this.from / step), count = 0; tick * step <= this.until && count < 100; tick += 1, count += 1) {
      const [x, text] = [this.x(tick * step), label(tidy(tick * step))];
      shape(svg, "path", { class: "grid", d: `M${x} ${this.top}V${this.bottom + 3}` });
      const half = Math.min(room, textWidth(text)) / 2 + 1;
      const middle = Math.max(half, Math.min(x, width - half));
      caption(svg, { class: "faint", x: middle, y: this.bottom + 18, "text-anchor": "middle" }, text, room);
    }
    const title = { class: "faint", x: (this.left + this.right) / 2, y: this.bottom + 33, "text-anchor": "middle" };
    caption(svg, title, this.title, this.right - this.left);
  }

  /**
   * An upright line, which can be moved. `NaN` hides it.
   * @param {Element} svg
   * @param {string} style
   * @returns {Follower}
   */
  line(svg, style) {
    const line = shape(svg, "path", { class: style });
    return (time) => {
      line.setAttribute("d", time >= this.from && time <= this.until ? `M${this.x(time)} ${this.top}V${this.bottom}` : "");
    };
  }
}
