// The routers' tables: what they say at a moment, where they disagree, and the colours of next hops.
import { passed } from "./values.js";

const HOP_COLOURS = 8;

/** @param {Route} route */
export function entryOf({ node, destination }) {
  return `${node} ${destination}`;
}

export class Tables {
  /** @param {Scene} scene */
  constructor({ runs }) {
    this.runs = runs;
    this.routes = runs.map((run) => new Map(run.routes.map((route) => [entryOf(route), route])));
    /** @type {Map<string, Set<string>>} */
    const choices = new Map();
    for (const { node, hops } of runs.flatMap((run) => run.routes)) {
      choices.set(node, new Set([...(choices.get(node) ?? []), ...hops.filter((hop) => hop !== null)]));
    }
    /**
     * By next hop. It has one colour everywhere, and as far as the colours go, another than its rivals at any node.
     * @type {Map<string, number>}
     */
    this.colours = new Map();
    for (const hop of new Set([...choices.values()].flatMap((hops) => [...hops]))) {
      const clashes = Array.from({ length: HOP_COLOURS }, (_, colour) => ((colour + HOP_COLOURS - (this.colours.size % HOP_COLOURS)) % HOP_COLOURS) / HOP_COLOURS);
      for (const rivals of [...choices.values()].filter((hops) => hops.has(hop))) {
        [...rivals].flatMap((rival) => this.colours.get(rival) ?? []).forEach((colour) => (clashes[colour] += 1));
      }
      this.colours.set(hop, clashes.indexOf(Math.min(...clashes)));
    }
    /** @type {Map<string, Spans>} */
    this.disagreements = new Map();
  }

  /** @param {string} hop */
  style(hop) {
    return `hop-${this.colours.get(hop) ?? HOP_COLOURS - 1}`;
  }

  /**
   * `undefined` if the router was not running, and a `hop` of `null` if it gave no route.
   * @param {number} run
   * @param {string} entry
   * @param {number} time
   */
  at(run, entry, time) {
    const route = this.routes[run].get(entry);
    if (!route || time > this.runs[run].routesUntil) return undefined;
    const last = passed(route.times, time) - 1;
    return { hop: route.hops[last] ?? null, since: route.times[last] ?? 0 };
  }

  /**
   * When two routers that are both running give different next hops.
   * @param {string} entry
   */
  disagreement(entry) {
    const known = this.disagreements.get(entry);
    if (known) return known;
    const changes = this.routes.flatMap((routes, run) => [...(routes.get(entry)?.times ?? []), this.runs[run].routesUntil]);
    /** @type {Spans} */
    const spans = [];
    for (const time of [...new Set(changes)].sort((a, b) => a - b)) {
      const said = this.runs.flatMap(({ routesUntil }, run) => (time < routesUntil ? (this.at(run, entry, time) ?? []) : []));
      const differs = said.some(({ hop }) => hop !== said[0].hop);
      if (differs !== (spans.length % 2 === 1)) spans.push(time);
    }
    this.disagreements.set(entry, spans);
    return spans;
  }
}
