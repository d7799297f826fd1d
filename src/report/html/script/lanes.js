// Rows with names, over a time axis: the frame of the timeline, of a journey and of a finding.
import { Axis, AXIS_HEIGHT } from "./axis.js";
import { caption, emptyDrawing, finishWithLegend, shape, textWidth } from "./dom.js";
import { passed } from "./values.js";

const [LANE_HEIGHT, NAME_HEIGHT] = [22, 16];

export class Lanes extends Axis {
  /**
   * @param {HTMLElement} host
   * @param {string} description
   * @param {string[]} names
   * @param {Period} period
   * @param {[string, string][]} legend
   */
  constructor(host, description, names, period, legend) {
    const width = Math.max(host.clientWidth, 260);
    const widest = Math.max(0, ...names.map(textWidth)) + 12;
    // Names that have no room beside their lanes stand above them.
    const above = widest > width * 0.42 ? NAME_HEIGHT : 0;
    super(host, period, { left: above ? 8 : widest, right: width - 8, top: 0, bottom: names.length * (LANE_HEIGHT + above) + 4 });
    this.above = above;
    this.svg = emptyDrawing(host, description);
    this.draw(this.svg, width);
    names.forEach((name, lane) => {
      const y = this.y(lane);
      if (above) caption(this.svg, { class: "halo name", x: this.left, y: y - 14 }, name, width - 16);
      else caption(this.svg, { class: "name", x: this.left - 8, y: y + 4, "text-anchor": "end" }, name, this.left - 10);
      shape(this.svg, "path", { class: "grid", d: `M${this.left} ${y}H${this.right}` });
    });
    finishWithLegend(this.svg, legend, width, this.bottom + AXIS_HEIGHT);
  }

  /** @param {number} lane */
  y(lane) {
    return (lane + 0.5) * LANE_HEIGHT + (lane + 1) * this.above + 2;
  }

  /**
   * Each is at least a pixel and a half wide, and those that touch on the screen become one.
   * @param {number} lane
   * @param {Spans | undefined} spans
   * @param {string} style
   * @param {number} height
   * @param {number} [lower] By how many pixels.
   */
  bars(lane, spans = [], style, height, lower = 0) {
    /** @type {[number, number][]} */
    const bars = [];
    for (let at = passed(spans, this.from) & ~1; at < spans.length && spans[at] <= this.until; at += 2) {
      const start = this.x(spans[at]);
      const [end, last] = [Math.max(this.x(spans[at + 1] ?? this.until), start + 1.5), bars.at(-1)];
      if (last && start <= last[1]) last[1] = end;
      else bars.push([start, end]);
    }
    const top = this.y(lane) - height / 2 + lower;
    const d = bars.map(([start, end]) => `M${start} ${top}H${end}v${height}H${start}z`).join("");
    if (d) shape(this.svg, "path", { class: style, d });
  }
}
