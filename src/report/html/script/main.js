import { drawChartsIn } from "./charts.js";
import { find, findAll } from "./dom.js";
import { Explorer } from "./explorer.js";
import { drawFinding } from "./finding.js";
import { makeSortable, offerSaving } from "./widgets.js";

/** @type {{scene?: Scene, findings?: Finding[]}} */
const data = JSON.parse(find("#data", HTMLElement).textContent ?? "");
document.body.classList.add("live");
findAll("table.sortable").forEach(makeSortable);
findAll("figure").forEach(offerSaving);
const explorer = data.scene && new Explorer(data.scene);

// Drawings are made for the width that they have, so that their text keeps its size.
let drawnWidth = 0;
function drawForWidth() {
  if (drawnWidth === document.body.clientWidth) return;
  drawnWidth = document.body.clientWidth;
  if (explorer) explorer.draw();
  else drawChartsIn(document);
  data.findings?.forEach((finding, position) => {
    findAll(`#finding-${position + 1} .drawing`).forEach((host) => drawFinding(host, finding));
  });
}
drawForWidth();
addEventListener("resize", drawForWidth);
// A chart that was folded away had no width.
findAll("details:has(.chart)").forEach((fold) => fold.addEventListener("toggle", () => drawChartsIn(fold)));
