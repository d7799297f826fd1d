// Looks up how any bundle has ended, whether or not the page has its journey.
import { labelsOf, lasting, moment } from "./values.js";

/** @type {WeakMap<Run, Promise<Ledger>>} */
const unpacked = new WeakMap();

/**
 * @param {Run} run
 * @returns {Promise<Ledger>}
 */
function ledgerOf(run) {
  const unpack = () => {
    const bytes = Uint8Array.from(atob(run.ledger ?? ""), (character) => character.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
  };
  const ledger = unpacked.get(run) ?? unpack();
  unpacked.set(run, ledger);
  return ledger;
}

/**
 * What the ledger has of a bundle, in words.
 * @param {Scene} scene
 * @param {Run} run
 * @param {number} id
 * @returns {Promise<{heading: string, steps: [number | null, string][]} | undefined>}
 */
export async function lookUp(scene, run, id) {
  const [ledger, at, label] = [await ledgerOf(run), id - 1, labelsOf(scene)];
  const ending = ledger.endings[ledger.ending[at]];
  if (!ending) return undefined;
  const [{ from, to }, place, created, ended] = [scene.flows[ending.flow], label(ending.node), ledger.created[at], ledger.ended[at]];
  const ends = `from node ${label(from)} to node ${label(to)}`;
  const outcome = { delivered: "delivered", pending: `pending at node ${place}: ${ending.why}` }[ending.fate] ?? `dropped at node ${place}: ${ending.why}`;
  if (created === undefined) return { heading: ends, steps: [[null, outcome]] };
  const path = ledger.paths[ledger.path[at]];
  /** @type {[number | null, string][]} */
  const way = path.includes(" ") ? [[null, `went ${path.replaceAll(" ", " → ")}`]] : [];
  return {
    heading: `${ledger.size[at]} bytes ${ends}, created at ${moment(created)}`,
    steps: [[created, `created at node ${label(from)}`], ...way, [ended, ending.fate === "delivered" ? `delivered after ${lasting(ended - created)}` : outcome]],
  };
}
