// One bundle's way beside the best one, and its steps in words.
import { button, element, find, shape } from "./dom.js";
import { Lanes } from "./lanes.js";
import { labelsOf, moment } from "./values.js";

const JOURNEY_LANES = 24;

/**
 * The nodes that any of these stories or their best routes touch: the source first, the destination last.
 * @param {Story[]} stories
 * @param {{from: string, to: string}} flow
 */
function journeyNodes(stories, { from, to }) {
  const legs = stories.flatMap((story) => [...story.bestLegs, ...story.legs]).sort((a, b) => a[2] - b[2]);
  const between = new Set([from, ...legs.flatMap((leg) => [leg[0], leg[1]])]);
  between.delete(to);
  return [...[...between].slice(0, JOURNEY_LANES), to];
}

/**
 * @param {Lanes} lanes
 * @param {string[]} nodes
 * @param {Leg[]} legs
 * @param {number} created
 * @param {[string, number]} [end] Where and until when it stays at last.
 */
function wayPath(lanes, nodes, legs, created, end) {
  const since = new Map([[nodes[0], created]]);
  /** @type {(node: string, time: number) => string} */
  const point = (node, time) => `${lanes.x(time)} ${lanes.y(nodes.indexOf(node))}`;
  /** @type {(node: string, until: number) => string} */
  const stay = (node, until) => `M${point(node, Math.min(since.get(node) ?? until, until))}L${point(node, until)}`;
  let path = "";
  for (const [from, to, start, landing] of legs.filter((leg) => nodes.includes(leg[0]) && nodes.includes(leg[1]))) {
    path += `${stay(from, start)}L${point(to, landing)}`;
    since.set(to, landing);
  }
  return end && nodes.includes(end[0]) ? path + stay(...end) : path;
}

/**
 * @param {HTMLElement} panel
 * @param {Scene} scene
 * @param {Story} story
 * @param {Story[]} stories The same bundle in each run, so that all get the same axes.
 * @param {(time: number) => void} seek
 * @returns {Follower}
 */
export function drawJourney(panel, scene, story, stories, seek) {
  const nodes = journeyNodes(stories, scene.flows[story.flow]);
  const until = Math.max(...stories.flatMap((it) => [it.ended, it.bestLegs.at(-1)?.[3] ?? 0]));
  const margin = (until - story.created) * 0.03;
  const period = { from: Math.max(0, story.created - margin), until: until + margin };
  const lanes = new Lanes(find(".drawing", HTMLElement, panel), `The journey of bundle ${story.id}`, nodes.map(labelsOf(scene)), period, [
    ["way", "this bundle"],
    ["best-way", "the best route"],
    ["contact", "contact to the next node of either"],
  ]);
  const pairs = new Set([...story.legs, ...story.bestLegs].map(([from, to]) => `${from} ${to}`));
  for (const { from, to, up } of Object.values(scene.links)) {
    if (pairs.has(`${from} ${to}`) && nodes.includes(from)) lanes.bars(nodes.indexOf(from), up, "contact", 12);
  }
  shape(lanes.svg, "path", { class: "way", d: wayPath(lanes, nodes, story.legs, story.created, [story.lastNode, story.ended]) });
  shape(lanes.svg, "path", { class: "best-way", d: wayPath(lanes, nodes, story.bestLegs, story.created) });
  if (nodes.includes(story.lastNode)) {
    const [x, y] = [lanes.x(story.ended), lanes.y(nodes.indexOf(story.lastNode))];
    if (story.fate === "delivered") shape(lanes.svg, "circle", { class: "sending", cx: x, cy: y, r: 5 });
    else shape(lanes.svg, "path", { class: "late", d: `M${x - 5} ${y - 5}l10 10m0 -10l-10 10` });
  }

  find(".heading", HTMLElement, panel).textContent = `Bundle ${story.id}: ${story.heading}`;
  const steps = story.steps.map(([time, text]) =>
    element("li", button(moment(time), () => seek(time)), element("span", text)),
  );
  find(".steps", HTMLElement, panel).replaceChildren(...steps);
  find(".best-route", HTMLElement, panel).replaceChildren(element("strong", "Best route: "), story.best);
  return lanes.line(lanes.svg, "cursor");
}

/**
 * The bundles that pass the filter in any run, each with its fates.
 * @param {Scene} scene
 * @param {Filter} filter
 * @param {string} fate Empty for any.
 */
export function bundleOptions({ runs, flows }, { node, flow, from, until }, fate) {
  const passes = (/** @type {Story} */ story) =>
    ["", story.fate].includes(fate) &&
    [null, story.flow].includes(flow) &&
    story.created <= until &&
    story.ended >= from &&
    ["", flows[story.flow].from, ...story.legs.map((leg) => leg[1])].includes(node);
  return runs[0].stories.flatMap(({ id }, position) => {
    const stories = runs.flatMap((run) => run.stories[position] ?? []);
    const fates = [...new Set(stories.map((story) => story.fate))].join(" / ");
    return stories.some(passes) ? [new Option(`${id}: ${fates}`, String(id))] : [];
  });
}
