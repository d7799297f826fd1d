// Ties the address, the slider and the filters to the drawings.
import { numberIn, onAddress, periodIn, readAddress, setControls, writeAddress } from "./address.js";
import { drawChartSet } from "./charts.js";
import { find, findAll, onClick } from "./dom.js";
import { listenForGestures, listenForMoves, periodWithin } from "./gestures.js";
import { bundleOptions, drawJourney, tellEnding } from "./journey.js";
import { rankNodes } from "./layout.js";
import { lookUp } from "./ledger.js";
import { drawNetwork, onNodeChoice } from "./network.js";
import { Tables } from "./routes.js";
import { listState } from "./state.js";
import { drawTimeline, FIRST_LANES } from "./timeline.js";
import { grouped, labelsOf, moment, readTime, roundStep, tidy } from "./values.js";

const PLAYBACK = { steps: 400, pause: 50 };

export class Explorer {
  /** @param {Scene} scene */
  constructor(scene) {
    this.scene = scene;
    this.tables = new Tables(scene);
    const input = (/** @type {string} */ id) => find(`#${id}`, HTMLInputElement);
    const select = (/** @type {string} */ id) => find(`#${id}`, HTMLSelectElement);
    this.inputs = { from: input("from"), until: input("until"), time: input("time"), slider: input("slider"), bundle: input("bundle-id") };
    this.selects = { node: select("node"), flow: select("flow"), router: select("router"), fate: select("fate") };
    this.boxes = { disagreeing: input("disagreeing"), differing: input("differing") };
    this.list = select("bundle");
    const [from, until] = scene.periods[scene.periods.length - 1];
    const time = scene.opening.time ?? scene.runs[0].stories.find((story) => story.id === scene.opening.bundle)?.created ?? from;
    /**
     * Where the page opens if its address says nothing else.
     * @type {Period & {time: number, bundle: number}}
     */
    this.opening = { from: Math.min(from, time), until: Math.max(until, time), time, bundle: scene.opening.bundle ?? 0 };
    /** @type {Period} */
    this.period = this.opening;
    this.time = time;
    this.bundle = this.opening.bundle;
    this.lanes = FIRST_LANES;
    this.player = 0;
    /** @type {Follower[]} */
    this.followers = [];
    /** @type {Follower[]} */
    this.journeyFollowers = [];

    scene.nodes.forEach(({ id, label }) => this.selects.node.add(new Option(label, id)));
    scene.flows.forEach(({ label }, flow) => this.selects.flow.add(new Option(label, String(flow))));
    new Set(scene.runs.flatMap((run) => run.stories.map((story) => story.fate))).forEach((fate) => this.selects.fate.add(new Option(fate)));
    this.take(readAddress());
    onAddress((view) => {
      this.take(view);
      this.draw();
    });
    this.listenToFilters();
    this.listenToClock();
    this.listenToBundles();
  }

  /** @returns {Filter} */
  get filter() {
    const { node, flow, router } = this.selects;
    const [from, until, disagreeing] = [this.period.from, this.period.until, this.boxes.disagreeing.checked];
    return { from, until, node: node.value, flow: flow.value ? Number(flow.value) : null, run: router.value ? Number(router.value) - 1 : null, disagreeing };
  }

  /** @param {import("./address.js").View} view */
  take(view) {
    const { opening, scene } = this;
    const time = numberIn(view.time, scene.periods[0][1]);
    this.period = periodIn(view, scene.periods[0][1]) ?? opening;
    this.time = time ?? opening.time;
    if (time !== undefined) this.makeRoomFor(time);
    this.bundle = numberIn(view.bundle, Infinity) ?? opening.bundle;
    setControls(this.selects, view);
    for (const [name, box] of Object.entries(this.boxes)) box.checked = view[name] === "1";
  }

  remember() {
    const { opening, period } = this;
    const isZoomed = period.from !== opening.from || period.until !== opening.until;
    writeAddress({
      from: isZoomed ? String(period.from) : "",
      until: isZoomed ? String(period.until) : "",
      time: this.time === opening.time ? "" : String(this.time),
      bundle: this.bundle === opening.bundle ? "" : String(this.bundle),
      ...Object.fromEntries(Object.entries(this.selects).map(([name, select]) => [name, select.value])),
      ...Object.fromEntries(Object.entries(this.boxes).map(([name, box]) => [name, box.checked ? "1" : ""])),
    });
  }

  listenToFilters() {
    const { inputs, selects, scene } = this;
    for (const control of Object.values({ ...selects, ...this.boxes })) control.addEventListener("change", () => this.refilter());
    for (const control of [inputs.from, inputs.until]) {
      control.addEventListener("change", () => {
        const end = scene.periods[0][1];
        const [from, until] = [readTime(inputs.from.value), Math.min(end, readTime(inputs.until.value))];
        const isSound = from < end && until > 0;
        control.ariaInvalid = String(!isSound);
        if (isSound) this.frame(from, from < until ? until : end);
      });
    }
    ["#whole-period", "#busy-period"].forEach((selector, position) => {
      const [from, until] = scene.periods[position] ?? [];
      find(selector, HTMLElement).hidden = from === undefined;
      onClick(selector, () => this.frame(from, until));
    });
    onClick(".more-lanes", () => {
      this.lanes *= 3;
      this.draw();
    });
    onNodeChoice(find("#explorer", HTMLElement), (node) => {
      selects.node.value = node === selects.node.value ? "" : node;
      this.refilter();
    });
  }

  listenToClock() {
    const { inputs, scene } = this;
    inputs.slider.addEventListener("input", () => this.show(inputs.slider.valueAsNumber));
    inputs.slider.addEventListener("change", () => this.remember());
    inputs.time.addEventListener("change", () => {
      const time = readTime(inputs.time.value);
      inputs.time.ariaInvalid = String(Number.isNaN(time));
      if (!Number.isNaN(time)) this.seek(time);
    });
    onClick("#play", () => this.togglePlayback());
    const frame = (/** @type {number} */ from, /** @type {number} */ until) => this.frame(from, until);
    listenForGestures({ frame, seek: (time) => this.seek(time) });
    listenForMoves(frame, () => ({ ...this.period, time: this.time }));
    document.querySelector("#zoom-trouble")?.addEventListener("click", () => {
      const [[from, until], time] = [scene.periods[scene.periods.length - 1], scene.opening.trouble ?? 0];
      this.time = time;
      this.frame(time - (until - from) / 30, time + (until - from) / 15);
    });
  }

  listenToBundles() {
    const choose = (/** @type {string} */ text) => {
      const id = Number(text.replaceAll(",", ""));
      this.inputs.bundle.ariaInvalid = String(!(Number.isInteger(id) && id > 0));
      if (this.inputs.bundle.ariaInvalid === "true") return;
      this.bundle = id;
      this.showJourney();
      this.remember();
    };
    for (const control of [this.list, this.inputs.bundle]) control.addEventListener("change", () => choose(control.value));
    // A link within the page would otherwise take the rest of the view out of the address.
    document.addEventListener("click", (event) => {
      const link = event.target instanceof Element ? event.target.closest("a[href^='#']")?.getAttribute("href") : null;
      if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      const { bundle } = readAddress(link);
      if (bundle) choose(bundle);
      const target = Object.assign(find(bundle ? "#journeys" : link, HTMLElement), { tabIndex: -1 });
      target.focus({ preventScroll: true });
      target.scrollIntoView();
    });
  }

  /**
   * Shows a period, which is moved or cut to lie within the run.
   * @param {number} from
   * @param {number} until
   */
  frame(from, until) {
    this.period = periodWithin(from, until, this.scene.periods[0][1]);
    this.draw();
    this.remember();
  }

  /** A bundle that the filters leave out gives way to one that passes. */
  refilter() {
    const ids = this.options().map(({ value }) => Number(value));
    if (ids.length > 0 && !ids.includes(this.bundle)) this.bundle = ids[0];
    this.draw();
    this.remember();
  }

  options() {
    return bundleOptions(this.scene, this.filter, this.selects.fate.value, this.boxes.differing.checked);
  }

  draw() {
    const { scene, filter, inputs } = this;
    for (const name of /** @type {const} */ (["from", "until"])) Object.assign(inputs[name], { value: String(filter[name]), ariaInvalid: "false" });
    // Round steps, the last of which reaches the end.
    const step = Math.max(1e-9, tidy(roundStep((filter.until - filter.from) / 1000)));
    const [min, max] = [tidy(Math.floor(filter.from / step) * step), tidy(Math.ceil(filter.until / step) * step)];
    Object.assign(inputs.slider, { min, max, step });
    for (const kind of [".network", ".journey"]) findAll(kind).forEach((panel, run) => (panel.hidden = (filter.run ?? run) !== run));
    const ranking = rankNodes(scene, filter);
    this.followers = [
      drawTimeline(find("#timeline", HTMLElement), scene, this.tables, filter, this.lanes),
      ...drawChartSet(scene, filter),
      ...findAll(".network").flatMap((panel, run) => [
        drawNetwork(panel, scene, scene.runs[run], filter, ranking),
        listState(panel, scene, this.tables, run, filter, ranking.ranked),
      ]),
    ];
    this.list.replaceChildren(...this.options());
    find("#bundle-count", HTMLElement).textContent = `${grouped(this.list.length)} to choose from under these filters`;
    this.showJourney();
  }

  async showJourney() {
    const { scene, bundle } = this;
    [this.list.value, this.inputs.bundle.value, this.inputs.bundle.ariaInvalid] = [String(bundle), bundle ? String(bundle) : "", "false"];
    const stories = scene.runs.map((run) => run.stories.find((story) => story.id === bundle));
    const [panels, seek] = [findAll(".journey"), (/** @type {number} */ time) => this.seek(time)];
    this.journeyFollowers = stories.flatMap((story, run) => (story ? [drawJourney(panels[run], scene, story, stories.filter((it) => it !== undefined), seek)] : []));
    this.show(this.time);
    if (!stories.includes(undefined)) return;
    document.body.ariaBusy = "true";
    const endings = await Promise.all(scene.runs.map((run) => lookUp(scene, run, bundle)));
    document.body.ariaBusy = "false";
    if (bundle === this.bundle) endings.forEach((ending, run) => stories[run] || tellEnding(panels[run], scene, scene.runs[run], bundle, ending, seek));
  }

  /**
   * Widens the period if it has to, and gives whether it had to.
   * @param {number} time
   */
  makeRoomFor(time) {
    const [[from, until], isOutside] = [this.scene.periods[0], time < this.period.from || time > this.period.until];
    if (isOutside) this.period = { from, until };
    return isOutside;
  }

  /** @param {number} time */
  seek(time) {
    this.time = time;
    if (this.makeRoomFor(time)) this.draw();
    else this.show(time);
    this.remember();
  }

  /** @param {number} wanted */
  show(wanted) {
    const time = tidy(Math.min(this.period.until, Math.max(this.period.from, wanted)));
    this.time = time;
    this.inputs.slider.value = String(time);
    // The box is narrow; the network's heading has every digit.
    Object.assign(this.inputs.time, { value: String(Number(time.toFixed(time < 1 ? 6 : 3))), ariaInvalid: "false" });
    this.inputs.slider.setAttribute("aria-valuetext", `${time} seconds`);
    find("#moment", HTMLElement).textContent = time < 3600 ? moment(time) : `${moment(time)} (${time} s)`;
    [...this.followers, ...this.journeyFollowers].forEach((follow) => follow(time));
  }

  togglePlayback() {
    const wasPlaying = this.player !== 0;
    clearInterval(this.player);
    find("#play", HTMLElement).textContent = wasPlaying ? "Play" : "Pause";
    if (wasPlaying) this.remember();
    else if (this.time >= this.period.until) this.show(this.period.from);
    const advance = () => {
      this.show(this.time + Math.max(1e-9, roundStep((this.period.until - this.period.from) / PLAYBACK.steps)));
      if (this.time >= this.period.until) this.togglePlayback();
    };
    this.player = wasPlaying ? 0 : setInterval(advance, PLAYBACK.pause);
  }

  /**
   * What a figure is of, for a copy that stands alone.
   * @param {HTMLElement} figure
   */
  describe(figure) {
    const { scene, filter } = this;
    const panel = figure.closest(".panel");
    const own = panel ? [...(panel.parentElement?.children ?? [])].indexOf(panel) : filter.run;
    const routers = scene.runs.filter((_, run) => (own ?? run) === run).map(({ name }) => name).join(" and ");
    const scope = [filter.node && `node ${labelsOf(scene)(filter.node)}`, filter.flow !== null && scene.flows[filter.flow].label].filter(Boolean).join(", ");
    const subject = (figure.closest(".journey")?.querySelector(".heading") ?? figure.closest(".chart-set")?.querySelector(".note"))?.textContent ?? (scope && `Only ${scope}`);
    const when = panel ? `At ${moment(this.time)}` : `From ${moment(filter.from)} to ${moment(filter.until)}, with the line at ${moment(this.time)}`;
    return [`${scene.name ?? "The scenario"} under ${routers}`, subject, figure.closest(".chart-set") ? when.split(", with")[0] : when];
  }
}
