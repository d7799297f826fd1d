// Follows the server. The page holds nothing of the session, so it can be closed and opened at any time.
import { numberIn, onAddress, periodIn, readAddress, setControls, writeAddress } from "../../report/html/script/address.js";
import { find, onClick, write } from "../../report/html/script/dom.js";
import { listenForGestures, listenForMoves, periodWithin } from "../../report/html/script/gestures.js";
import { onNodeChoice } from "../../report/html/script/network.js";
import { tidy } from "../../report/html/script/values.js";
import { ask, client, wordsOf } from "./client.js";
import { elapsed, listenToControls, showClock } from "./controls.js";
import { Editor } from "./editor.js";
import { handsOff, offer, offerNodes, watchHands } from "./fields.js";
import { Files } from "./files.js";
import { Stage } from "./stage.js";
import { Strips } from "./strips.js";

/** In milliseconds: between two looks at the state, two drawings of the past, and two looks at the disk. */
const PAUSES = { state: 100, past: 400, disk: 1500 };

class Live {
  /** @param {Schema} schema */
  constructor(schema) {
    this.editor = new Editor(schema);
    this.files = new Files(this.editor);
    this.strips = new Strips(() => this.changeView(), (figure) => this.describe(figure));
    /** @type {Stage[]} */
    this.stages = [];
    /** @type {State | undefined} */
    this.state = undefined;
    /** The controls that are part of the view, by their names in the address. */
    this.controls = {
      node: find("#watched-node", HTMLSelectElement),
      bundle: find("#watched-bundle", HTMLInputElement),
      router: find("#watched-router", HTMLSelectElement),
      scenario: this.editor.which,
    };
    /** @type {Period | null} */
    this.zoom = null;
    /** The moment of the address that was opened, for as long as the clock has not moved. */
    this.linked = { time: NaN, clock: NaN };
    /** What the past was last drawn for, and when. */
    this.past = { key: "", at: 0, isBeingDrawn: false };
    /** States are shown one after another. */
    this.showing = Promise.resolve();
    client.onState = (state) => this.show(state);
    this.listen();
  }

  listen() {
    const { node, bundle } = this.controls;
    const frame = (/** @type {number} */ from, /** @type {number} */ until) => this.frame(from, until);
    watchHands();
    listenToControls((id) => {
      bundle.value = id;
      this.changeView();
    });
    listenForGestures({ frame, seek: () => {} });
    listenForMoves(frame, () => ({ ...this.period(), time: this.state?.time ?? 0 }));
    onNodeChoice(find("#stages", HTMLElement), (id) => {
      node.value = id === node.value ? "" : id;
      this.changeView();
    });
    Object.values(this.controls).forEach((control) => control.addEventListener("change", () => this.changeView()));
    onClick("#follow", () => frame(0, Infinity));
    onClick("#go-to-link", () => client.command("clock", { time: this.linked.time }));
    for (const selector of ["#show-run", "#show-editor"]) {
      onClick(selector, () => {
        this.turnTo(selector === "#show-editor");
        this.changeView();
      });
    }
    onAddress((view) => {
      this.take(view);
      this.refresh();
    });
    addEventListener("resize", () => this.editor.draw());
    // What gets the focus must not come to lie under the bar.
    new ResizeObserver(([{ target }]) => (document.documentElement.style.scrollPaddingTop = `${target.clientHeight + 12}px`)).observe(find("#bar", HTMLElement));
  }

  /** @param {boolean} isEditing */
  turnTo(isEditing) {
    [find("#editor", HTMLElement).hidden, find("#explorer", HTMLElement).hidden] = [!isEditing, isEditing];
    [find("#show-editor", HTMLElement).ariaPressed, find("#show-run", HTMLElement).ariaPressed] = [String(isEditing), String(!isEditing)];
  }

  /** @param {import("../../report/html/script/address.js").View} view */
  take(view) {
    this.zoom = periodIn(view, this.state?.end ?? 0);
    this.linked = { time: numberIn(view.time, this.state?.end ?? 0) ?? NaN, clock: this.state?.time ?? NaN };
    setControls(this.controls, view);
    this.strips.take(view.charts);
    this.turnTo(view.page ? view.page === "edit" : this.editor.drafts.every(({ error }) => error));
  }

  /** @param {boolean} isStep */
  remember(isStep) {
    const { node, bundle, router, scenario } = this.controls;
    const time = this.isLinkedElsewhere() ? this.linked.time : this.state?.time;
    writeAddress({
      page: find("#editor", HTMLElement).hidden ? "run" : "edit",
      scenario: scenario.selectedIndex > 0 ? scenario.value : "",
      time: String(time ?? ""),
      from: String(this.zoom?.from ?? ""),
      until: String(this.zoom?.until ?? ""),
      node: node.value,
      // A number that is still being typed must not replace the view to which Back leads.
      bundle: isStep ? bundle.value.trim() : readAddress().bundle,
      router: router.value,
      charts: this.strips.chosen(),
    }, isStep);
  }

  /** The clock belongs to all who have the page open, so an address only offers to set it. */
  isLinkedElsewhere() {
    return this.state?.time === this.linked.clock && Math.abs(this.linked.time - this.linked.clock) > 0;
  }

  period() {
    return this.zoom ?? { from: 0, until: this.state?.end ?? 0 };
  }

  /**
   * @param {number} from
   * @param {number} until
   */
  frame(from, until) {
    const end = this.state?.end ?? 0;
    const period = periodWithin(from, until, end);
    this.zoom = period.from > 0 || period.until < tidy(end) ? period : null;
    this.changeView();
  }

  changeView() {
    this.remember(true);
    this.refresh();
  }

  refresh() {
    this.past.key = "";
    this.editor.draw();
    const { state } = this;
    if (state) client.whileBusy(() => this.show(state).catch(() => {}));
  }

  /** @param {HTMLElement} figure */
  describe(figure) {
    const [{ time = 0, end = 0, runs = [] } = {}, { from, until }] = [this.state, this.period()];
    const names = this.stages.filter(({ section }) => !figure.closest(".stage") || section.contains(figure));
    const own = figure.closest(".panel")?.querySelector("h3")?.textContent;
    const routers = own ?? [...new Set(runs.flat().map(({ router }) => router))].join(" and ");
    const period = own ? "" : `, showing ${elapsed(from, end)} to ${elapsed(until, end)}`;
    return [`${names.map(({ scene }) => scene.name).join(" and ")} under ${routers}`, `At ${elapsed(time, end)}${period}`];
  }

  /** @param {State} state */
  show(state) {
    if (state.revision >= (this.state?.revision ?? 0)) this.state = state;
    this.showing = this.showing.catch(() => {}).then(handsOff).then(() => this.draw(state));
    return this.showing;
  }

  async loadScene() {
    /** @type {{revision: number, scenarios: Draft[]}} */
    const { revision, scenarios } = await ask("scene");
    /** @type {State} */
    const state = await ask("state");
    await handsOff();
    this.state = state;
    if (this.stages.length === 0) {
      this.stages = scenarios.map(() => new Stage((figure) => this.describe(figure)));
      find("#stages", HTMLElement).replaceChildren(...this.stages.map(({ section }) => section));
    }
    this.stages.forEach((stage, at) => stage.takeDraft(scenarios[at], state.runs[at]));
    offerNodes("#explorer", [...new Map(scenarios.flatMap(({ nodes }) => nodes.map((node) => [node.id, node]))).values()]);
    offer(find("#steered", HTMLSelectElement), [["", "all scenarios"], ...scenarios.map(({ name }, at) => [String(at), name])], "");
    for (const select of ["#steered", "#edited"]) find(`label:has(${select})`, HTMLElement).hidden = scenarios.length === 1;
    document.title = `${scenarios.map(({ name }) => name).join(", ")} · dtn-cosim`;
    this.editor.show(scenarios);
    this.files.show(scenarios);
    this.offerRouters(state);
    if (client.revision < 0) {
      this.take(readAddress());
      this.editor.draw();
    }
    client.revision = revision;
  }

  /** @param {State} state */
  offerRouters({ runs }) {
    const names = runs.find((it) => it.length > 0)?.map(({ router }) => router) ?? [];
    if (names.length > 0) offer(this.controls.router, [["", "all"], ...names.map((name, at) => [String(at + 1), name])], "");
    find("label:has(#watched-router)", HTMLElement).hidden = this.controls.router.length < 3;
  }

  /** @returns {Filter} */
  filter() {
    const { node, router } = this.controls;
    return { ...this.period(), node: node.value, flow: null, run: router.value ? Number(router.value) - 1 : null, disagreeing: false };
  }

  /** @param {State} state */
  async drawPast(state) {
    const key = JSON.stringify([state.revision, state.time, state.replayed, this.zoom, innerWidth, this.stages.map(({ lanes }) => lanes)]);
    const isTooSoon = state.playing && this.past.key !== "" && performance.now() - this.past.at < PAUSES.past;
    if (key === this.past.key || isTooSoon || this.past.isBeingDrawn) return;
    this.past = { key, at: performance.now(), isBeingDrawn: true };
    try {
      /** @type {ByRun<Past>} */
      const { revision, runs } = await ask("history");
      if (revision === client.revision) this.stages.forEach((stage, at) => stage.showPast(runs[at], this.filter()));
      const nameOf = (/** @type {number} */ at) => (this.stages.length > 1 ? `${this.editor.drafts[at].name}, ` : "");
      await this.strips.draw(state.runs.map((runs, at) => runs.map(({ router }) => nameOf(at) + router)), this.filter());
    } finally {
      this.past.isBeingDrawn = false;
    }
  }

  /** @param {State} answer The state as it came, which may say what a command has done. */
  async draw({ done }) {
    if (this.state?.revision !== client.revision) await this.loadScene();
    const { state } = this;
    if (!state) return;
    showClock({ ...state, done });
    client.isReplaying = state.replayed !== null && !state.waiting_for;
    if (this.linked.clock !== state.time) this.linked.time = NaN;
    find("#linked", HTMLElement).hidden = !this.isLinkedElsewhere();
    write(find("#linked span", HTMLElement), `This address was made at ${elapsed(this.linked.time || 0, state.end)}.`);
    find("#follow", HTMLElement).ariaDisabled = String(!this.zoom);
    if (!state.playing) this.remember(false);
    // While runs are made again, the pictures stay as they were.
    const hasPictures = this.past.at > 0 && state.replayed !== null && !state.waiting_for;
    if (state.revision === client.revision && !find("#explorer", HTMLElement).hidden && !hasPictures) await this.drawRuns(state);
    client.showBusy();
  }

  /** @param {State} state */
  async drawRuns(state) {
    const [filter, bundle] = [this.filter(), this.controls.bundle.value.trim().replaceAll(",", "")];
    const isValid = /^\d{0,15}(\/\d{0,15})*$/.test(bundle);
    this.controls.bundle.ariaInvalid = String(!isValid);
    const ids = this.stages.map((_, at) => (bundle.includes("/") ? (bundle.split("/")[at] ?? "") : bundle));
    // The timeline puts the links first that are full now.
    if (!state.playing) this.stages.forEach((stage, at) => stage.showPresent(state.runs[at], state.time, filter));
    // The past takes longer to draw, and a moving clock does not wait for it.
    const past = this.drawPast(state).catch(() => {});
    if (!state.playing) await past;
    /** @type {[ByRun<NodeDetails> | undefined, ...(ByRun<Journey> | undefined)[]]} */
    const [details, ...journeys] = await Promise.all([filter.node ? ask("node", { id: filter.node }) : undefined, ...ids.map((id) => (id && isValid ? ask("bundle", { id }) : undefined))]);
    await handsOff();
    this.offerRouters(state);
    this.stages.forEach((stage, at) => {
      stage.showPresent(state.runs[at], state.time, filter);
      stage.showNode(filter.node, details?.runs[at] ?? []);
      stage.showBundle(ids[at], journeys[at]?.runs[at] ?? []);
    });
  }

  async poll() {
    for (let lastLook = -Infinity; ; await new Promise((resume) => setTimeout(resume, PAUSES.state))) {
      try {
        const [before, state] = [this.state, await ask("state")];
        // A command's own answer may have come meanwhile, and is newer.
        if (this.state === before) await this.show(state);
        if (performance.now() - lastLook < PAUSES.disk) continue;
        lastLook = performance.now();
        await this.files.lookAtDisk();
      } catch (error) {
        write(find("#notice", HTMLElement), wordsOf(error));
      }
    }
  }
}

new Live(await ask("schema")).poll();
