// The forms for a scenario's keys, made from its JSON Schema. A field is made once, and then only given its value.
import { button, element, find, findAll } from "../../report/html/script/dom.js";
import { isTyped, markField, noteApplied, sentenceOf, unmark } from "./fields.js";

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

/**
 * The key is asked for when the change is sent, since entries may have moved by then. It is `undefined` if its entry has gone.
 * @typedef {(key: () => string | undefined, value: string | null, place: Element) => Promise<unknown>} Setter
 */

/**
 * @param {Schema} schema
 * @returns {Schema | undefined}
 */
function tableIn(schema) {
  return schema.properties ? schema : schema.anyOf?.find((it) => it.properties);
}

/**
 * @param {string} summary
 * @param {...HTMLElement} content
 */
function foldedAway(summary, ...content) {
  return /** @type {HTMLDetailsElement} */ (element("details", element("summary", summary), ...content));
}

/** The fields of one table. The keys that are needed, usual or set come first, and the others are folded away. */
class Fields {
  /**
   * @param {[string, Schema][]} keys
   * @param {string[]} usual
   * @param {Entry} entry
   * @param {Setter} set
   */
  constructor(keys, usual, entry, set) {
    this.entry = entry;
    this.inputs = new Map(keys.map(([name, schema]) => [name, this.fieldFor(name, schema, set)]));
    const group = (/** @type {boolean} */ isFirst) => {
      const own = [...this.inputs].filter(([name]) => (usual.includes(name) || name in entry) === isFirst);
      return Object.assign(element("div", ...own.map(([name, input]) => element("label", name, input))), { className: "controls" });
    };
    const [first, rest] = [group(true), group(false)];
    this.parts = rest.children.length > 0 ? [first, foldedAway("More keys", rest)] : [first];
  }

  /**
   * @param {string} name
   * @param {Schema} schema
   * @param {Setter} set
   */
  fieldFor(name, schema, set) {
    const choices = schema.enum ?? (schema.type === "boolean" ? ["true", "false"] : null);
    const input = choices ? document.createElement("select") : document.createElement("input");
    input.append(...(choices ? ["", ...choices] : []).map((it) => new Option(it, it)));
    input.title = schema.description ?? "";
    const revert = () => {
      noteApplied(input);
      unmark(input, "refusal");
      this.show(name, input);
    };
    input.addEventListener("change", async () => {
      // Ctrl-S has applied it already if the browser tells of it only now.
      if (!isTyped(input)) return;
      const [typed, text] = [input.value, input.value.trim()];
      // Where only a text will do, one that looks like a number is still a text.
      const value = schema.type === "string" && /^([\d+[{-]|true$|false$)/.test(text) ? JSON.stringify(text) : text;
      const isTaken = await set(() => (input.isConnected ? input.name : undefined), value || null, input);
      if (isTaken && input.value === typed) revert();
    });
    input.addEventListener("blur", () => input.value === (this.entry[name] ?? "") && revert());
    input.addEventListener("keydown", (event) => event instanceof KeyboardEvent && event.key === "Escape" && revert());
    return input;
  }

  /**
   * @param {string} name
   * @param {HTMLInputElement | HTMLSelectElement} input
   */
  show(name, input) {
    const value = this.entry[name] ?? "";
    if (input instanceof HTMLSelectElement && ![...input.options].some((it) => it.value === value)) input.add(new Option(value, value));
    if (!isTyped(input) && input.value !== value) input.value = value;
  }

  /**
   * How many keys `entry` has otherwise, not counting those that are being typed here.
   * @param {Entry} entry
   */
  differencesFrom(entry) {
    return [...this.inputs].filter(([name, input]) => entry[name] !== this.entry[name] && !isTyped(input)).length;
  }

  /**
   * @param {string} prefix What comes before each key, as for `--set`.
   * @param {Entry} entry
   */
  update(prefix, entry) {
    const before = this.entry;
    this.entry = entry;
    for (const [name, input] of this.inputs) {
      input.name = prefix + name;
      this.show(name, input);
      if (name in entry && !(name in before)) input.closest("details")?.setAttribute("open", "");
    }
  }
}

/** A table, or a list of them. */
class Section {
  /**
   * @param {string} name
   * @param {Schema} schema
   * @param {Draft} draft
   * @param {Setter} set
   */
  constructor(name, schema, draft, set) {
    const { properties = {}, required = [] } = tableIn(schema) ?? {};
    const [title, usual] = MAIN_TABLES[name] ?? [name, []];
    this.name = name;
    this.draft = draft;
    this.set = set;
    this.keys = Object.entries(properties);
    this.usual = ["from", "to", ...required, ...usual];
    /** @type {{box: HTMLFieldSetElement, fields: Fields}[]} */
    this.entries = [];
    this.single = schema.properties && new Fields(this.keys, Object.keys(properties), draft.tables[name]?.[0] ?? {}, set);
    const about = title === schema.description ? [] : [Object.assign(element("p", `${schema.description}.`), { className: "note" })];
    this.host = element("section", element("h2", title), ...about, ...(this.single?.parts ?? []));
    this.host.setAttribute("data-table", name);
    const add = () => set(() => `${name}.+`, `{${this.firstKeys()}}`, this.host);
    const toggle = () => set(() => name, name in this.draft.keys ? null : "{}", this.host);
    this.button = this.host.appendChild(Object.assign(button("Add", this.single ? toggle : add), { id: `add-${name}` }));
  }

  /** A new entry starts with nodes that exist, so that the scenario stays sound if it can. */
  firstKeys() {
    const [{ contacts, nodes }, has] = [this.draft, (/** @type {string} */ key) => this.keys.some(([name]) => name === key)];
    const link = contacts?.[0] ?? { from: nodes[0]?.id ?? "1", to: nodes[1]?.id ?? "2" };
    const to = this.name === "traffic" ? (nodes.findLast(({ id }) => id !== link.from)?.id ?? link.to) : link.to;
    return has("from") ? `from = ${link.from}, to = ${to}` : has("id") ? `id = ${link.from}` : "";
  }

  /** @param {Entry} entry */
  formFor(entry) {
    const [box, fields] = [document.createElement("fieldset"), new Fields(this.keys, this.usual, entry, this.set)];
    const remove = button("Remove", () => this.set(() => (box.isConnected ? box.name : undefined), null, this.host));
    box.append(element("legend", element("span"), " ", remove), ...fields.parts);
    return { box, fields };
  }

  /** @param {Draft} draft */
  update(draft) {
    const [entries, old] = [draft.tables[this.name] ?? [], [...this.entries]];
    if (this.name in draft.keys && !(this.name in this.draft.keys)) this.host.closest("details")?.setAttribute("open", "");
    this.draft = draft;
    if (this.single) {
      this.button.textContent = this.name in draft.keys ? "Remove the table" : "Add the table with its defaults";
      return this.single.update(`${this.name}.`, entries[0] ?? {});
    }
    // When entries come or go, a form stays with its own entry, and so does what is being typed in it.
    const isOneEdit = entries.length === old.length && old.reduce((sum, { fields }, at) => sum + fields.differencesFrom(entries[at]), 0) <= 1;
    const own = entries.map((entry) => {
      const at = isOneEdit ? 0 : old.findIndex(({ fields }) => JSON.stringify(fields.entry) === JSON.stringify(entry));
      return at < 0 ? this.formFor(entry) : old.splice(0, at + 1)[at];
    });
    for (const { box } of this.entries.filter((it) => !own.includes(it))) {
      // An Enter that was meant for the field must not press a button.
      if (box.contains(document.activeElement)) Object.assign(this.host, { tabIndex: -1 }).focus({ preventScroll: true });
      box.remove();
    }
    this.entries = own;
    own.reduceRight((/** @type {Element} */ next, { box, fields }, position) => {
      if (!box.isConnected) next.before(box);
      find("legend span", HTMLElement, box).textContent = box.name = `${this.name}.${position}`;
      fields.update(`${box.name}.`, entries[position]);
      return box;
    }, this.button);
    return undefined;
  }
}

export class Forms {
  /**
   * @param {Schema} schema
   * @param {Draft} draft
   * @param {Setter} set
   */
  constructor({ properties = {} }, draft, set) {
    const keys = Object.entries(properties).filter(([name]) => !NOT_IN_FORMS.includes(name));
    this.host = find("#forms", HTMLElement);
    this.set = set;
    this.top = new Fields(keys.filter(([, it]) => !tableIn(it)), MAIN_KEYS, draft.keys, set);
    this.sections = keys.filter(([, it]) => tableIn(it)).map(([name, schema]) => new Section(name, schema, draft, set));
    const hosts = (/** @type {boolean} */ isShown) => this.sections.filter(({ name }) => (name in MAIN_TABLES || name in draft.keys) === isShown).map(({ host }) => host);
    this.host.replaceChildren(element("section", element("h2", "The run"), ...this.top.parts), ...hosts(true), foldedAway("More tables", ...hosts(false)));
  }

  /** @param {Draft} draft */
  update(draft) {
    this.top.update("", draft.keys);
    this.sections.forEach((section) => section.update(draft));
    unmark(this.host, "mistake");
    const mistakes = draft.isBlank ? [] : draft.mistakes;
    const lines = mistakes.map((mistake) => {
      const field = this.fieldOf(mistake.place ?? "");
      if (field) markField(field, sentenceOf(mistake), "mistake");
      const remove = button("Remove it", () => this.set(() => mistake.place, null, this.host));
      return element("p", sentenceOf(mistake, true), ...(mistake.cause === "unknown key" ? [" ", remove] : []));
    });
    find("#draft-problem", HTMLElement).replaceChildren(...(draft.isBlank ? ["It needs a contact before it can run."] : lines));
  }

  /**
   * The field of a key, or else the nearest group that has it. A single table is the first of its list.
   * @param {string} key
   */
  fieldOf(key) {
    const [table, ...rest] = key.split(".");
    const groups = [[table, ...rest], [table, "0", ...rest]].flatMap((steps) => steps.map((_, at) => steps.slice(0, at + 1).join(".")));
    const all = findAll("[name], [data-table]", this.host).filter((it) => groups.includes(it.getAttribute("name") ?? it.dataset.table ?? ""));
    return all.find((it) => it.matches("input, select")) ?? all.at(-1);
  }
}
