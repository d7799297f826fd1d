// The strip charts: one for each figure that the user has picked, with a line for each run.
import { drawChart } from "../../report/html/script/charts.js";
import { button, element, find, findAll } from "../../report/html/script/dom.js";
import { offerSaving } from "../../report/html/script/widgets.js";
import { ask, onSubmit } from "./client.js";

/**
 * By name: the title, the unit, and how many nodes it takes.
 * @type {Record<string, [string, string, number]>}
 */
const FIGURES = {
  delivered: ["Delivered", "bundles so far", 0],
  dropped: ["Dropped", "bundles so far", 0],
  created: ["Created", "bundles so far", 0],
  pending: ["On the way", "bundles", 0],
  latency: ["Latency, mean", "seconds", 0],
  waiting: ["Waiting", "bundles", 0],
  stored: ["Stored", "bytes", 0],
  "waiting:": ["Waiting at node", "bundles", 1],
  "stored:": ["Stored at node", "bytes", 1],
  "load:": ["Use of the link", "% of the time up", 2],
};
const FIRST_FIGURES = ["delivered", "waiting", "latency"];

/**
 * A gap starts a new stretch, and a value alone is a dot.
 * @param {Series} series
 */
function stretchesOf({ times, values }) {
  /** @type {Point[][]} */
  const stretches = [];
  values.forEach((value, at) => {
    if (value === null) return;
    if ((values[at - 1] ?? null) === null) stretches.push([[times[Math.max(0, at - 1)], value]]);
    stretches.at(-1)?.push([times[at], value]);
  });
  return stretches;
}

export class Strips {
  /** @param {() => void} redraw */
  constructor(redraw) {
    this.host = find("#strips .charts", HTMLElement);
    this.redraw = redraw;
    const choice = find("#add-figure [name=figure]", HTMLSelectElement);
    choice.append(...Object.entries(FIGURES).map(([name, [title]]) => new Option(title, name)));
    const showNodes = () => findAll("#add-figure label:has(.nodes)").forEach((label, at) => (label.hidden = at >= FIGURES[choice.value][2]));
    choice.addEventListener("change", showNodes);
    showNodes();
    onSubmit("#add-figure", ({ figure, node, to }) => {
      this.add(figure + [node, to].slice(0, FIGURES[figure][2]).join(":"));
      this.remember();
    });
    (localStorage.getItem("figures")?.split(" ") ?? FIRST_FIGURES).forEach((name) => this.add(name));
  }

  /** @param {string} name */
  add(name) {
    const [kind, ...nodes] = name.split(":");
    const known = FIGURES[nodes.length > 0 ? `${kind}:` : kind];
    if (!known || !nodes.every((node) => /^\d+$/.test(node))) return;
    const title = `${known[0]} ${nodes.join(" → ")}`.trim();
    const remove = button("Remove", () => {
      figure.remove();
      this.remember();
    });
    const figure = element("figure", element("figcaption", element("span", title), remove), Object.assign(element("div"), { className: "drawing" }));
    Object.assign(figure.dataset, { name: title, figure: name, unit: known[1] });
    offerSaving(this.host.appendChild(figure));
  }

  remember() {
    localStorage.setItem("figures", findAll("figure", this.host).map(({ dataset }) => dataset.figure).join(" "));
    this.redraw();
  }

  /**
   * @param {string[][]} names Of the runs.
   * @param {Period} period
   */
  async draw(names, period) {
    const draw = async (/** @type {HTMLElement} */ figure) => {
      /** @type {ByRun<Series>} */
      const { runs } = await ask("series", { figure: figure.dataset.figure ?? "" });
      const lines = runs.flatMap((ofScenario, scenario) =>
        ofScenario.map((series, run) => ({ label: names[scenario]?.[run] ?? "", stretches: series ? stretchesOf(series) : [] })),
      );
      /** @type {Chart["limit"]} */
      const limit = figure.dataset.figure?.startsWith("load") ? [80, "80%"] : null;
      drawChart(figure, { unit: figure.dataset.unit ?? "", lines, marks: [], limit }, period);
    };
    await Promise.all(findAll("figure", this.host).map(draw));
  }
}
