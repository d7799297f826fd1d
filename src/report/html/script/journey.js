// One bundle's way beside the best one, and its steps in words.
import { element, find, shape } from "./dom.js";
import { Lanes } from "./lanes.js";
import { grouped, labelsOf } from "./values.js";
import { listSteps } from "./widgets.js";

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
  find("figure", HTMLElement, panel).hidden = false;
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

  listSteps(panel, `Bundle ${story.id}: ${story.heading}`, story.steps, seek);
  find(".best-route", HTMLElement, panel).replaceChildren(element("strong", "Best route: "), story.best);
  return lanes.line(lanes.svg, "cursor");
}

/**
 * Tells of a bundle whose journey the page does not have.
 * @param {HTMLElement} panel
 * @param {Scene} scene
 * @param {Run} run
 * @param {number} id
 * @param {Awaited<ReturnType<typeof import("./ledger.js").lookUp>>} ending
 * @param {(time: number) => void} seek
 */
export function tellEnding(panel, { bundles = 0 }, run, id, ending, seek) {
  const exists = id >= 1 && id <= bundles;
  const lacking = exists ? `Bundle ${id} is not in this page.` : bundles > 0 ? `There is no bundle ${id}: they go from 1 to ${grouped(bundles)}.` : "The run has no bundles.";
  find("figure", HTMLElement, panel).hidden = true;
  listSteps(panel, ending ? `Bundle ${id}: ${ending.heading}` : lacking, ending?.steps ?? [], seek);
  const command = element("code", `dtn-cosim explain ${run.folder || "."} --bundle ${id}`);
  find(".best-route", HTMLElement, panel).replaceChildren(...(exists ? ["For its every step, run ", command, " in this page's folder."] : []));
}

/**
 * The bundles that pass the filter in any run that is shown, each with its fates.
 * @param {Scene} scene
 * @param {Filter} filter
 * @param {string} fate Empty for any.
 * @param {boolean} mustDiffer
 */
export function bundleOptions({ runs, flows, differing }, { node, flow, run, from, until }, fate, mustDiffer) {
  const passes = (/** @type {Story} */ story) =>
    ["", story.fate].includes(fate) &&
    [null, story.flow].includes(flow) &&
    story.created <= until &&
    story.ended >= from &&
    ["", flows[story.flow].from, ...story.legs.map((leg) => leg[1])].includes(node);
  const [shown, differs] = [runs.filter((_, at) => (run ?? at) === at), new Set(differing)];
  return runs[0].stories.flatMap(({ id }, position) => {
    const stories = shown.flatMap((it) => it.stories[position] ?? []);
    const fates = [...new Set(stories.map((story) => story.fate))].join(" / ");
    return stories.some(passes) && (differs.has(id) || !mustDiffer) ? [new Option(`${id}: ${fates}${differs.has(id) ? ", differs" : ""}`, String(id))] : [];
  });
}
