// A long job: its progress and Cancel while it runs, then its report.

import { ask, reportAddress } from "./api.js";
import { button, capital, el, fill, notice } from "./dom.js";
import { adopt, changed, go, state } from "./state.js";

const POLL = 300; // milliseconds
const panels = {}; // by name: the function that redraws the panel on screen

/** Start a job, in place of any that `name` has running. `extra` is kept with it. */
export async function begin(name, action, given, extra = {}) {
  if (state.work[name]?.state === "running") await ask("cancel", { job: state.work[name].job });
  state.work[name] = { ...(await ask(action, given)), state: "running", ...extra };
  changed();
  panels[name]?.();
  follow(name);
}

export async function follow(name) {
  const work = state.work[name];
  while (work.state === "running") {
    await new Promise((resolve) => setTimeout(resolve, POLL));
    Object.assign(work, await ask("job", { job: work.job }));
    if (state.work[name] !== work) return ask("cancel", { job: work.job });
    panels[name]?.();
  }
  changed();
}

/** `actions(work)` gives buttons for a finished job. */
export function panel(name, actions = () => null) {
  const node = el("div.work");
  const bar = el("progress");
  const doing = el("span.help");
  const cancel = button("Cancel", () => ask("cancel", { job: state.work[name].job }));
  const running = el("div.card.running", bar, doing, cancel);
  let first; // the first report of progress in this part of the job

  panels[name] = () => {
    const work = state.work[name];
    if (work?.state !== "running") return fill(node, work && ending(work, actions));
    const isCounting = work.of > 0 && work.done < work.of;
    if (isCounting) bar.value = work.done / work.of;
    else bar.removeAttribute("value");
    if (!isCounting || !(work.done >= first?.done && work.doing === first.doing)) first = isCounting ? { ...work, at: Date.now() } : null;
    const share = isCounting && `${capital(work.doing)}: ${Math.floor((100 * work.done) / work.of)}%${timeLeft(first, work)}`;
    doing.textContent = share || (work.of ? "Finishing\u2026" : "Starting. The first time, this can take a minute.");
    if (!running.isConnected) fill(node, running);
  };
  panels[name]();
  return node;
}

function timeLeft(first, { done, of }) {
  const seconds = (Date.now() - first.at) / 1000;
  if (seconds < 4 || done === first.done) return "";
  const minutes = Math.round(((of - done) * seconds) / (done - first.done) / 60);
  return `. This part needs ${minutes < 1 ? "under a minute" : `about ${minutes} min`} more.`;
}

/** Ways to hand a report on. */
export function reportLinks(report) {
  const href = reportAddress(report);
  const name = report.split("/").slice(2).join("-");
  return [
    el("a.button", { href, target: "_blank" }, "Open to print"),
    el("a.button", { href, download: name, title: "One file, which opens in any browser" }, "Download"),
  ];
}

async function edit(file) {
  const opened = await ask("open", { file });
  opened.run.file = "inferred.toml";
  if (adopt(opened)) go("scenario");
}

function other(file) {
  const [name, ending] = file.split("/").at(-1).split(".");
  if (ending === "html") return el("a.button", { href: reportAddress(file), target: "_blank" }, `Open the ${name}`);
  return name === "scenario" && button("Edit the scenario that it inferred", () => edit(file));
}

function ending(work, actions) {
  if (work.state === "cancelled") return notice("Cancelled. Nothing was kept.", "plain");
  if (work.state === "failed") return notice(work.error, "bad");
  if (!work.report) return notice(work.finding, "plain");
  const address = reportAddress(work.report);
  const frame = el("iframe", { src: address, title: "Report" });
  frame.addEventListener("load", () => {
    const { body } = frame.contentDocument;
    new ResizeObserver(() => (frame.style.height = `${body.offsetHeight + 110}px`)).observe(body);
  });
  return [
    el("div.toolbar", actions(work), reportLinks(work.report), work.others.map(other)),
    frame,
    el("p.help", `The report and its tables are in ${work.folder}. They were made by:`),
    el("pre", work.commands.join("\n")),
  ];
}
