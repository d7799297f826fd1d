// The strip charts: one for each figure that the user has picked, with a line for each run.
import { drawChart } from "../../report/html/script/charts.js";
import { button, element, find, findAll } from "../../report/html/script/dom.js";
import { offerSaving } from "../../report/html/script/widgets.js";
import { ask } from "./client.js";
import { onSubmit } from "./fields.js";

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
const FIRST_FIGURES = "delivered waiting latency";
/** These are of the interval before each sample. The others are counts at its moment. */
const MEANS = ["latency", "load"];

/**
 * Each mean is a step as long as its interval. A gap starts a new stretch.
 * @param {Series} series
 * @param {boolean} isOfCounts
 */
function stretchesOf({ times, values }, isOfCounts) {
  /** @type {Point[][]} */
  const stretches = [];
  values.forEach((value, at) => {
    if (value === null) return;
    if ((values[at - 1] ?? null) === null) stretches.push([]);
    stretches.at(-1)?.push(...(isOfCounts ? [at] : [Math.max(0, at - 1), at]).map((edge) => /** @type {Point} */ ([times[edge], value])));
  });
  return stretches;
}

export class Strips {
  /**
   * @param {() => void} onChange
   * @param {Parameters<typeof offerSaving>[1]} describe
   */
  constructor(onChange, describe) {
    this.host = find("#strips .charts", HTMLElement);
    this.onChange = onChange;
    this.describe = describe;
    const choice = find("#add-figure [name=figure]", HTMLSelectElement);
    choice.append(...Object.entries(FIGURES).map(([name, [title]]) => new Option(title, name)));
    const showNodes = () => findAll("#add-figure label:has(.nodes)").forEach((label, at) => (label.hidden = at >= FIGURES[choice.value][2]));
    choice.addEventListener("change", showNodes);
    showNodes();
    onSubmit("#add-figure", ({ figure, node, to }) => {
      this.add(figure + [node, to].slice(0, FIGURES[figure][2]).join(":"));
      onChange();
    });
  }

  /** The figures for the address, or nothing if they are the usual ones. */
  chosen() {
    const names = findAll("figure", this.host).map(({ dataset }) => dataset.figure).join(" ");
    return names === FIRST_FIGURES ? "" : names || "none";
  }

  /** @param {string | undefined} names */
  take(names) {
    this.host.replaceChildren();
    (names ?? FIRST_FIGURES).split(" ").forEach((name) => this.add(name));
  }

  /** @param {string} name */
  add(name) {
    const [kind, ...nodes] = name.split(":");
    const known = FIGURES[nodes.length > 0 ? `${kind}:` : kind];
    const isShown = findAll("figure", this.host).some(({ dataset }) => dataset.figure === name);
    if (known?.[2] !== nodes.length || !nodes.every((node) => /^\d{1,20}$/.test(node)) || isShown) return;
    const title = `${known[0]} ${nodes.join(" → ")}`.trim();
    const remove = button("Remove", () => {
      figure.remove();
      find("#add-figure button", HTMLElement).focus();
      this.onChange();
    });
    const figure = element("figure", element("figcaption", element("span", title), remove), Object.assign(element("div"), { className: "drawing" }));
    Object.assign(figure.dataset, { name: title, figure: name, unit: known[1] });
    offerSaving(this.host.appendChild(figure), this.describe);
  }

  /**
   * @param {string[][]} names Of the runs.
   * @param {Filter} filter
   */
  async draw(names, filter) {
    const draw = async (/** @type {HTMLElement} */ figure) => {
      /** @type {ByRun<Series>} */
      const { runs } = await ask("series", { figure: figure.dataset.figure ?? "" });
      const isOfCounts = !MEANS.includes(figure.dataset.figure?.split(":")[0] ?? "");
      const lines = runs.flatMap((ofScenario, scenario) =>
        ofScenario.map((series, run) =>
          series && (filter.run ?? run) === run ? { label: names[scenario]?.[run] ?? "", stretches: stretchesOf(series, isOfCounts) } : { label: "", stretches: [] },
        ),
      );
      /** @type {Chart["limit"]} */
      const limit = figure.dataset.figure?.startsWith("load") ? [80, "80%"] : null;
      drawChart(figure, { unit: figure.dataset.unit ?? "", lines, marks: [], limit, isOfCounts }, filter);
    };
    await Promise.all(findAll("figure", this.host).map(draw));
  }
}
