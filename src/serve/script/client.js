// Talks to the server, and shows its refusals where they belong.
import { element, find } from "../../report/html/script/dom.js";

const token = new URLSearchParams(location.search).get("token") ?? "";

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
async function request(path, options) {
  const response = await fetch(`/api/${path}`, { ...options, headers: { Authorization: `Bearer ${token}` } });
  const answer = await response.json().catch(() => ({ error: { text: response.statusText } }));
  if (!response.ok) throw new Error(answer.error.text);
  return answer;
}

/**
 * @param {string} name
 * @param {Record<string, string>} [parameters]
 */
export function ask(name, parameters = {}) {
  return request(`${name}?${new URLSearchParams(parameters)}`);
}

/** @param {unknown} error */
export function wordsOf(error) {
  return error instanceof TypeError ? "The server does not answer." : error instanceof Error ? error.message : String(error);
}

export const client = {
  /** How many commands have not been answered yet. */
  pending: 0,
  /** @type {(state: State) => Promise<void>} */
  onState: async () => {},

  /**
   * Gives `undefined` if it is refused.
   * @param {string} name
   * @param {object} [body]
   * @param {Element} [place] Where a refusal is shown.
   * @returns {Promise<State | undefined>}
   */
  async command(name, body = {}, place = find("#bar .controls", HTMLElement)) {
    document.querySelectorAll(".refusal").forEach((old) => old.remove());
    this.pending += 1;
    document.body.ariaBusy = "true";
    try {
      const state = await request(name, { method: "POST", body: JSON.stringify(body) });
      await this.onState(state);
      return state;
    } catch (error) {
      place.append(Object.assign(element("p", wordsOf(error)), { className: "refusal error", role: "alert" }));
      return undefined;
    } finally {
      this.pending -= 1;
      document.body.ariaBusy = String(this.pending > 0);
    }
  },
};

/**
 * @param {string} selector
 * @param {(values: Record<string, string>, button: string, form: HTMLFormElement) => unknown} action
 */
export function onSubmit(selector, action) {
  const form = find(selector, HTMLFormElement);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const values = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value)]));
    action(values, event.submitter?.getAttribute("value") ?? "", form);
  });
}

/**
 * Gives each list of nodes within `area` these, and keeps what was chosen.
 * @param {string} area
 * @param {Scene["nodes"]} nodes
 */
export function offerNodes(area, nodes) {
  for (const select of document.querySelectorAll(`${area} select.nodes`)) {
    if (!(select instanceof HTMLSelectElement)) continue;
    const chosen = (select.options.length > 1 && select.value) || nodes[select.name === "to" ? 1 : 0]?.id;
    select.replaceChildren(...nodes.map(({ id, label }) => new Option(label, id, false, id === chosen)));
  }
}
