// Sorts tables, and saves drawings.
import { button, find, findAll, shape } from "./dom.js";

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
    copy.querySelectorAll(".overlay").forEach((overlay) => overlay.remove());
    shape(copy, "style", {}, find("#drawing-style", HTMLElement).textContent ?? "");
    // A user's name may have characters that XML forbids.
    const text = new XMLSerializer().serializeToString(copy).replace(/[^\P{Cc}\n]|[\ufffe\uffff]/gu, "\ufffd");
    const file = new Blob([text], { type: "image/svg+xml" });
    const link = document.createElement("a");
    link.href = URL.createObjectURL(file);
    link.download = `${name.toLowerCase().replace(/\W+/g, "-")}.svg`;
    link.click();
  });
  save.setAttribute("aria-label", `Save as SVG: ${name}`);
  find("figcaption", HTMLElement, figure).append(save);
}
