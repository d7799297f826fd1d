// Sorts tables, saves drawings, and draws a finding's contacts.
import { button, find, findAll, shape } from "./dom.js";
import { Lanes } from "./lanes.js";

/** @param {HTMLElement} table */
export function makeSortable(table) {
  const [headings, body] = [findAll("th", table), find("tbody", HTMLTableSectionElement, table)];
  const natural = new Intl.Collator("en", { numeric: true });
  /** @type {(a: HTMLElement, b: HTMLElement) => number} */
  const compare = (a, b) =>
    a.dataset.value === undefined
      ? natural.compare(a.textContent ?? "", b.textContent ?? "")
      : Number(a.dataset.value || -Number.MAX_VALUE) - Number(b.dataset.value || -Number.MAX_VALUE);
  headings.forEach((heading, column) => {
    const name = heading.textContent ?? "";
    for (const row of body.rows) row.cells[column].dataset.heading = name;
    heading.classList.toggle("numeric", body.rows[0]?.cells[column].dataset.value !== undefined);
    const sort = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
    };
    heading.replaceChildren(button(name, sort));
  });
}

/** @param {HTMLElement} figure */
export function offerSaving(figure) {
  const name = figure.dataset.name ?? "chart";
  const save = button("Save as SVG", () => {
    const copy = /** @type {Element} */ (find("svg", SVGElement, figure).cloneNode(true));
    copy.querySelector(".overlay")?.remove();
    shape(copy, "style", {}, find("#drawing-style", HTMLElement).textContent ?? "");
    const file = new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
    const link = document.createElement("a");
    link.href = URL.createObjectURL(file);
    link.download = `${name.toLowerCase().replace(/\W+/g, "-")}.svg`;
    link.click();
  });
  save.setAttribute("aria-label", `Save as SVG: ${name}`);
  find("figcaption", HTMLElement, figure).append(save);
}

/**
 * @param {HTMLElement} host
 * @param {Finding} finding
 */
export function drawFinding(host, { time, arrival, bestArrival, links }) {
  /** @type {[string, string, number | null][]} */
  const moments = [
    ["cursor", "the bundle is ready", time],
    ["late", "the router's arrival", arrival],
    ["best-way", "the best arrival", bestArrival],
  ];
  const known = moments.filter((moment) => moment[2] !== null);
  const times = [...known.map((moment) => Number(moment[2])), ...links.flatMap((link) => link.up)];
  const [first, last] = [Math.min(...times), Math.max(...times)];
  const period = { from: Math.max(0, first - (last - first) * 0.02), until: last + (last - first) * 0.02 };
  /** @type {[string, string][]} */
  const key = [["apart", "contact"]];
  if (links.some((link) => link.out.length > 0)) key.push(["outage", "outage"]);
  known.forEach(([style, meaning]) => key.push([style, meaning]));
  const lanes = new Lanes(host, "The contacts on both paths", links.map((link) => link.label), period, key);
  links.forEach(({ up, out }, lane) => {
    // One by one, so that contacts that touch or overlap stay apart.
    for (let at = 0; at < up.length; at += 2) lanes.bars(lane, up.slice(at, at + 2), "apart", 16);
    lanes.bars(lane, out, "outage", 20);
  });
  known.forEach(([style, , moment]) => lanes.line(style)(Number(moment)));
}
