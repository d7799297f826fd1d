// One scenario under its routers: the networks, a chosen node's queues and table, a chosen bundle's steps, and the timeline.
import { element, find, findAll, tableParts, write } from "../../report/html/script/dom.js";
import { nodesInDiagram, rankNodes } from "../../report/html/script/layout.js";
import { drawNetwork, markChosen } from "../../report/html/script/network.js";
import { Tables } from "../../report/html/script/routes.js";
import { drawTimeline, FIRST_LANES } from "../../report/html/script/timeline.js";
import { grouped, labelsOf, moment } from "../../report/html/script/values.js";
import { listSteps, offerSaving } from "../../report/html/script/widgets.js";

/** @typedef {Parameters<typeof offerSaving>[1]} Describer */

/**
 * @param {string} template
 * @param {Describer} describe
 */
function copyOf(template, describe) {
  const copy = find(":scope > *", HTMLElement, element("div", find(template, HTMLTemplateElement).content.cloneNode(true)));
  findAll("figure", copy).forEach((figure) => offerSaving(figure, describe));
  return copy;
}

/**
 * @param {string} name
 * @returns {Run}
 */
function emptyRun(name) {
  const [created, delivered, dropped] = [0, 1, 2].map(() => ({ times: [], values: [] }));
  const [counts, marks] = [{ created, delivered, dropped, holding: {} }, { nodes: {}, links: {} }];
  return { name, counts, marks, traffic: {}, held: {}, routes: [], routesUntil: 0, stories: [] };
}

export class Stage {
  /** @param {Describer} describe */
  constructor(describe) {
    this.describe = describe;
    this.section = copyOf("#stage", describe);
    /** @type {Scene} */
    this.scene = { nodes: [], links: {}, flows: [], periods: [], runs: [], opening: { time: null, trouble: null, decision: null, bundle: null } };
    this.tables = new Tables(this.scene);
    /**
     * The runs as the pictures see them: their spans are of this moment alone.
     * @type {Run[]}
     */
    this.present = [];
    /** @type {HTMLElement[]} */
    this.panels = [];
    /** @type {string[]} */
    this.notes = [];
    this.lanes = FIRST_LANES;
    /** What the pictures were laid out for. */
    this.laidOut = { frame: "", nodes: "" };
    /** @type {Follower[]} */
    this.pictures = [];
    /** @type {Follower} */
    this.cursor = () => {};
    this.part(".more-lanes").addEventListener("click", () => (this.lanes *= 3));
  }

  /** @param {string} selector */
  part(selector) {
    return find(selector, HTMLElement, this.section);
  }

  /**
   * @param {Draft} draft
   * @param {RunState[]} states
   */
  takeDraft(draft, states) {
    const runs = () => states.map(({ router }) => emptyRun(router));
    this.scene = { ...this.scene, ...draft, periods: [[0, draft.duration ?? 1]], runs: runs() };
    [this.present, this.notes, this.laidOut] = [runs(), draft.notes, { frame: "", nodes: "" }];
    if (this.panels.length !== states.length) {
      this.panels = states.map(() => copyOf("#pane", this.describe));
      this.part(".panels").replaceChildren(...this.panels);
    }
    write(this.part("h2"), draft.saved ? draft.name : `${draft.name} (not saved)`);
    write(this.part(".problem"), draft.error ? `It cannot run yet. ${draft.isBlank ? "It needs a contact." : draft.error.text}` : "");
    this.part(".timeline").hidden = states.length === 0;
  }

  /**
   * @param {(Past | null)[]} pasts
   * @param {Filter} filter
   */
  showPast(pasts, filter) {
    this.scene.runs.forEach((run, position) => Object.assign(run, pasts[position], { marks: this.present[position].marks }));
    this.tables = new Tables(this.scene);
    const node = this.scene.nodes.some(({ id }) => id === filter.node) ? filter.node : "";
    this.cursor = drawTimeline(this.part(".timeline"), this.scene, this.tables, { ...filter, node }, this.lanes);
    const notes = [...new Set([...pasts.flatMap((past) => past?.warnings ?? []), ...this.notes])];
    this.part(".notes").hidden = notes.length === 0;
    write(this.part(".notes summary"), `Warnings and notes: ${notes.length}`);
    write(this.part(".notes div"), notes.join("\n"));
  }

  /**
   * @param {RunState[]} states
   * @param {number} time
   * @param {Filter} chosen
   */
  showPresent(states, time, chosen) {
    states.forEach((state, position) => {
      const [run, panel] = [this.present[position], this.panels[position]];
      // A run that has failed keeps what it showed last.
      const { bundles, nodes = {}, links = [] } = state.last ?? state;
      const inUse = new Set(links.filter((it) => it.in_use).map(({ key }) => key));
      const past = this.scene.runs[position].traffic;
      const used = [...Object.keys(past), ...inUse];
      run.traffic = Object.fromEntries(used.map((key) => [key, { bytes: past[key]?.bytes ?? 0, flows: [], load: [], sending: inUse.has(key) ? [0] : [] }]));
      run.held = Object.fromEntries(links.filter((it) => it.held_down).map(({ key }) => [key, [0]]));
      run.counts.holding = Object.fromEntries(Object.keys(nodes).map((id) => [id, { times: [0], values: [1] }]));
      run.marks = {
        nodes: Object.fromEntries(Object.entries(nodes).map(([id, { mark }]) => [id, mark])),
        links: Object.fromEntries(links.map(({ key, mark }) => [key, mark])),
      };
      panel.hidden = (chosen.run ?? position) !== position;
      write(find("h3", HTMLElement, panel), (this.scene.runs[position].name = state.router));
      write(find(".failure", HTMLElement, panel), state.error ? `${state.error.text}\nRestart, or set the clock back, to run it again.` : "");
      const counts = bundles && `${grouped(bundles.created)} created: ${grouped(bundles.delivered)} delivered, ${grouped(bundles.dropped)} dropped, ${grouped(bundles.pending)} on the way`;
      write(find(".counts", HTMLElement, panel), counts ? counts + (state.last ? `, when it failed at ${moment(state.last.time)}` : "") : "");
    });

    const [filter, scene] = [{ ...chosen, node: "" }, { ...this.scene, runs: this.present }];
    const ranking = rankNodes(scene, chosen);
    const layout = { frame: `${this.section.clientWidth} ${chosen.run}`, nodes: String(nodesInDiagram(scene, ranking)) };
    // A node that moved under the pointer could not be clicked.
    const isAimedAt = this.section.querySelector(".network .drawing:hover") !== null;
    if (layout.frame !== this.laidOut.frame || (layout.nodes !== this.laidOut.nodes && !isAimedAt)) {
      this.laidOut = layout;
      this.pictures = this.panels.map((panel, run) => drawNetwork(panel, scene, this.present[run], filter, ranking));
    }
    this.pictures.forEach((follow, run) => follow(states[run].last?.time ?? Math.min(time, this.scene.periods[0][1])));
    this.cursor(time);
    this.section.querySelectorAll("[data-node]").forEach((it) => markChosen(it, it.getAttribute("data-node") === chosen.node));
  }

  /**
   * @param {string} id
   * @param {(Journey | null)[]} all
   */
  showBundle(id, all) {
    this.panels.forEach((panel, run) => {
      const [host, journey] = [find(".followed", HTMLElement, panel), all[run]];
      const key = JSON.stringify([id, journey]);
      host.hidden = !journey;
      if (journey && host.dataset.key !== key) listSteps(host, `Bundle ${id}: ${journey.heading}`, journey.steps);
      host.dataset.key = key;
    });
  }

  /**
   * @param {string} id Empty if none is chosen.
   * @param {(NodeDetails | null)[]} all
   */
  showNode(id, all) {
    const label = labelsOf(this.scene);
    this.panels.forEach((panel, run) => {
      const [host, details] = [find(".details", HTMLElement, panel), all[run]];
      if (!details) return write(host, "Choose a node for its queues and its route table.");
      const limit = details.storage_bytes === null ? "" : ` of ${grouped(details.storage_bytes)}`;
      const elsewhere = details.waiting - details.by_priority.reduce((sum, count) => sum + count);
      const queues = details.by_priority.map((count, priority) => [String(priority), grouped(count)]).reverse();
      if (elsewhere > 0) queues.push(["in memory or outducts", grouped(elsewhere)]);
      const routes = Object.entries(details.routes ?? {}).map(([to, hop]) => [
        element("td", label(to)),
        Object.assign(element("td", label(hop)), { className: this.tables.style(hop) }),
      ]);
      const noTable = details.routes ? "It has no route." : "Its router is not running, or keeps no table.";
      const queueTable = element("table", ...tableParts(["priority", "waiting"], queues.map((row) => row.map((text) => element("td", text)))));
      const routeTable = element("table", ...tableParts(["destination", "next hop"], routes));
      const parts = [
        element("p", element("strong", `Node ${label(id)}`), ` stores ${grouped(details.stored_bytes)}${limit} bytes.`),
        Object.assign(element("div", queueTable), { className: "queues", tabIndex: 0 }),
        Object.assign(element("div", routes.length > 0 ? routeTable : noTable), { className: "routes", tabIndex: 0 }),
      ];
      // What has not changed stays, and with it how far it has been scrolled.
      if (host.children.length !== parts.length) host.replaceChildren(...parts);
      else parts.forEach((part, at) => part.isEqualNode(host.children[at]) || host.children[at].replaceWith(part));
    });
  }
}
