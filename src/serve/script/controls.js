// The clock's buttons, and the forms that steer a run.
import { find, findAll, onClick } from "../../report/html/script/dom.js";
import { grouped, lasting, moment } from "../../report/html/script/values.js";
import { client, onSubmit } from "./client.js";

const SPEEDS = [0.001, 0.01, 0.1, 1, 10, 100, 1000, 10000, 100000];

export function listenToControls() {
  const [play, stopOn] = [find("#play", HTMLElement), find("#stop-on", HTMLFormElement)];
  onClick("#play", () => client.command(play.textContent === "Play" ? "play" : "pause"));
  onClick("#next-event", () => client.command("step"));
  onClick("#next-route", () => client.command("step", { to: "route" }));
  onClick("#restart", () => client.command("restart"));
  const speed = find("#speed", HTMLSelectElement);
  speed.append(...SPEEDS.map((it) => new Option(`${grouped(it)} × real time`, String(it))), new Option("as fast as it goes", ""));
  speed.addEventListener("change", () => client.command("speed", speed.value ? { factor: Number(speed.value) } : {}));
  stopOn.addEventListener("change", () => client.command("stop_on", { conditions: [...new FormData(stopOn).keys()] }, stopOn));

  onSubmit("#end", (values, _, form) => client.command("end", values, form));
  onSubmit("#send", (values, _, form) => client.command("send", values, form));
  onSubmit("#node", ({ id }, way, form) => client.command("node", { id, up: way === "up" }, form));
  onSubmit("#link", ({ from, to, both }, way, form) => client.command("link", { from, to, up: way === "up", both_ways: Boolean(both) }, form));
  onSubmit("#upload", async (_, __, form) => {
    const file = find("input", HTMLInputElement, form).files?.[0];
    if (file) await client.command("upload", { name: file.name, text: await file.text() }, form);
  });
}

/** @param {State} state */
export function showClock({ time, end, playing, speed, stop_on, stopped_by }) {
  /** @type {(selector: string, text: string) => void} */
  const write = (selector, text) => {
    const target = find(selector, HTMLElement);
    // A button whose text is replaced between press and release would lose the click.
    if (target.textContent !== text) target.textContent = text;
  };
  write("#play", playing ? "Pause" : "Play");
  const digits = playing ? Math.max(0, Math.ceil(1 - Math.log10(speed ?? 10))) : 9;
  write("#now", `${moment(Number(time.toFixed(Math.min(9, digits))))} of ${lasting(end)}`);
  write("#notice", stopped_by ? `Stopped: ${stopped_by}.` : client.pending > 0 ? "Working…" : "");
  find("#progress", HTMLProgressElement).value = end > 0 ? time / end : 0;
  if (client.pending > 0) return;
  const select = find("#speed", HTMLSelectElement);
  if (select !== document.activeElement) {
    if (speed !== null && ![...select.options].some(({ value }) => value === String(speed))) select.add(new Option(`${speed} × real time`, String(speed)));
    select.value = String(speed ?? "");
  }
  findAll("#stop-on input").forEach((box) => Object.assign(box, { checked: stop_on.includes(box.getAttribute("name") ?? "") }));
}
