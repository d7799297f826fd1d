// Saving, and files that change on disk meanwhile.
import { element, find, findAll, onClick, write } from "../../report/html/script/dom.js";
import { ask, choose, client } from "./client.js";
import { handsOff, isTyped, onSubmit } from "./fields.js";

export class Files {
  /** @param {import("./editor.js").Editor} editor */
  constructor(editor) {
    this.editor = editor;
    /** The first scenario that has a file which has changed on disk. */
    this.scenario = -1;
    onSubmit("#save", () => this.save({}));
    onSubmit("#save-as", ({ name }, _, place) => this.save({ name, scenario: editor.which.selectedIndex }, place));
    onClick("#keep-mine", () => this.save({ scenario: this.scenario, overwrite: true }));
    onClick("#load-theirs", () => client.command("reload", { scenario: this.scenario }).then(() => this.lookAtDisk()));
    addEventListener("keydown", (event) => {
      if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      if (event.target instanceof Element && event.target.closest("#forms") && isTyped(event.target)) event.target.dispatchEvent(new Event("change"));
      if (!document.querySelector("dialog[open]")) this.save({});
    });
  }

  /** Asks about what has been typed in the editor but not applied, and gives whether saving is to go on. */
  async settleTyping() {
    await client.queue;
    if (!(await this.editor.settleTyping(["Apply it, and save", "Save without it"]))) return false;
    const refused = findAll("#forms .typed").map((field) => field.getAttribute("name"));
    return refused.length === 0 || Boolean(await choose(`What is typed in ${refused.join(", ")} has been refused.`, ["Save without it"]));
  }

  /**
   * @param {object} body
   * @param {Element} [place]
   */
  save(body, place) {
    return client.whileBusy(async () => {
      const state = (await this.settleTyping()) ? await client.command("save", body, { place, answers: { "Save it all the same": {} } }) : undefined;
      const commands = state?.result?.commands ?? [];
      if (state) find("#saved", HTMLElement).replaceChildren("Saved. ", ...(commands.length > 0 ? ["To repeat it: ", element("code", commands.join("; "))] : []));
      await this.lookAtDisk();
      return state;
    });
  }

  /** @param {Draft[]} drafts */
  show(drafts) {
    const [note, unsaved] = [find("#saved", HTMLElement), drafts.filter(({ saved }) => !saved).map(({ name }) => name)];
    write(note, unsaved.length > 0 ? `Not saved: ${unsaved.join(", ")}.` : "All is saved.");
  }

  async lookAtDisk() {
    /** @type {{scenarios: string[][]}} */
    const { scenarios } = await ask("disk").catch(() => ({ scenarios: [] }));
    await handsOff();
    this.scenario = scenarios.findIndex((paths) => paths.length > 0);
    find("#on-disk", HTMLElement).hidden = this.scenario < 0;
    write(find("#on-disk span", HTMLElement), `Changed on disk: ${scenarios[this.scenario]?.map((path) => path.split("/").at(-1)).join(", ")}.`);
  }
}
