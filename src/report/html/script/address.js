// Keeps the view in the page's address, so that a link, a reload, Back and Forward all lead to it.

/** In milliseconds. Changes of one kind that follow each other so closely are one step for Back. */
const ONE_GESTURE = 600;

/** @typedef {Record<string, string | undefined>} View */

let lastChange = { keys: "", at: -Infinity };

/**
 * @param {string} [fragment]
 * @returns {View}
 */
export function readAddress(fragment = location.hash) {
  return Object.fromEntries(new URLSearchParams(fragment.slice(1)));
}

/**
 * @param {View} view What is empty is left out.
 * @param {boolean} [isStep] Whether Back is to lead to the view before.
 */
export function writeAddress(view, isStep = true) {
  const [before, given] = [readAddress(), Object.entries(view).flatMap(([key, value]) => (value ? [[key, value]] : []))];
  const keys = Object.keys({ ...before, ...view }).filter((key) => (before[key] ?? "") !== (view[key] ?? "")).sort().join();
  if (!keys) return;
  const goesOn = keys === lastChange.keys && /time|from|until/.test(keys) && performance.now() - lastChange.at < ONE_GESTURE;
  if (isStep) lastChange = { keys, at: performance.now() };
  try {
    history[isStep && !goesOn ? "pushState" : "replaceState"](null, "", `#${new URLSearchParams(given)}`);
  } catch {
    // A browser limits how often the address may change, and a sandbox forbids it. The view holds all the same.
  }
}

/** @param {(view: View) => void} show */
export function onAddress(show) {
  addEventListener("popstate", () => {
    lastChange = { keys: "", at: -Infinity };
    show(readAddress());
  });
}

/**
 * The number in an address, if it has one from 0 to `most`.
 * @param {string | undefined} text
 * @param {number} most
 */
export function numberIn(text, most) {
  return text && Number(text) >= 0 && Number(text) <= most ? Number(text) : undefined;
}

/**
 * The period that a view is zoomed to, if it has one that lies within the run.
 * @param {View} view
 * @param {number} end
 */
export function periodIn(view, end) {
  const [from, until] = [numberIn(view.from, end), numberIn(view.until, end)];
  return from !== undefined && until !== undefined && from < until ? { from, until } : null;
}

/**
 * Gives each control the view's value of its name. A list that lacks that value gets its first.
 * @param {Record<string, HTMLInputElement | HTMLSelectElement>} controls
 * @param {View} view
 */
export function setControls(controls, view) {
  for (const [name, control] of Object.entries(controls)) {
    control.value = view[name] ?? "";
    if (control instanceof HTMLSelectElement) control.selectedIndex = Math.max(0, control.selectedIndex);
  }
}
