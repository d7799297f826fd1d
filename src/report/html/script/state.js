// The counts and the route tables at one moment.
import { element, find, tableParts } from "./dom.js";
import { countAt, grouped, isWithin, labelsOf, moment } from "./values.js";

const NODE_ROWS = 10;
const DESTINATION_COLUMNS = 4;

/** @typedef {import("./routes.js").Tables} Tables */

/**
 * @param {Scene} scene
 * @param {Tables} tables
 * @param {number} run
 * @param {string} node
 * @param {string} destination
 * @param {number} time
 */
function hopCell(scene, tables, run, node, destination, time) {
  const entry = `${node} ${destination}`;
  const said = tables.at(run, entry, time);
  const unknown = tables.routes[run].has(entry) ? "stopped" : "–";
  const cell = element("td", said ? (said.hop === null ? "no route" : labelsOf(scene)(said.hop)) : unknown);
  if (said?.hop) cell.classList.add(tables.style(said.hop));
  cell.classList.toggle("disagrees", scene.runs.length > 1 && isWithin(tables.disagreement(entry), time));
  return cell;
}

/**
 * A row for each node and a column for each destination; for one chosen node, a row for each destination.
 * @param {HTMLElement} panel
 * @param {Scene} scene
 * @param {Tables} tables
 * @param {number} run
 * @param {Filter} filter
 * @param {string[]} ranked
 * @returns {Follower}
 */
export function listState(panel, scene, tables, run, { node, flow, disagreeing }, ranked) {
  const [label, { created, delivered, dropped, holding }] = [labelsOf(scene), scene.runs[run].counts];
  const routed = new Set(scene.runs.flatMap((it) => it.routes.map((route) => route.destination)));
  const ids = scene.nodes.map(({ id }) => id);
  const destinations = ids.filter((id) => routed.has(id) && id !== node && (flow === null || id === scene.flows[flow].to));
  const cell = (/** @type {string} */ text) => element("td", text);
  return (time) => {
    const [made, arrived, lost] = [created, delivered, dropped].map((count) => countAt(count, time));
    find(".counts", HTMLElement, panel).textContent =
      `${grouped(made)} created: ${grouped(arrived)} delivered, ${grouped(lost)} dropped, ${grouped(made - arrived - lost)} on the way`;
    /** @type {(at: string, to: string) => boolean} */
    const isWanted = (at, to) => !disagreeing || isWithin(tables.disagreement(`${at} ${to}`), time);
    const holds = (/** @type {string} */ id) => grouped(countAt(holding[id], time));
    let [headings, rows, note] = [["destination", "next hop", "since"], /** @type {HTMLElement[][]} */ ([]), ""];
    if (node) {
      rows = destinations.filter((to) => isWanted(node, to)).map((to) => {
        const since = tables.at(run, `${node} ${to}`, time)?.since;
        return [cell(label(to)), hopCell(scene, tables, run, node, to, time), cell(since === undefined ? "–" : moment(since))];
      });
      note = `The table of node ${label(node)}. Bundles that it holds: ${holds(node)}.`;
    } else {
      const candidates = disagreeing ? ids.filter((at) => destinations.some((to) => isWanted(at, to))) : ranked;
      const shown = new Set(candidates.slice(0, NODE_ROWS));
      const wanted = destinations.filter((to) => [...shown].some((at) => isWanted(at, to)));
      const columns = wanted.slice(0, DESTINATION_COLUMNS);
      headings = ["node", "holds", ...columns.map((to) => `next hop for ${label(to)}`)];
      rows = ids.filter((at) => shown.has(at)).map((at) => [
        cell(label(at)),
        cell(holds(at)),
        ...columns.map((to) => hopCell(scene, tables, run, at, to, time)),
      ]);
      const isCut = shown.size < (disagreeing ? candidates : ids).length || columns.length < wanted.length;
      if (isCut) note = `${shown.size} of ${grouped(ids.length)} nodes, and ${columns.length} of ${wanted.length} destinations. Choose a node for its whole table.`;
    }
    find(".nodes-left-out", HTMLElement, panel).textContent = disagreeing && rows.length === 0 ? "The routers agree at this moment." : note;
    find("table", HTMLElement, panel).replaceChildren(...tableParts(headings, rows));
  };
}
