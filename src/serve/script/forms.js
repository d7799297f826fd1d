// The forms for a scenario's keys, made from its JSON Schema.
import { button, element, find, findAll } from "../../report/html/script/dom.js";

/**
 * The tables that are always shown, with their titles and the keys that most entries need.
 * @type {Record<string, [string, string[]]>}
 */
const MAIN_TABLES = {
  traffic: ["Flows", ["size", "start", "interval", "count", "priority", "lifetime"]],
  link: ["Settings of links", ["loss"]],
  node: ["Settings of nodes", ["storage"]],
  outage: ["Outages", ["start", "end"]],
};
const MAIN_KEYS = ["duration", "seed"];
/** The page may not name a router, and the picture sets the layout. */
const NOT_IN_FORMS = ["router", "layout", "format_version"];

/** @typedef {(key: string, value: string | null, place: Element) => unknown} Setter */

/**
 * @param {Schema} schema
 * @returns {Schema | undefined}
 */
function tableIn(schema) {
  return schema.properties ? schema : schema.anyOf?.find((it) => it.properties);
}

/**
 * @param {string} key As for `--set`.
 * @param {Schema} schema
 * @param {string} value
 * @param {Setter} set
 */
function fieldFor(key, schema, value, set) {
  const choices = schema.enum ?? (schema.type === "boolean" ? ["true", "false"] : null);
  const options = [...new Set(["", ...(choices ?? []), value])].map((it) => new Option(it, it));
  const input = choices ? document.createElement("select") : document.createElement("input");
  if (choices) input.append(...options);
  Object.assign(input, { name: key, value, title: schema.description ?? "" });
  const label = element("label", key.split(".").at(-1) ?? "", input);
  input.addEventListener("change", () => set(key, input.value.trim() || null, label.parentElement ?? label));
  return label;
}

/**
 * The keys that are needed, usual or set come first, and the others are folded away.
 * @param {string} prefix
 * @param {[string, Schema][]} keys
 * @param {string[]} usual
 * @param {Entry} entry
 * @param {Setter} set
 */
function fieldsFor(prefix, keys, usual, entry, set) {
  const group = (/** @type {boolean} */ isFirst) => {
    const own = keys.filter(([name]) => (usual.includes(name) || name in entry) === isFirst);
    return Object.assign(element("div", ...own.map(([name, schema]) => fieldFor(prefix + name, schema, entry[name] ?? "", set))), { className: "controls" });
  };
  const [first, rest] = [group(true), group(false)];
  return rest.children.length > 0 ? [first, foldedAway(`${prefix}more`, "More keys", rest)] : [first];
}

/**
 * @param {string} name
 * @param {string} summary
 * @param {...HTMLElement} content
 */
function foldedAway(name, summary, ...content) {
  const details = element("details", element("summary", summary), ...content);
  details.dataset.fold = name;
  return details;
}

/**
 * @param {string} name
 * @param {Schema} schema
 * @param {Draft} draft
 * @param {Setter} set
 */
function sectionFor(name, schema, draft, set) {
  const { properties = {}, required = [] } = tableIn(schema) ?? {};
  const [title, usual] = MAIN_TABLES[name] ?? [name, []];
  const [isList, entries, keys] = [!schema.properties, draft.tables[name] ?? [], Object.entries(properties)];
  const about = title === schema.description ? [] : [Object.assign(element("p", `${schema.description}.`), { className: "note" })];
  const section = element("section", element("h2", title), ...about);
  if (!isList) section.append(...fieldsFor(`${name}.`, keys, keys.map(([key]) => key), entries[0] ?? {}, set));
  (isList ? entries : []).forEach((entry, position) => {
    const key = `${name}.${position}`;
    const legend = element("legend", `${key} `, button("Remove", () => set(key, null, section)));
    section.append(element("fieldset", legend, ...fieldsFor(`${key}.`, keys, ["from", "to", ...required, ...usual], entry, set)));
  });
  // A new entry starts with nodes that exist, so that the scenario stays sound if it can.
  const link = draft.contacts?.[0] ?? { from: draft.nodes[0]?.id ?? "1", to: draft.nodes[1]?.id ?? "2" };
  const to = name === "traffic" ? (draft.nodes.findLast(({ id }) => id !== link.from)?.id ?? link.to) : link.to;
  const first = "from" in properties ? `from = ${link.from}, to = ${to}` : "id" in properties ? `id = ${link.from}` : "";
  if (isList) section.append(Object.assign(button("Add", () => set(`${name}.+`, `{${first}}`, section)), { id: `add-${name}` }));
  return section;
}

/**
 * Our errors start with the key that they are about.
 * @param {HTMLElement} host
 * @param {Failure} error
 */
function showInPlace(host, { cause = "", remedy }) {
  const [, key, words] = cause.match(/^`([^`]+)`: (.*)$/s) ?? [];
  const isMeant = (/** @type {string} */ name) => [name, name.replace(".0.", ".")].some((it) => it === key || it.startsWith(`${key}.`));
  const field = findAll("input, select", host).find((it) => key && isMeant(it.getAttribute("name") ?? ""));
  if (!field) return;
  field.ariaInvalid = "true";
  field.closest(".controls")?.append(Object.assign(element("p", `${words}. Help: ${remedy}.`), { className: "error", role: "alert" }));
  for (let fold = field.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null) fold.open = true;
}

/**
 * @param {Schema} schema
 * @param {Draft} draft
 * @param {Setter} set
 */
export function drawForms({ properties = {} }, draft, set) {
  const host = find("#forms", HTMLElement);
  const open = findAll("details[open]", host).map(({ dataset }) => dataset.fold);
  const active = document.activeElement;
  const keys = Object.entries(properties).filter(([name]) => !NOT_IN_FORMS.includes(name));
  const tables = keys.filter(([, schema]) => tableIn(schema));
  const section = (/** @type {[string, Schema]} */ [name, schema]) => sectionFor(name, schema, draft, set);
  const isShown = (/** @type {[string, Schema]} */ [name]) => name in MAIN_TABLES || name in draft.keys;
  const fresh = [
    element("section", element("h2", "The run"), ...fieldsFor("", keys.filter(([, it]) => !tableIn(it)), MAIN_KEYS, draft.keys, set)),
    ...tables.filter(isShown).map(section),
    foldedAway("tables", "More tables", ...tables.filter((it) => !isShown(it)).map(section)),
  ];
  // What is being typed in a field goes over to its twin.
  const typed = active instanceof HTMLInputElement && host.contains(active) ? active : null;
  const twin = fresh.flatMap((part) => findAll("input", part)).find((it) => it.getAttribute("name") === typed?.name);
  if (typed && twin instanceof HTMLInputElement) {
    const known = twin.value;
    twin.value = typed.value;
    twin.addEventListener("blur", () => twin.isConnected && twin.value === typed.value && twin.value !== known && twin.dispatchEvent(new Event("change")));
    typed.addEventListener("change", (event) => event.stopImmediatePropagation(), { capture: true });
  }
  host.replaceChildren(...fresh);
  findAll("details", host).forEach((fold) => fold.toggleAttribute("open", open.includes(fold.dataset.fold)));
  if (typed && twin instanceof HTMLInputElement) {
    twin.focus({ preventScroll: true });
    twin.setSelectionRange(typed.selectionStart, typed.selectionEnd);
  }
  if (draft.error) showInPlace(host, draft.error);
}
