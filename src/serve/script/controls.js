// The clock's buttons, undoing, and the forms that steer a run.
import { find, findAll, onClick, write } from "../../report/html/script/dom.js";
import { grouped, tidy } from "../../report/html/script/values.js";
import { client, showRefusal } from "./client.js";
import { isTyped, onSubmit, sentenceOf, unmark } from "./fields.js";

const SPEEDS = [0.001, 0.01, 0.1, 1, 10, 100, 1000, 10000, 100000];

/** @param {(bundle: string) => void} follow */
export function listenToControls(follow) {
  const [play, stopOn] = [find("#play", HTMLElement), find("#stop-on", HTMLFormElement)];
  onClick("#play", () => client.command(play.textContent === "Play" ? "play" : "pause"));
  onClick("#next-event", () => client.command("step"));
  onClick("#next-route", () => client.command("step", { to: "route" }));
  for (const name of ["restart", "undo", "redo"]) onClick(`#${name}`, () => client.command(name));
  const speed = find("#speed", HTMLSelectElement);
  speed.append(...SPEEDS.map((it) => new Option(`${grouped(it)} × real time`, String(it))), new Option("as fast as it goes", ""));
  speed.addEventListener("change", () => client.command("speed", speed.value ? { factor: Number(speed.value) } : {}));
  stopOn.addEventListener("change", () => client.command("stop_on", { conditions: [...new FormData(stopOn).keys()] }, { place: stopOn }));
  addEventListener("keydown", (event) => {
    const name = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
    // Text that has not been applied has the browser's own undoing.
    const isInText = event.target instanceof HTMLInputElement && event.target.type === "text" && isTyped(event.target);
    if (!name || !(event.ctrlKey || event.metaKey) || isInText || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    client.command(name);
  });

  /** @type {(name: string, body: object, place: Element) => Promise<State | undefined>} */
  const steer = (name, body, place) => {
    const { value } = find("#steered", HTMLSelectElement);
    return client.command(name, { ...body, ...(value && { scenario: Number(value) }) }, { place });
  };
  onSubmit("#go-to", (values, _, place) => client.command("clock", values, { place }));
  onSubmit("#end", (values, _, form) => steer("end", values, form));
  onSubmit("#node", ({ id }, way, form) => steer("node", { id, up: way === "up" }, form));
  onSubmit("#link", ({ from, to, both }, way, form) => steer("link", { from, to, up: way === "up", both_ways: Boolean(both) }, form));
  onSubmit("#send", async (values, _, form) => {
    const state = await steer("send", values, form);
    const ids = state?.result?.bundles;
    if (ids) follow(ids.every((id) => id === ids[0]) ? String(ids[0]) : ids.join("/"));
    return state;
  });
  onSubmit("#upload", async (_, __, form) => {
    const input = find("input", HTMLInputElement, form);
    const [file, refuse] = [input.files?.[0], (/** @type {string} */ text) => showRefusal(input, [{ text }])];
    unmark(form, "refusal");
    // A browser reads no file that has changed since it was chosen.
    const bytes = await file?.arrayBuffer().catch(() => undefined);
    input.value = "";
    if (!file || !bytes) return refuse("It has changed since it was chosen. Choose it again.");
    const text = decoded(bytes);
    return text === undefined ? refuse("It is not a text in UTF-8. Save it as one, or name it in an [[upload]].") : steer("upload", { name: file.name, text }, form);
  });
}

/** @param {ArrayBuffer} bytes */
function decoded(bytes) {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/**
 * `25 s`, or in a run of an hour or more, the hours, minutes and seconds since its start.
 * @param {number} time
 * @param {number} end
 */
export function elapsed(time, end) {
  if (end < 3600) return `${tidy(time)} s`;
  const [whole, fraction] = time.toFixed(6).split(".");
  const parts = [Number(whole) / 3600, (Number(whole) / 60) % 60, Number(whole) % 60].map((it) => String(Math.floor(it)).padStart(2, "0"));
  return parts.join(":") + `.${fraction}`.replace(/\.?0+$/, "");
}

/** @param {State} state */
function noticeOf({ waiting_for, replayed, revoked, stopped_by, time, end }) {
  if (waiting_for) return `Waiting for ${waiting_for}.`;
  if (replayed !== null) return time > 0 ? `Running up to ${elapsed(time, end)}: ${Math.floor(replayed * 100)}%` : "Starting…";
  if (revoked) return `The change was taken back. ${sentenceOf(revoked, true)}`;
  return stopped_by ? `Stopped: ${stopped_by}.` : "";
}

/** @param {State} state */
export function showClock(state) {
  const { time, end, playing, speed, stop_on, replayed } = state;
  write(find("#play", HTMLElement), playing ? "Pause" : "Play");
  const digits = playing ? Math.max(0, Math.ceil(1 - Math.log10(speed ?? 10))) : 9;
  write(find("#now", HTMLElement), `${elapsed(Number(time.toFixed(Math.min(9, digits))), end)} of ${elapsed(end, end)}`);
  write(find("#notice", HTMLElement), noticeOf(state));
  if (state.done !== undefined || state.revoked) write(find("#done", HTMLElement), state.done && !state.revoked ? `Done: ${state.done}.` : "");
  find("#progress", HTMLProgressElement).value = end > 0 ? ((replayed ?? 1) * time) / end : 0;
  for (const name of /** @type {const} */ (["undo", "redo"])) {
    // A disabled button would drop the focus.
    Object.assign(find(`#${name}`, HTMLElement), { ariaDisabled: String(!state[name]), title: state[name] ?? "" });
  }
  if (client.pending > 0) return;
  const select = find("#speed", HTMLSelectElement);
  if (select !== document.activeElement) {
    if (speed !== null && ![...select.options].some(({ value }) => value === String(speed))) select.add(new Option(`${speed} × real time`, String(speed)));
    select.value = String(speed ?? "");
  }
  findAll("#stop-on input").forEach((box) => Object.assign(box, { checked: stop_on.includes(box.getAttribute("name") ?? "") }));
}
