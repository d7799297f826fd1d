// One scenario under its routers: the networks, a chosen node's queues and table, and the timeline.
import { element, find, findAll, tableParts } from "../../report/html/script/dom.js";
import { rankNodes } from "../../report/html/script/layout.js";
import { drawNetwork, onNodeClick } from "../../report/html/script/network.js";
import { Tables } from "../../report/html/script/routes.js";
import { drawTimeline, FIRST_LANES } from "../../report/html/script/timeline.js";
import { grouped, labelsOf } from "../../report/html/script/values.js";
import { offerSaving } from "../../report/html/script/widgets.js";

/** @param {string} template */
function copyOf(template) {
  const copy = find(":scope > *", HTMLElement, element("div", find(template, HTMLTemplateElement).content.cloneNode(true)));
  findAll("figure", copy).forEach(offerSaving);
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
  /**
   * @param {Draft} draft
   * @param {RunState[]} states
   * @param {(node: string) => void} choose
   */
  constructor(draft, states, choose) {
    this.section = copyOf("#stage");
    /** @type {Scene} */
    this.scene = {
      ...draft,
      periods: [[0, draft.duration ?? 1]],
      runs: states.map(({ router }) => emptyRun(router)),
      opening: { time: null, trouble: null, decision: null, bundle: null },
    };
    this.tables = new Tables(this.scene);
    /** The runs as the pictures see them: their spans are of this moment alone. */
    this.present = states.map(({ router }) => emptyRun(router));
    this.panels = states.map(() => copyOf("#pane"));
    this.lanes = FIRST_LANES;
    /** What the pictures were laid out for. */
    this.laidOut = "";
    /** @type {Follower[]} */
    this.pictures = [];
    /** @type {Follower} */
    this.cursor = () => {};

    const part = (/** @type {string} */ selector) => find(selector, HTMLElement, this.section);
    part("h2").textContent = draft.saved ? draft.name : `${draft.name} (not saved)`;
    part(".problem").textContent = draft.error ? `It cannot run yet. ${draft.error.text}` : "";
    part(".timeline").hidden = states.length === 0;
    part(".notes").hidden = draft.notes.length === 0;
    part(".notes summary").textContent = `Warnings and notes: ${draft.notes.length}`;
    part(".notes div").textContent = draft.notes.join("\n");
    part(".panels").append(...this.panels);
    part(".more-lanes").addEventListener("click", () => (this.lanes *= 3));
    onNodeClick(part(".panels"), choose);
  }

  /**
   * @param {(Past | null)[]} pasts
   * @param {Period} period
   */
  showPast(pasts, period) {
    this.scene.runs.forEach((run, position) => Object.assign(run, pasts[position]));
    this.tables = new Tables(this.scene);
    const filter = { ...period, node: "", flow: null, disagreeing: false };
    this.cursor = drawTimeline(find(".timeline", HTMLElement, this.section), this.scene, this.tables, filter, this.lanes);
  }

  /**
   * @param {RunState[]} states
   * @param {number} time
   * @param {string} chosen
   */
  showPresent(states, time, chosen) {
    states.forEach(({ router, error, bundles, nodes = {}, links = [] }, position) => {
      const [run, panel] = [this.present[position], this.panels[position]];
      const inUse = new Set(links.filter((it) => it.in_use).map(({ key }) => key));
      const used = [...Object.keys(this.scene.runs[position].traffic), ...inUse];
      run.traffic = Object.fromEntries(used.map((key) => [key, { bytes: 0, flows: [], load: [], sending: inUse.has(key) ? [0] : [] }]));
      run.held = Object.fromEntries(links.filter((it) => it.held_down).map(({ key }) => [key, [0]]));
      run.counts.holding = Object.fromEntries(Object.keys(nodes).map((id) => [id, { times: [0], values: [1] }]));
      run.marks = {
        nodes: Object.fromEntries(Object.entries(nodes).map(([id, { mark }]) => [id, mark])),
        links: Object.fromEntries(links.map(({ key, mark }) => [key, mark])),
      };
      find("h3", HTMLElement, panel).textContent = this.scene.runs[position].name = router;
      find(".failure", HTMLElement, panel).textContent = error?.text ?? "";
      find(".counts", HTMLElement, panel).textContent = bundles
        ? `${grouped(bundles.created)} created: ${grouped(bundles.delivered)} delivered, ${grouped(bundles.dropped)} dropped, ${grouped(bundles.pending)} on the way`
        : "";
    });

    const filter = { from: 0, until: time, node: "", flow: null, disagreeing: false };
    const scene = { ...this.scene, runs: this.present };
    const ranking = rankNodes(scene, filter);
    const layout = `${this.section.clientWidth} ${ranking.ranked}`;
    if (layout !== this.laidOut) {
      this.laidOut = layout;
      this.pictures = this.panels.map((panel, run) => drawNetwork(panel, scene, this.present[run], filter, ranking));
    }
    [...this.pictures, this.cursor].forEach((follow) => follow(time));
    this.section.querySelectorAll("[data-node]").forEach((it) => it.classList.toggle("chosen", it.getAttribute("data-node") === chosen));
  }

  /**
   * @param {string} id Empty if none is chosen.
   * @param {(NodeDetails | null)[]} all
   */
  showNode(id, all) {
    const label = labelsOf(this.scene);
    this.panels.forEach((panel, run) => {
      const [host, details] = [find(".details", HTMLElement, panel), all[run]];
      if (!details) return host.replaceChildren(Object.assign(element("p", "Click a node for its queues and its route table."), { className: "note" }));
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
        Object.assign(element("div", queueTable), { className: "queues" }),
        Object.assign(element("div", routes.length > 0 ? routeTable : noTable), { className: "routes" }),
      ];
      // What has not changed stays, and with it how far it has been scrolled.
      if (host.children.length !== parts.length) host.replaceChildren(...parts);
      else parts.forEach((part, at) => part.isEqualNode(host.children[at]) || host.children[at].replaceWith(part));
    });
  }
}
