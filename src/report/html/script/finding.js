// A finding around its own moment: the fault, the contacts on both paths, and the arrivals.
import { shape, textWidth } from "./dom.js";
import { Lanes } from "./lanes.js";
import { lasting, moment } from "./values.js";

/** An arrival that is more times as far off as the fault is long would squeeze it out of sight. */
const FARTHEST_ARRIVAL = 12;

/**
 * @param {HTMLElement} host
 * @param {Finding} finding
 */
export function drawFinding(host, { time, arrival, bestArrival, arrivalWords, isOfLink, links, culprits, fault }) {
  const [start, end] = fault.worst ?? [time, time];
  const reach = Math.max(end - start, (bestArrival ?? time) - time) || 1;
  const edges = culprits.flatMap(({ span }) => span).filter((it) => Math.abs(it - time) <= FARTHEST_ARRIVAL * reach);
  const near = [arrival, bestArrival].filter((it) => it !== null).filter((it) => it - time <= FARTHEST_ARRIVAL * reach);
  const [first, last] = [Math.min(start, time, ...edges), Math.max(end, time, ...near, ...edges)];
  const margin = (last - first || 1) * 0.25;
  const period = { from: Math.max(0, first - margin), until: last + margin };

  /** @type {[string, string, number | null][]} */
  const moments = [
    ["cursor", "the bundle is ready", isOfLink ? null : time],
    ["late", arrivalWords[0], arrival],
    ["best-way", arrivalWords[1], bestArrival],
  ];
  /** @type {[string, string][]} */
  const legend = [["apart", "contact, stronger where two overlap"]];
  if (fault.meaning !== null) legend.unshift(["fault", fault.meaning]);
  if (culprits.length > 0) legend.push(["culprit", culprits.length > 1 ? "the two contacts that cause it" : "the contact that causes it"]);
  if (links.some((link) => link.out.length > 0)) legend.push(["outage", "outage"]);
  for (const [style, meaning, at] of moments) {
    if (at !== null) legend.push([style, at > period.until ? `${meaning}, later: ${moment(at)}` : meaning]);
  }
  const names = [...links.map((link) => link.label), ...(fault.link === null ? [fault.label] : [])];
  const ofCulprits = culprits.map(({ label, span }) => `${label}, ${span.map(moment).join(" to ")}`);
  const lanes = new Lanes(host, "The fault and the contacts around it", [...names, ...ofCulprits], period, legend);
  culprits.forEach(({ span }, at) => lanes.bars(names.length + at, [Math.min(...span), Math.max(...span)], "culprit", 16));
  links.forEach(({ up, out }, lane) => {
    // One by one, so that contacts that touch or overlap stay apart.
    for (let at = 0; at < up.length; at += 2) lanes.bars(lane, up.slice(at, at + 2), "apart", 16);
    lanes.bars(lane, out, "outage", 20);
  });
  const lane = fault.link ?? links.length;
  for (let at = 0; at < fault.spans.length; at += 2) lanes.bars(lane, fault.spans.slice(at, at + 2), "fault", 14);
  moments.forEach(([style, , at]) => lanes.line(lanes.svg, style)(at ?? NaN));
  const words = `for ${lasting(end - start)}`;
  if (fault.worst && textWidth(words) + 8 < lanes.x(end) - lanes.x(start)) {
    shape(lanes.svg, "text", { class: "on-colour", x: (lanes.x(start) + lanes.x(end)) / 2, y: lanes.y(lane) + 4, "text-anchor": "middle" }, words);
  }
}
