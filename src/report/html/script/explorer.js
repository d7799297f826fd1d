// Ties the slider and the filters to the drawings.
import { drawChartSet } from "./charts.js";
import { find, findAll, onClick } from "./dom.js";
import { listenForGestures, periodWithin } from "./gestures.js";
import { bundleOptions, drawJourney } from "./journey.js";
import { rankNodes } from "./layout.js";
import { drawNetwork, onNodeClick } from "./network.js";
import { Tables } from "./routes.js";
import { listState } from "./state.js";
import { drawTimeline, FIRST_LANES } from "./timeline.js";
import { grouped, moment, roundStep, tidy } from "./values.js";

const PLAYBACK = { steps: 400, pause: 50 };

export class Explorer {
  /** @param {Scene} scene */
  constructor(scene) {
    this.scene = scene;
    this.tables = new Tables(scene);
    const input = (/** @type {string} */ id) => find(`#${id}`, HTMLInputElement);
    const select = (/** @type {string} */ id) => find(`#${id}`, HTMLSelectElement);
    this.inputs = { from: input("from"), until: input("until"), time: input("time"), slider: input("slider") };
    this.selects = { node: select("node"), flow: select("flow"), fate: select("fate"), bundle: select("bundle") };
    const [from, until] = scene.periods[scene.periods.length - 1];
    /** @type {Filter} */
    this.filter = { node: "", flow: null, disagreeing: false, from: Math.min(from, scene.opening.time ?? from), until };
    const told = scene.runs[0].stories.find((story) => story.id === scene.opening.bundle);
    this.time = scene.opening.time ?? told?.created ?? from;
    this.filter.until = Math.max(until, this.time);
    this.lanes = FIRST_LANES;
    this.player = 0;
    /** @type {Follower[]} */
    this.followers = [];
    /** @type {Follower[]} */
    this.journeyFollowers = [];

    scene.nodes.forEach(({ id, label }) => this.selects.node.add(new Option(label, id)));
    scene.flows.forEach(({ label }, flow) => this.selects.flow.add(new Option(label, String(flow))));
    const fates = new Set(scene.runs.flatMap((run) => run.stories.map((story) => story.fate)));
    fates.forEach((fate) => this.selects.fate.add(new Option(fate)));
    this.selects.bundle.add(new Option(String(scene.opening.bundle)));
    this.listen();
    this.listenForMoves();
  }

  listen() {
    const { inputs, selects, scene } = this;
    for (const control of [selects.node, selects.flow]) {
      control.addEventListener("change", () => {
        this.refilter({ node: selects.node.value, flow: selects.flow.value ? Number(selects.flow.value) : null });
      });
    }
    for (const control of [inputs.from, inputs.until]) {
      control.addEventListener("change", () => {
        const end = scene.periods[0][1];
        const [from, until] = [Math.max(0, inputs.from.valueAsNumber), Math.min(end, inputs.until.valueAsNumber)];
        this.refilter(from < until ? { from, until } : from < end ? { from, until: end } : {});
      });
    }
    ["#whole-period", "#busy-period"].forEach((selector, position) => {
      const [from, until] = scene.periods[position] ?? [];
      find(selector, HTMLElement).hidden = from === undefined;
      onClick(selector, () => this.refilter({ from, until }));
    });
    inputs.slider.addEventListener("input", () => this.show(inputs.slider.valueAsNumber));
    inputs.time.addEventListener("change", () => this.seek(inputs.time.valueAsNumber || 0));
    selects.fate.addEventListener("change", () => this.listBundles());
    selects.bundle.addEventListener("change", () => this.showJourney());
    onClick("#play", () => this.togglePlayback());
    onClick(".more-lanes", () => {
      this.lanes *= 3;
      this.draw();
    });
  }

  listenForMoves() {
    const { filter, scene } = this;
    listenForGestures({ frame: (from, until) => this.frame(from, until), seek: (time) => this.show(time) });
    /** @type {Record<string, (length: number) => void>} */
    const moves = {
      "#earlier": (length) => this.frame(filter.from - length / 2, filter.until - length / 2),
      "#later": (length) => this.frame(filter.from + length / 2, filter.until + length / 2),
      "#zoom-in": (length) => this.frame(this.time - length / 4, this.time + length / 4),
      "#zoom-out": (length) => this.frame(filter.from - length / 2, filter.until + length / 2),
      "#zoom-trouble": () => {
        const [[from, until], time] = [scene.periods[scene.periods.length - 1], scene.opening.trouble ?? 0];
        this.time = time;
        this.frame(time - (until - from) / 30, time + (until - from) / 15);
      },
    };
    for (const [selector, move] of Object.entries(moves)) {
      document.querySelector(selector)?.addEventListener("click", () => move(filter.until - filter.from));
    }
    const disagreeing = find("#disagreeing", HTMLInputElement);
    disagreeing.addEventListener("change", () => this.refilter({ disagreeing: disagreeing.checked }));
    for (const drawing of findAll(".network .drawing")) {
      onNodeClick(drawing, (node) => {
        this.selects.node.value = node === filter.node ? "" : node;
        this.refilter({ node: this.selects.node.value });
      });
    }
  }

  /**
   * Shows a period, which is moved or cut to lie within the run.
   * @param {number} from
   * @param {number} until
   */
  frame(from, until) {
    this.refilter(periodWithin(from, until, this.scene.periods[0][1]));
  }

  /** @param {Partial<Filter>} change */
  refilter(change) {
    Object.assign(this.filter, change);
    this.draw();
  }

  draw() {
    const { scene, filter, inputs } = this;
    [inputs.from.value, inputs.until.value] = [String(filter.from), String(filter.until)];
    // Round steps, the last of which reaches the end.
    const step = Math.max(1e-9, tidy(roundStep((filter.until - filter.from) / 1000)));
    const [min, max] = [tidy(Math.floor(filter.from / step) * step), tidy(Math.ceil(filter.until / step) * step)];
    Object.assign(inputs.slider, { min, max, step });
    const ranking = rankNodes(scene, filter);
    this.followers = [
      drawTimeline(find("#timeline", HTMLElement), scene, this.tables, filter, this.lanes),
      ...drawChartSet(scene, filter),
      ...findAll(".network").flatMap((panel, run) => [
        drawNetwork(panel, scene, scene.runs[run], filter, ranking),
        listState(panel, scene, this.tables, run, filter, ranking.ranked),
      ]),
    ];
    this.listBundles();
  }

  listBundles() {
    const { bundle, fate } = this.selects;
    const [chosen, options] = [bundle.value, bundleOptions(this.scene, this.filter, fate.value)];
    bundle.replaceChildren(...options);
    if (options.some((option) => option.value === chosen)) bundle.value = chosen;
    find("#bundle-count", HTMLElement).textContent = `${grouped(options.length)} to choose from under these filters`;
    this.showJourney();
  }

  showJourney() {
    const id = Number(this.selects.bundle.value);
    const stories = this.scene.runs.flatMap((run) => run.stories.filter((story) => story.id === id));
    this.journeyFollowers = findAll(".journey").flatMap((panel, run) => {
      panel.hidden = !stories[run];
      return stories[run] ? [drawJourney(panel, this.scene, stories[run], stories, (time) => this.seek(time))] : [];
    });
    this.show(this.time);
  }

  /**
   * Widens the period if it has to.
   * @param {number} time
   */
  seek(time) {
    const [from, until] = this.scene.periods[0];
    this.time = time;
    if (time < this.filter.from || time > this.filter.until) this.refilter({ from, until });
    else this.show(time);
  }

  /** @param {number} wanted */
  show(wanted) {
    const time = tidy(Math.min(this.filter.until, Math.max(this.filter.from, wanted)));
    this.time = time;
    this.inputs.slider.value = String(time);
    // The box is narrow; the network's heading has every digit.
    this.inputs.time.value = String(Number(time.toFixed(time < 1 ? 6 : 3)));
    this.inputs.slider.setAttribute("aria-valuetext", `${time} seconds`);
    find("#moment", HTMLElement).textContent = time < 3600 ? moment(time) : `${moment(time)} (${time} s)`;
    [...this.followers, ...this.journeyFollowers].forEach((follow) => follow(time));
  }

  togglePlayback() {
    const wasPlaying = this.player !== 0;
    clearInterval(this.player);
    find("#play", HTMLElement).textContent = wasPlaying ? "Play" : "Pause";
    if (!wasPlaying && this.time >= this.filter.until) this.show(this.filter.from);
    const advance = () => {
      this.show(this.time + Math.max(1e-9, roundStep((this.filter.until - this.filter.from) / PLAYBACK.steps)));
      if (this.time >= this.filter.until) this.togglePlayback();
    };
    this.player = wasPlaying ? 0 : setInterval(advance, PLAYBACK.pause);
  }
}
