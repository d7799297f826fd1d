// The editor: ties its pictures and forms to the server's draft of one scenario.
import { element, find, findAll, onClick } from "../../report/html/script/dom.js";
import { drawCanvas, drawContacts } from "./canvas.js";
import { client, offerNodes, onSubmit } from "./client.js";
import { drawForms } from "./forms.js";

export class Editor {
  /** @param {Schema} schema */
  constructor(schema) {
    this.schema = schema;
    /** @type {Draft[]} */
    this.drafts = [];
    this.which = find("#edited", HTMLSelectElement);
    this.form = find("#contact", HTMLFormElement);
    this.node = "";
    /** @type {number | null} */
    this.contact = null;
    /** @type {[string, string][]} */
    this.rows = [];
    this.which.addEventListener("change", () => {
      [this.node, this.contact, this.rows] = ["", null, []];
      this.draw();
    });
    onSubmit("#contact", async (values, action) => {
      const [index, both_ways] = [this.contact, this.contact === null && Boolean(values.both_ways)];
      const [name, body] = action === "remove" ? ["remove_contact", { index }] : ["contact", { ...values, index, both_ways }];
      if (await this.edit(name, body, this.form)) this.chooseContact(null);
    });
    for (const selector of ["#save", "#save-as"]) {
      onSubmit(selector, async (values, _, form) => {
        const { commands } = (await this.edit("save", values, form))?.result ?? {};
        const repeat = commands?.length ? ["To repeat it: ", element("code", commands.join("; "))] : [];
        if (commands) find("#saved", HTMLElement).replaceChildren("Saved. ", ...repeat);
      });
    }
    onClick("#add-node", () => {
      const turn = this.drafts[this.which.selectedIndex].nodes.length * 2.4;
      this.edit("place", { x: 0.5 - 0.45 * Math.cos(turn), y: 0.5 - 0.45 * Math.sin(turn) });
    });
    onClick("#remove-node", () => {
      const id = this.node;
      [this.node, this.contact] = ["", null];
      this.edit("remove_node", { id });
    });
  }

  /**
   * @param {string} name
   * @param {object} body
   * @param {Element} [place]
   */
  edit(name, body, place) {
    return client.command(name, { ...body, scenario: this.which.selectedIndex }, place);
  }

  /** @param {Draft[]} drafts */
  show(drafts) {
    const chosen = Math.max(0, this.which.selectedIndex);
    // Another tab or a script may have moved it.
    if (JSON.stringify(drafts[chosen].contacts) !== JSON.stringify(this.drafts[chosen]?.contacts)) this.contact = null;
    this.drafts = drafts;
    this.which.replaceChildren(...drafts.map(({ name, saved }, at) => new Option(saved ? name : `${name} (not saved)`, String(at), false, at === chosen)));
    this.draw();
  }

  /** @param {Record<string, string>} values */
  fill(values) {
    for (const [name, value] of Object.entries(values)) Object.assign(find(`[name=${name}]`, HTMLElement, this.form), { value });
  }

  /** @param {string} id */
  chooseNode(id) {
    if (this.node && this.node !== id) {
      this.rows.unshift([this.node, id]);
      this.fill({ from: this.node, to: id });
    }
    this.node = this.node ? "" : id;
    this.drawPictures();
  }

  /** @param {number | null} index */
  chooseContact(index) {
    this.contact = index;
    if (index !== null) this.fill({ ...this.drafts[this.which.selectedIndex].contacts?.[index] });
    this.drawPictures();
  }

  drawPictures() {
    const draft = this.drafts[this.which.selectedIndex];
    find("#remove-node", HTMLButtonElement).disabled = !this.node;
    find("[value=keep]", HTMLElement, this.form).textContent = this.contact === null ? "Add" : "Change";
    findAll("[value=remove]", this.form).forEach((it) => it.toggleAttribute("disabled", this.contact === null));
    findAll("[name=both_ways]", this.form).forEach((it) => it.toggleAttribute("disabled", this.contact !== null));
    drawCanvas(draft, this.node, {
      add: (x, y) => this.edit("place", { x, y }),
      move: (id, x, y) => this.edit("place", { id, x, y }),
      choose: (id) => this.chooseNode(id),
    });
    drawContacts(draft, this.rows, this.node, this.contact, {
      draw: (from, to, start, end) => {
        this.chooseContact(null);
        this.fill({ from, to, start: String(start), end: String(end) });
        this.form.requestSubmit();
      },
      choose: (index) => this.chooseContact(index),
    });
  }

  draw() {
    const draft = this.drafts[this.which.selectedIndex];
    if (!draft || find("#editor", HTMLElement).hidden) return;
    offerNodes("#editor", draft.nodes);
    find("#saved", HTMLElement).textContent = draft.saved ? "" : "There are changes that have not been saved.";
    const isEmpty = draft.contacts?.length === 0;
    find("#draft-problem", HTMLElement).textContent = isEmpty && draft.error ? "It needs a contact before it can run." : (draft.error?.text ?? "");
    find("#text", HTMLElement).textContent = draft.text;
    this.drawPictures();
    drawForms(this.schema, draft, (key, value, place) => this.edit("set", { key, value }, place));
  }
}
