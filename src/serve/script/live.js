// Follows the server. The page holds nothing of the session, so it can be closed and opened at any time.
import { find, onClick } from "../../report/html/script/dom.js";
import { listenForGestures, periodWithin } from "../../report/html/script/gestures.js";
import { tidy } from "../../report/html/script/values.js";
import { ask, client, offerNodes, wordsOf } from "./client.js";
import { listenToControls, showClock } from "./controls.js";
import { Editor } from "./editor.js";
import { Stage } from "./stage.js";
import { Strips } from "./strips.js";

/** In milliseconds: between two looks at the state, and between two drawings of the past. */
const PAUSES = { state: 100, past: 400 };

class Live {
  /** @param {Schema} schema */
  constructor(schema) {
    this.editor = new Editor(schema);
    this.strips = new Strips(() => this.refresh());
    /** @type {Stage[]} */
    this.stages = [];
    /** @type {State | undefined} */
    this.state = undefined;
    this.revision = -1;
    this.node = "";
    /** @type {Period | null} */
    this.zoom = null;
    /** What the past was last drawn for, and when. */
    this.past = { key: "", at: 0, isBeingDrawn: false };
    /** States are shown one after another. */
    this.showing = Promise.resolve();

    listenToControls();
    listenForGestures({ frame: (from, until) => this.frame(from, until), seek: () => {} });
    onClick("#follow", () => this.frame(0, Infinity));
    onClick("#show-run", () => this.turnTo(false));
    onClick("#show-editor", () => this.turnTo(true));
    addEventListener("resize", () => this.editor.draw());
    client.onState = (state) => this.show(state);
  }

  /** @param {boolean} isEditing */
  turnTo(isEditing) {
    [find("#editor", HTMLElement).hidden, find("#explorer", HTMLElement).hidden] = [!isEditing, isEditing];
    [find("#show-editor", HTMLElement).ariaPressed, find("#show-run", HTMLElement).ariaPressed] = [String(isEditing), String(!isEditing)];
    this.editor.draw();
    this.refresh();
  }

  /**
   * @param {number} from
   * @param {number} until
   */
  frame(from, until) {
    const end = this.state?.end ?? 0;
    const period = periodWithin(from, until, end);
    this.zoom = period.from > 0 || period.until < tidy(end) ? period : null;
    find("#follow", HTMLElement).hidden = !this.zoom;
    this.refresh();
  }

  refresh() {
    this.past.key = "";
    if (this.state) this.show(this.state).catch(() => {});
  }

  /** @param {State} state */
  show(state) {
    if (state.revision >= (this.state?.revision ?? 0)) this.state = state;
    showClock(this.state ?? state);
    this.showing = this.showing.catch(() => {}).then(() => this.draw());
    return this.showing;
  }

  async loadScene() {
    /** @type {{revision: number, scenarios: Draft[]}} */
    const { revision, scenarios } = await ask("scene");
    /** @type {State} */
    const state = await ask("state");
    this.state = state;
    const choose = (/** @type {string} */ node) => {
      this.node = node === this.node ? "" : node;
      this.show(this.state ?? state).catch(() => {});
    };
    this.stages = scenarios.map((draft, at) => new Stage(draft, state.runs[at], choose));
    find("#stages", HTMLElement).replaceChildren(...this.stages.map(({ section }) => section));
    offerNodes("#explorer", [...new Map(scenarios.flatMap(({ nodes }) => nodes.map((node) => [node.id, node]))).values()]);
    document.title = `${scenarios.map(({ name }) => name).join(", ")} · dtn-cosim`;
    if (this.revision < 0 && scenarios.every(({ error }) => error)) this.turnTo(true);
    this.revision = revision;
    this.editor.show(scenarios);
    await this.drawPast(state);
  }

  /** @param {State} state */
  async drawPast(state) {
    const key = JSON.stringify([state.revision, state.time, this.zoom, innerWidth, this.stages.map(({ lanes }) => lanes)]);
    const isTooSoon = state.playing && this.past.key !== "" && performance.now() - this.past.at < PAUSES.past;
    if (key === this.past.key || isTooSoon || this.past.isBeingDrawn || find("#explorer", HTMLElement).hidden) return;
    this.past = { key, at: performance.now(), isBeingDrawn: true };
    try {
      const period = this.zoom ?? { from: 0, until: state.end };
      /** @type {ByRun<Past>} */
      const { revision, runs } = await ask("history");
      if (revision === this.revision) this.stages.forEach((stage, at) => stage.showPast(runs[at], period));
      const nameOf = (/** @type {number} */ at) => (this.stages.length > 1 ? `${this.editor.drafts[at].name}, ` : "");
      await this.strips.draw(state.runs.map((runs, at) => runs.map(({ router }) => nameOf(at) + router)), period);
    } finally {
      this.past.isBeingDrawn = false;
    }
  }

  async draw() {
    if (this.state?.revision !== this.revision) await this.loadScene();
    const { state, node } = this;
    if (state?.revision !== this.revision || find("#explorer", HTMLElement).hidden) return;
    this.stages.forEach((stage, at) => stage.showPresent(state.runs[at], state.time, node));
    /** @type {ByRun<NodeDetails> | undefined} */
    const details = node ? await ask("node", { id: node }) : undefined;
    this.stages.forEach((stage, at) => stage.showNode(node, details?.runs[at] ?? []));
    // The past takes longer to draw, and nothing waits for it.
    this.drawPast(state).catch(() => {});
  }

  async poll() {
    for (;;) {
      try {
        const [before, state] = [this.state, await ask("state")];
        // A command's own answer may have come meanwhile, and is newer.
        if (this.state === before) await this.show(state);
      } catch (error) {
        find("#notice", HTMLElement).textContent = wordsOf(error);
      }
      await new Promise((resume) => setTimeout(resume, PAUSES.state));
    }
  }
}

new Live(await ask("schema")).poll();
