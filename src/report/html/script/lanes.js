// Rows with names, over a time axis: the frame of the timeline, of a journey and of a finding.
import { caption, emptyDrawing, finishWithKey, shape, textWidth } from "./dom.js";
import { passed, roundStep, tidy } from "./values.js";

const LANE_HEIGHT = 22;
const AXIS_HEIGHT = 36;

export class Lanes {
  /**
   * @param {HTMLElement} host
   * @param {string} description
   * @param {string[]} names
   * @param {{from: number, until: number}} period
   * @param {[string, string][]} key
   */
  constructor(host, description, names, { from, until }, key) {
    const width = Math.max(host.clientWidth, 260);
    this.from = from;
    this.until = until > from ? until : from + 1;
    this.left = Math.min(Math.max(0, ...names.map(textWidth)) + 12, width * 0.42);
    this.right = width - 8;
    this.bottom = names.length * LANE_HEIGHT + 4;
    this.svg = emptyDrawing(host, description);
    names.forEach((name, lane) => {
      const y = this.y(lane);
      caption(this.svg, { x: this.left - 8, y: y + 4, "text-anchor": "end" }, name, this.left - 10);
      shape(this.svg, "path", { class: "grid", d: `M${this.left} ${y}H${this.right}` });
    });
    this.drawAxis(width);
    finishWithKey(this.svg, key, width, this.bottom + AXIS_HEIGHT);
  }

  /** @param {number} width */
  drawAxis(width) {
    const [length, pixels] = [this.until - this.from, this.right - this.left];
    const room = Math.max(60, textWidth(String(tidy(Math.ceil(this.until) + roundStep(length / 20)))) + 20);
    const step = Math.max(roundStep((length * room) / pixels), 1e-9);
    for (let tick = 0; tick * room <= pixels; tick += 1) {
      const time = tidy((Math.ceil(this.from / step) + tick) * step);
      if (time > this.until) break;
      const [x, text] = [this.x(time), String(time)];
      shape(this.svg, "path", { class: "grid", d: `M${x} 0V${this.bottom + 3}` });
      const middle = Math.min(x, width - textWidth(text) / 2 - 1);
      shape(this.svg, "text", { class: "faint", x: middle, y: this.bottom + 15, "text-anchor": "middle" }, text);
    }
    const centre = (this.left + this.right) / 2;
    shape(this.svg, "text", { class: "faint", x: centre, y: this.bottom + 31, "text-anchor": "middle" }, "time (s)");
  }

  /** @param {number} time */
  x(time) {
    const share = Math.min(1, Math.max(0, (time - this.from) / (this.until - this.from)));
    return Math.round((this.left + share * (this.right - this.left)) * 10) / 10;
  }

  /** @param {number} lane */
  y(lane) {
    return (lane + 0.5) * LANE_HEIGHT + 2;
  }

  /**
   * Each is at least a pixel and a half wide, and those that touch on the screen become one.
   * @param {number} lane
   * @param {Spans | undefined} spans
   * @param {string} style
   * @param {number} height
   */
  bars(lane, spans = [], style, height) {
    /** @type {[number, number][]} */
    const bars = [];
    for (let at = passed(spans, this.from) & ~1; at < spans.length && spans[at] <= this.until; at += 2) {
      const start = this.x(spans[at]);
      const [end, last] = [Math.max(this.x(spans[at + 1] ?? this.until), start + 1.5), bars.at(-1)];
      if (last && start <= last[1]) last[1] = end;
      else bars.push([start, end]);
    }
    const top = this.y(lane) - height / 2;
    const d = bars.map(([start, end]) => `M${start} ${top}H${end}v${height}H${start}z`).join("");
    if (d) shape(this.svg, "path", { class: style, d });
  }

  /**
   * An upright line, which can be moved.
   * @param {string} style
   * @returns {Follower}
   */
  line(style) {
    const line = shape(this.svg, "path", { class: style });
    return (time) => {
      line.setAttribute("d", time >= this.from && time <= this.until ? `M${this.x(time)} 0V${this.bottom}` : "");
    };
  }
}
