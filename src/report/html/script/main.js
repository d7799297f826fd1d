import { readAddress } from "./address.js";
import { drawChartsIn } from "./charts.js";
import { find, findAll } from "./dom.js";
import { Explorer } from "./explorer.js";
import { drawFinding } from "./finding.js";
import { makeSortable, offerSaving } from "./widgets.js";

/** @type {{scene?: Scene, findings?: Finding[]}} */
const data = JSON.parse(find("#data", HTMLElement).textContent ?? "");
document.body.classList.add("live");
findAll("table.sortable").forEach(makeSortable);
const explorer = data.scene && new Explorer(data.scene);
const describe = (/** @type {HTMLElement} */ figure) =>
  explorer?.describe(figure) ?? [figure.closest(".finding")?.querySelector("h2") ?? find("h1", HTMLElement), ...findAll("header .origin")].map((it) => it.textContent ?? "");
findAll("figure").forEach((figure) => offerSaving(figure, describe));

// Drawings are made for the width that they have, so that their text keeps its size.
let drawnWidth = 0;
function drawForWidth() {
  if (drawnWidth === document.body.clientWidth) return;
  drawnWidth = document.body.clientWidth;
  if (explorer) explorer.draw();
  else drawChartsIn(document);
  findAll(".finding").forEach((card, position) => {
    findAll(".drawing", card).forEach((host) => data.findings && drawFinding(host, data.findings[position]));
  });
}
drawForWidth();
if (explorer && readAddress().bundle) find("#journeys", HTMLElement).scrollIntoView();
addEventListener("resize", drawForWidth);
// A chart that was folded away had no width.
findAll("details:has(.chart)").forEach((fold) => fold.addEventListener("toggle", () => drawChartsIn(fold)));
