// Makes elements. Text only ever goes in as text, never as markup.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @param {ParentNode} [within]
 * @returns {T}
 */
export function find(selector, kind, within = document) {
  const found = within.querySelector(selector);
  if (!(found instanceof kind)) throw new Error(`the page has no ${selector}`);
  return found;
}

/**
 * @param {string} selector
 * @param {ParentNode} [within]
 */
export function findAll(selector, within = document) {
  return [...within.querySelectorAll(selector)].filter((found) => found instanceof HTMLElement);
}

/**
 * @param {string} selector
 * @param {() => unknown} action
 */
export function onClick(selector, action) {
  find(selector, HTMLElement).addEventListener("click", action);
}

/**
 * @param {string} tag
 * @param {...(Node | string)} children
 */
export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/**
 * The head and the body of a table.
 * @param {string[]} headings
 * @param {HTMLElement[][]} rows
 */
export function tableParts(headings, rows) {
  const head = element("thead", element("tr", ...headings.map((text) => element("th", text))));
  return [head, element("tbody", ...rows.map((row) => element("tr", ...row)))];
}

/**
 * @param {string} label
 * @param {() => void} action
 */
export function button(label, action) {
  const made = Object.assign(element("button", label), { type: "button" });
  made.addEventListener("click", action);
  return made;
}

/**
 * Adds an SVG element to `parent`.
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string} [text]
 */
export function shape(parent, tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.textContent = text;
  return parent.appendChild(made);
}

/**
 * Adds text that is cut to fit `room` pixels. The middle goes, since names tend to differ at their ends. Its tooltip has the whole.
 * @param {Element} parent
 * @param {Record<string, string | number>} attributes
 * @param {string} text
 * @param {number} room
 */
export function caption(parent, attributes, text, room) {
  const [characters, isCut] = [[...text], textWidth(text) > room];
  const cutTo = (/** @type {number} */ half) => `${characters.slice(0, half).join("")}…${characters.slice(characters.length - half).join("")}`;
  let half = Math.min(100, characters.length >> 1);
  while (isCut && half > 0 && textWidth(cutTo(half)) > room) half -= 1;
  const made = shape(parent, "text", attributes, isCut ? cutTo(half) : text);
  if (isCut) shape(made, "title", {}, text);
}

const ruler = document.createElement("canvas").getContext("2d");
if (ruler) ruler.font = "12px system-ui, sans-serif";

/** @param {string} text */
export function textWidth(text) {
  return ruler ? ruler.measureText(text).width : text.length * 7;
}

/**
 * The lines of a text, broken between words where it can be.
 * @param {string} text
 * @param {number} room
 */
export function wrapped(text, room) {
  const lines = [""];
  for (const part of text.split(/(?<= )/).flatMap((word) => (textWidth(word) > room ? [...word] : [word]))) {
    if (lines.at(-1) && textWidth(`${lines.at(-1)}${part}`.trimEnd()) > room) lines.push("");
    lines[lines.length - 1] += part;
  }
  return lines.map((line) => line.trimEnd());
}

/**
 * Sets a text only if it is new, since a button whose text is replaced between press and release loses the click.
 * @param {Element} target
 * @param {string} text
 */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * Replaces what `host` holds with an empty drawing.
 * @param {Element} host
 * @param {string} description
 */
export function emptyDrawing(host, description) {
  host.replaceChildren();
  return shape(host, "svg", { role: "img", "aria-label": description });
}

/**
 * Lays out a legend from `top` down, and sets the drawing's size to end below it.
 * @param {Element} svg
 * @param {[string, string][]} entries The class and the meaning of each. One with no class has no sample.
 * @param {number} width
 * @param {number} top
 */
export function finishWithLegend(svg, entries, width, top) {
  let [x, y] = [2, top + 10];
  for (const [style, meaning] of entries) {
    const indent = style ? 23 : 0;
    const room = indent + 15 + textWidth(meaning);
    if (x > 2 && x + room - 12 > width) [x, y] = [2, y + 18];
    const isLine = /way|link|line|late|cursor/.test(style);
    if (style) shape(svg, "path", { class: style, d: isLine ? `M${x} ${y}h18` : `M${x} ${y - 5}h18v10h-18z` });
    const lines = wrapped(meaning, width - x - indent - 1);
    lines.forEach((line, at) => shape(svg, "text", { class: "faint", x: x + indent, y: y + 4 + 16 * at }, line));
    [x, y] = [x + room, y + 16 * (lines.length - 1)];
  }
  svg.setAttribute("viewBox", `0 0 ${width} ${y + 10}`);
}
