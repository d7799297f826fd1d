// The editor: ties its pictures and forms to the server's draft of one scenario.
import { find, onClick, write } from "../../report/html/script/dom.js";
import { moment } from "../../report/html/script/values.js";
import { drawCanvas, drawContacts, listenToCanvas } from "./canvas.js";
import { choose, client } from "./client.js";
import { isTyped, noteApplied, offer, offerNodes, onSubmit, unmark, valuesOf } from "./fields.js";
import { Forms } from "./forms.js";

/**
 * The position of a contact that is just like `wanted`: at `usual` if it is still there.
 * @param {Draft} draft
 * @param {Contact} wanted
 * @param {number} [usual]
 */
function positionOf({ contacts }, wanted, usual = -1) {
  const isLike = (/** @type {Contact | undefined} */ it) => Object.entries(wanted).every(([key, value]) => it?.[/** @type {keyof Contact} */ (key)] === value);
  const position = isLike(contacts?.[usual]) ? usual : (contacts ?? []).findIndex(isLike);
  return position < 0 ? undefined : position;
}

export class Editor {
  /** @param {Schema} schema */
  constructor(schema) {
    this.schema = schema;
    /** @type {Draft[]} */
    this.drafts = [];
    this.which = find("#edited", HTMLSelectElement);
    this.form = find("#contact", HTMLFormElement);
    this.nodes = find("#naming [name=id]", HTMLSelectElement);
    this.list = find("#contact-list", HTMLSelectElement);
    /** @type {{scenario: number, forms: Forms} | undefined} */
    this.made = undefined;
    /**
     * The chosen contact, and where it was.
     * @type {{contact: Contact, position: number} | undefined}
     */
    this.chosen = undefined;
    /** @type {[string, string][]} */
    this.rows = [];
    /** What applies each form, and gives whether it was taken. */
    this.appliers = { "#contact": () => this.applyContact("keep"), "#naming": () => this.applyName() };
    onSubmit("#contact", (_, action) => this.applyContact(action));
    onSubmit("#naming", () => this.applyName());
    this.list.addEventListener("change", () => this.turnToContact(this.list.value ? Number(this.list.value) : undefined));
    this.nodes.addEventListener("change", () => this.chooseNode(this.nodes.value));
    this.which.addEventListener("change", async (event) => {
      if (this.typedForms().length === 0) return;
      event.stopImmediatePropagation();
      const wanted = this.which.selectedIndex;
      this.which.selectedIndex = this.made?.scenario ?? 0;
      if (!(await this.settleTyping(["Apply it", "Drop it"]))) return;
      this.dropTyping();
      Object.assign(this.which, { selectedIndex: wanted }).dispatchEvent(new Event("change"));
    });
    onClick("#add-node", () => {
      const turn = this.draft.nodes.length * 2.4;
      this.edit("place", { x: 0.5 - 0.45 * Math.cos(turn), y: 0.5 - 0.45 * Math.sin(turn) });
    });
    onClick("#remove-node", () => this.removeNode(this.nodes.value));
    listenToCanvas({
      add: (x, y) => this.edit("place", { x, y }),
      move: (id, x, y) => this.edit("place", { id, x, y }),
      choose: (id) => this.pairNode(id),
      remove: (id) => this.removeNode(id),
    });
  }

  get draft() {
    return this.drafts[this.which.selectedIndex];
  }

  /**
   * @param {string} name
   * @param {object | (() => object | undefined)} body
   * @param {import("./client.js").Handling} [handling]
   */
  edit(name, body, handling) {
    const scenario = this.which.selectedIndex;
    const late = () => {
      const made = body instanceof Function ? body() : body;
      return made && { ...made, scenario };
    };
    return client.command(name, body instanceof Function ? late : { ...body, scenario }, handling);
  }

  typedForms() {
    return Object.entries(this.appliers).filter(([selector]) => document.querySelector(`${selector} .typed`));
  }

  /**
   * Asks about each form that has been filled in but not applied, and gives whether to go on.
   * @param {[string, string]} answers The first applies it.
   */
  async settleTyping(answers, forms = this.typedForms()) {
    for (const [selector, apply] of forms) {
      const answer = await choose(`The form “${find(selector, HTMLElement).ariaLabel}” has been filled in, but not applied.`, answers);
      if (!answer || (answer === answers[0] && !(await apply()))) return false;
    }
    return true;
  }

  dropTyping() {
    Object.keys(this.appliers).forEach((selector) => noteApplied(find(selector, HTMLElement)));
  }

  /** @param {number | undefined} position */
  async turnToContact(position) {
    const [contact, forms] = [this.draft.contacts?.[position ?? -1], this.typedForms().filter(([it]) => it === "#contact")];
    if (forms.length > 0 && !(await this.settleTyping(["Apply it", "Drop it"], forms))) this.drawPictures();
    else this.chooseContact(contact && positionOf(this.draft, contact, position));
  }

  /** @param {string} id */
  removeNode(id) {
    const answers = { "Remove those too": { with_entries: true }, "Keep them": {} };
    if (id) this.edit("remove_node", { id }, { place: find("#naming", HTMLElement), answers });
  }

  async applyName() {
    const form = find("#naming", HTMLFormElement);
    const isTaken = await this.edit("name_node", valuesOf(form), { place: form });
    if (isTaken) noteApplied(form);
    return isTaken;
  }

  /**
   * The position of the chosen contact's way back, if the plan has one that is the same in all else.
   * @param {Contact} contact
   */
  twinOf(contact) {
    return positionOf(this.draft, { ...contact, from: contact.to, to: contact.from });
  }

  /** @param {string} action */
  async applyContact(action) {
    const [{ both_ways, ...values }, chosen] = [valuesOf(this.form), this.chosen];
    const body = () => {
      const [index, twin] = chosen ? [positionOf(this.draft, chosen.contact, chosen.position), both_ways ? this.twinOf(chosen.contact) : undefined] : [];
      if (chosen && index === undefined) return undefined;
      return action === "remove" ? { index, twin } : { ...values, index, twin, both_ways: Boolean(both_ways) };
    };
    const isTaken = await this.edit(action === "remove" ? "remove_contact" : "contact", body, { place: this.form });
    if (isTaken) this.chooseContact(undefined);
    return isTaken;
  }

  /** @param {Record<string, string>} values */
  fill(values) {
    for (const [name, value] of Object.entries(values)) Object.assign(find(`[name=${name}]`, HTMLElement, this.form), { value });
  }

  /**
   * A second node after a first gives the two a row on the timeline.
   * @param {string} id
   */
  pairNode(id) {
    const first = this.nodes.value;
    if (first && first !== id) {
      this.rows.unshift([first, id]);
      this.chooseContact(undefined);
      this.fill({ from: first, to: id });
    }
    this.chooseNode(first ? "" : id);
  }

  /** @param {string} id */
  chooseNode(id) {
    this.nodes.value = id;
    noteApplied(find("#naming", HTMLElement));
    unmark(find("#naming", HTMLElement), "refusal");
    this.drawPictures();
  }

  /** @param {number | undefined} position */
  chooseContact(position) {
    const contact = position === undefined ? undefined : this.draft.contacts?.[position];
    this.chosen = contact && { contact, position: position ?? 0 };
    if (contact) {
      this.fill({ ...contact });
      find("[name=both_ways]", HTMLInputElement, this.form).checked = this.twinOf(contact) !== undefined;
    }
    noteApplied(this.form);
    unmark(this.form, "refusal");
    this.drawPictures();
  }

  drawPictures() {
    const [{ draft, chosen }, node, name] = [this, this.nodes.value, find("#naming [name=name]", HTMLInputElement)];
    const position = chosen && positionOf(draft, chosen.contact, chosen.position);
    // If another tab has changed it, what is being typed for it must not become a new contact unasked.
    if (position === undefined && !this.form.querySelector(".typed")) this.chosen = undefined;
    if (!isTyped(name)) name.value = draft.nodes.find(({ id }) => id === node)?.name ?? "";
    for (const control of [name, find("#remove-node", HTMLButtonElement), find("#rename", HTMLButtonElement)]) control.disabled = !node;
    write(find("[value=keep]", HTMLElement, this.form), this.chosen ? "Change" : "Add");
    find("[value=remove]", HTMLButtonElement, this.form).disabled = !this.chosen;
    const words = (/** @type {Contact} */ { from, to, start, end }) => `${from} → ${to}, ${moment(Number(start))} to ${moment(Number(end))}`;
    offer(this.list, [["", "a new one"], ...(draft.contacts ?? []).map((contact, at) => [String(at), words(contact)])]);
    this.list.value = String(position ?? "");
    drawCanvas(draft, node);
    drawContacts(draft, this.rows, node, position, {
      draw: (from, to, start, end) => {
        this.chooseContact(undefined);
        this.fill({ from, to, start: String(start), end: String(end) });
        this.form.requestSubmit();
      },
      choose: (index) => this.turnToContact(index),
    });
  }

  /** @param {Draft[]} drafts */
  show(drafts) {
    this.drafts = drafts;
    offer(this.which, drafts.map(({ name }, at) => [String(at), name]), "0");
    this.draw();
  }

  draw() {
    const [draft, scenario] = [this.draft, this.which.selectedIndex];
    if (!draft) return;
    if (this.made?.scenario !== scenario) {
      /** @type {import("./forms.js").Setter} */
      const set = (key, value, place) => this.edit("set", () => (key() === undefined ? undefined : { key: key(), value }), { place });
      [this.made, this.chosen, this.rows] = [{ scenario, forms: new Forms(this.schema, draft, set) }, undefined, []];
      // What was typed for one scenario must never go into another.
      this.dropTyping();
    }
    this.made.forms.update(draft);
    offerNodes("#editor", draft.nodes);
    write(find("#text", HTMLElement), draft.text);
    if (!find("#editor", HTMLElement).hidden) this.drawPictures();
  }
}
