// The time axis that all drawings share, and where each drawing has it.
import { shape, textWidth } from "./dom.js";
import { roundStep, tidy } from "./values.js";

export const AXIS_HEIGHT = 38;
const [HOUR, DAY] = [3600, 86400];
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR];

/**
 * By the element that holds a drawing.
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
   */
  constructor(host, { from, until }, { left, right, top, bottom }) {
    this.from = from;
    this.until = until > from ? until : from + 1;
    this.left = left;
    this.right = right;
    this.top = top;
    this.bottom = bottom;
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
    const [length, byClock] = [this.until - this.from, this.until >= HOUR];
    for (let least = Math.max(1e-9, (length * 44) / (this.right - this.left)); ; least *= 1.2) {
      const onTheClock = CLOCK_STEPS.find((it) => it >= least) ?? DAY * roundStep(Math.max(1, least / DAY));
      const step = byClock && least > 0.5 ? onTheClock : roundStep(least);
      const label = (/** @type {number} */ time) => (byClock ? tickOfClock(time, step) : String(tidy(time)));
      const last = Math.floor(this.until / step) * step;
      const widest = Math.max(textWidth(label(last)), textWidth(label(Math.max(0, last - step))));
      // The last label may be moved in by half its width.
      if (step >= length || (step / length) * (this.right - this.left) > widest * 1.5 + 6) return { step, label, byClock };
    }
  }

  /**
   * @param {Element} svg
   * @param {number} width
   */
  draw(svg, width) {
    const { step, label, byClock } = this.ticks();
    for (let tick = Math.ceil(this.from / step), count = 0; tick * step <= this.until && count < 100; tick += 1, count += 1) {
      const [x, text] = [this.x(tick * step), label(tidy(tick * step))];
      shape(svg, "path", { class: "grid", d: `M${x} ${this.top}V${this.bottom + 3}` });
      const middle = Math.max(textWidth(text) / 2 + 1, Math.min(x, width - textWidth(text) / 2 - 1));
      shape(svg, "text", { class: "faint", x: middle, y: this.bottom + 18, "text-anchor": "middle" }, text);
    }
    const title = { class: "faint", x: (this.left + this.right) / 2, y: this.bottom + 33, "text-anchor": "middle" };
    shape(svg, "text", title, byClock ? "time on the run's clock" : "time (s)");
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
