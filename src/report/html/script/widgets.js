// Sorts tables, lists a bundle's steps, and saves drawings.
import { button, element, find, findAll, shape, wrapped } from "./dom.js";
import { moment } from "./values.js";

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
    for (const { cells } of body.rows) cells[column]?.setAttribute("data-heading", name);
    heading.classList.toggle("numeric", body.rows[0]?.cells[column]?.dataset.value !== undefined);
    // A cell that tells of an error may span the rest of its row.
    const cellOf = (/** @type {HTMLTableRowElement} */ { cells }) => cells[Math.min(column, cells.length - 1)];
    const sort = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      body.append(...[...body.rows].sort((a, b) => sign * compare(cellOf(a), cellOf(b))));
    };
    heading.replaceChildren(button(name, sort));
  });
}

/**
 * @param {HTMLElement} panel
 * @param {string} heading
 * @param {[number | null, string][]} steps
 * @param {(time: number) => void} [seek] With it, each time is a button.
 */
export function listSteps(panel, heading, steps, seek) {
  const when = (/** @type {number | null} */ time) => (time !== null && seek ? button(moment(time), () => seek(time)) : element("span", time === null ? "" : moment(time)));
  find(".heading", HTMLElement, panel).textContent = heading;
  find(".steps", HTMLElement, panel).replaceChildren(...steps.map(([time, text]) => element("li", when(time), element("span", text))));
}

/**
 * A drawing as a file of its own, with its title and these lines above it.
 * @param {SVGSVGElement} drawing
 * @param {string} title
 * @param {string[]} about
 */
function standingAlone(drawing, title, about) {
  const [copy, { width, height }] = [/** @type {Element} */ (drawing.cloneNode(true)), drawing.viewBox.baseVal];
  copy.querySelectorAll(".overlay, :scope > title").forEach((it) => it.remove());
  [copy, ...copy.querySelectorAll("[data-node]")].forEach((it) => ["tabindex", "role", "aria-pressed", "style"].forEach((name) => it.removeAttribute(name)));
  const lines = [title, ...about].filter(Boolean).flatMap((text, at) => wrapped(text, width * 0.9).map((line) => ({ line, style: at === 0 ? "title" : "faint" })));
  const top = -16 * lines.length - 12;
  const frame = { x: -6, y: top, width: width + 12, height: height - top + 4 };
  copy.prepend(shape(copy, "title", {}, title), shape(copy, "desc", {}, about.filter(Boolean).join(". ")), shape(copy, "rect", { ...frame, fill: "#fff" }));
  lines.forEach(({ line, style }, at) => shape(copy, "text", { class: style, x: 2, y: top + 16 * (at + 1) }, line));
  for (const [name, value] of Object.entries({ viewBox: Object.values(frame).join(" "), width: frame.width, height: frame.height })) copy.setAttribute(name, String(value));
  shape(copy, "style", {}, find("#drawing-style", HTMLElement).textContent ?? "");
  // A user's name may have characters that XML forbids.
  return new XMLSerializer().serializeToString(copy).replace(/[^\P{Cc}\n]|[\ufffe\uffff]/gu, "\ufffd");
}

/**
 * @param {HTMLElement} figure
 * @param {(figure: HTMLElement) => string[]} describe Says what it is of: the scenario, the router and the moment.
 */
export function offerSaving(figure, describe) {
  const [name, heading] = [figure.dataset.name ?? "chart", find("figcaption", HTMLElement, figure)];
  const save = button("Save as SVG", () => {
    const text = standingAlone(find("svg", SVGSVGElement, figure), heading.firstChild?.textContent ?? name, describe(figure));
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
    link.download = `${name.toLowerCase().replace(/\W+/g, "-")}.svg`;
    link.click();
  });
  save.setAttribute("aria-label", `Save as SVG: ${name}`);
  heading.append(save);
}
