// What all the page's forms share: nothing changes under the user's hand, and nothing that is typed is lost.
import { element, find, findAll } from "../../report/html/script/dom.js";
import { DRAWINGS } from "../../report/html/script/gestures.js";

/** In milliseconds. A release that the page never hears of must not hold it still for good. */
const LONGEST_PRESS = 4000;

let press = Promise.resolve();

/** Waits until no button of the pointer is down. What moved or was redrawn meanwhile would lose the click. */
export function handsOff() {
  return press;
}

/**
 * Whether the field has text that has not been applied.
 * @param {Element} field
 */
export function isTyped(field) {
  return field.classList.contains("typed");
}

/** @param {Element} area A field, or what has fields. */
export function noteApplied(area) {
  [area, ...findAll(".typed", area)].forEach((field) => field.classList.remove("typed"));
}

export function watchHands() {
  addEventListener("pointerdown", ({ target, button }) => {
    // Panning redraws as it goes, and a list that opens tells of no release.
    if (button !== 0 || (target instanceof Element && target.closest(`select, ${DRAWINGS}`))) return;
    press = new Promise((resume) => {
      const release = new AbortController();
      const end = () => {
        release.abort();
        // The click comes just after the release.
        setTimeout(resume);
      };
      ["pointerup", "pointercancel"].forEach((name) => addEventListener(name, end, { signal: release.signal, capture: true }));
      setTimeout(end, LONGEST_PRESS);
    });
  }, { capture: true });
  const actOnce = (/** @type {Event} */ event, /** @type {boolean} */ isRepeat) => {
    if (!isRepeat || !(event.target instanceof Element) || !event.target.closest("button:not(.repeats), input")) return;
    event.preventDefault();
    event.stopPropagation();
  };
  addEventListener("click", (event) => actOnce(event, event.detail > 1 && !(event.target instanceof HTMLInputElement)), { capture: true });
  addEventListener("keydown", (event) => actOnce(event, event.repeat && event.key === "Enter"), { capture: true });
  addEventListener("input", ({ target }) => target instanceof Element && target.classList.add("typed"));
}

/**
 * @param {Failure} failure
 * @param {boolean} [hasPlace] Whether it has to say where it is.
 */
export function sentenceOf({ text, place, cause, remedy }, hasPlace = false) {
  const capital = (/** @type {string} */ words) => words[0].toUpperCase() + words.slice(1) + (/[.?]$/.test(words) ? "" : ".");
  return cause ? [hasPlace ? `${place}: ${cause}.` : capital(cause), ...(remedy ? [capital(remedy)] : [])].join(" ") : text;
}

/** @type {WeakMap<Element, Element>} */
const fieldsOfMarks = new WeakMap();
let marksMade = 0;

/**
 * @param {Element} field Or a group of fields.
 * @param {string} words
 * @param {string} kind The class by which the mark is taken away again.
 */
export function markField(field, words, kind) {
  const name = field.closest("label")?.firstChild?.textContent;
  marksMade += 1;
  const mark = Object.assign(element("p", name ? `${name}: ${words}` : words), { className: `${kind} error`, role: "alert", id: `mark-${marksMade}` });
  (field.closest(".controls") ?? field).append(mark);
  fieldsOfMarks.set(mark, field);
  if (field.matches("input, select")) field.ariaInvalid = "true";
  field.setAttribute("aria-describedby", mark.id);
  for (let fold = field.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null) fold.open = true;
}

/**
 * @param {Element} area A field, or what has fields.
 * @param {string} kind
 */
export function unmark(area, kind) {
  for (const mark of findAll(`.${kind}.error`).filter((it) => area.contains(it) || fieldsOfMarks.get(it) === area)) {
    const field = fieldsOfMarks.get(mark);
    if (field?.getAttribute("aria-describedby") === mark.id) ["aria-invalid", "aria-describedby"].forEach((name) => field.removeAttribute(name));
    mark.remove();
  }
}

/**
 * @param {string} selector
 * @param {(values: Record<string, string>, button: string, form: HTMLFormElement) => unknown} action
 */
export function onSubmit(selector, action) {
  const form = find(selector, HTMLFormElement);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await action(valuesOf(form), event.submitter?.getAttribute("value") ?? "", form)) noteApplied(form);
  });
}

/** @param {HTMLFormElement} form */
export function valuesOf(form) {
  return Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value)]));
}

/**
 * Gives a list these values and labels, unless it has them, and keeps what was chosen.
 * @param {HTMLSelectElement} select
 * @param {string[][]} options
 * @param {string} [usual] What is chosen if nothing else can be.
 */
export function offer(select, options, usual) {
  if (JSON.stringify([...select.options].map(({ value, textContent }) => [value, textContent])) === JSON.stringify(options)) return;
  const chosen = select.length > 1 && options.some(([value]) => value === select.value) ? select.value : usual;
  select.replaceChildren(...options.map(([value, label]) => new Option(label, value, false, value === chosen)));
}

/**
 * Gives each list of nodes within `area` these.
 * @param {string} area
 * @param {Scene["nodes"]} nodes
 */
export function offerNodes(area, nodes) {
  for (const select of document.querySelectorAll(`${area} select.nodes`)) {
    if (!(select instanceof HTMLSelectElement)) continue;
    const none = select.classList.contains("optional") ? [["", "none"]] : [];
    offer(select, [...none, ...nodes.map(({ id, label }) => [id, label])], none.length > 0 ? "" : nodes[select.name === "to" ? 1 : 0]?.id);
  }
}
