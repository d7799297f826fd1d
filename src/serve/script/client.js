// Talks to the server: one command at a time, each once, with its refusal shown where it belongs.
import { button, element, find, findAll } from "../../report/html/script/dom.js";
import { handsOff, markField, sentenceOf, unmark } from "./fields.js";

const token = new URLSearchParams(location.search).get("token") ?? "";
/** In seconds. Work that takes longer goes on, and the page shows its progress. */
const WAIT = 0.2;
const [DOUBTED, OUTDATED] = [409, 412];

class Refused extends Error {
  /**
   * @param {number} status
   * @param {Failure[]} failures
   */
  constructor(status, failures) {
    super(failures[0].text);
    this.status = status;
    this.failures = failures;
  }
}

/**
 * @param {string} name
 * @param {Record<string, string>} [parameters]
 * @param {object} [body] With it, the request is a command.
 */
export async function ask(name, parameters = {}, body = undefined) {
  const options = body && { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(`/api/${name}?${new URLSearchParams(parameters)}`, { ...options, headers: { Authorization: `Bearer ${token}` } });
  const answer = await response.json().catch(() => ({ error: { text: response.statusText } }));
  if (!response.ok) throw new Refused(response.status, [answer.error, ...(answer.other_errors ?? [])]);
  return answer;
}

/** @param {unknown} error */
export function wordsOf(error) {
  return error instanceof TypeError ? "The server does not answer." : error instanceof Error ? error.message : String(error);
}

/**
 * Asks the user, and gives the answer, or an empty text for none.
 * @param {string} question
 * @param {string[]} answers
 * @returns {Promise<string>}
 */
export function choose(question, answers) {
  const dialog = find("#question", HTMLDialogElement);
  find("p", HTMLElement, dialog).textContent = question;
  return new Promise((resolve) => {
    // The event of its closing comes late, and the page would seem idle meanwhile.
    const give = (/** @type {string} */ answer) => {
      dialog.close();
      client.showBusy();
      resolve(answer);
    };
    const buttons = [...answers, ""].map((answer) => button(answer || "Cancel", () => give(answer)));
    find(".controls", HTMLElement, dialog).replaceChildren(...buttons);
    dialog.oncancel = () => give("");
    dialog.showModal();
    buttons.at(-1)?.focus();
    client.showBusy();
  });
}

/**
 * @param {Element} place
 * @param {Failure[]} failures
 */
export function showRefusal(place, failures) {
  for (const failure of failures) {
    const field = place.matches("input, select") ? place : findAll("input, select", place).find((it) => it.getAttribute("name") === failure.place);
    if (field) markField(field, sentenceOf(failure), "refusal");
    else place.append(Object.assign(element("p", sentenceOf(failure, true)), { className: "refusal error", role: "alert" }));
  }
}

/**
 * @typedef {object} Handling
 * @property {Element} [place] The form or the field at which a refusal is shown.
 * @property {Record<string, object>} [answers] If the server has doubts: what the user can say, and what each adds to the body.
 */

export const client = {
  /** How many commands have not been answered yet. */
  pending: 0,
  isReplaying: false,
  /** The revision of the scenarios that the page shows. */
  revision: -1,
  /** @type {Promise<unknown>} */
  queue: Promise.resolve(),
  /** @type {(state: State) => Promise<void>} */
  onState: async () => {},

  showBusy() {
    document.body.ariaBusy = String((this.pending > 0 || this.isReplaying || this.revision < 0) && !find("#question", HTMLDialogElement).open);
  },

  /**
   * @template T
   * @param {() => Promise<T>} work
   */
  whileBusy(work) {
    this.pending += 1;
    this.showBusy();
    return work().finally(() => {
      this.pending -= 1;
      this.showBusy();
    });
  },

  /**
   * Gives `undefined` if it is refused.
   * @param {string} name
   * @param {object | (() => object | undefined)} [body] One that depends on positions in a scenario is made when it is sent.
   * @param {Handling} [handling]
   * @returns {Promise<State | undefined>}
   */
  command(name, body = {}, handling = {}) {
    const answer = this.whileBusy(() => this.queue.then(() => this.send(name, body, handling, null)));
    this.queue = answer;
    return answer;
  },

  /**
   * @param {string} name
   * @param {object | (() => object | undefined)} body
   * @param {Handling} handling
   * @param {object | null} agreed What the user has said to the server's doubts.
   * @returns {Promise<State | undefined>}
   */
  async send(name, body, handling, agreed) {
    const { place = find("#bar", HTMLElement), answers = { "Go ahead": {} } } = handling;
    const clear = () => [place, find("#bar", HTMLElement)].forEach((it) => unmark(it, "refusal"));
    try {
      const made = body instanceof Function ? body() : body;
      if (!made) throw new Error("That has been changed or removed meanwhile.");
      const parameters = { wait: String(WAIT), careful: String(!agreed), ...(body instanceof Function && { revision: String(this.revision) }) };
      const state = await ask(name, parameters, { ...made, ...agreed });
      await this.onState(state);
      clear();
      return state;
    } catch (error) {
      const failures = error instanceof Refused ? error.failures : [{ text: wordsOf(error) }];
      await handsOff();
      if (error instanceof Refused && error.status === OUTDATED) {
        return ask("state").then(this.onState).then(() => this.send(name, body, handling, agreed), () => undefined);
      } else if (error instanceof Refused && error.status === DOUBTED) {
        const answer = await choose(sentenceOf({ text: "", cause: failures[0].cause }), Object.keys(answers));
        return answer ? this.send(name, body, handling, answers[answer]) : undefined;
      }
      clear();
      find("#done", HTMLElement).textContent = "";
      showRefusal(place.isConnected ? place : find("#bar", HTMLElement), failures);
      return undefined;
    }
  },
};
