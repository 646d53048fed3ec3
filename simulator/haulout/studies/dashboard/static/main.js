// The list of steps, and moving between their screens.

import { ask } from "./api.js";
import { data } from "./data.js";
import { button, el, fill, heading } from "./dom.js";
import { reports } from "./reports.js";
import { save } from "./save.js";
import { results, scenario } from "./scenario.js";
import { start } from "./start.js";
import { adopt, isFresh, onChange, state, unsaved } from "./state.js";
import { STUDIES, study, studyName } from "./study.js";
import { watch } from "./watch.js";
import { follow } from "./work.js";

function screens() {
  const kinds = new Set([...Object.keys(STUDIES), ...Object.keys(state.project)]);
  const studies = [...kinds].filter((kind) => !["run", "baseline", "recapture"].includes(kind));
  return [
    { name: "start", label: "Start", draw: start },
    { name: "scenario", label: "Scenario", draw: scenario, group: "Simulate" },
    { name: "run", label: "Results", draw: results },
    { name: "watch", label: "Watch", draw: watch },
    { name: "data", label: "Your data", draw: data, group: "Field work" },
    { name: "recapture", label: studyName("recapture"), draw: () => study("recapture") },
    ...studies.map((name, i) => ({ name, label: studyName(name), draw: () => study(name), group: !i && "Studies" })),
    { name: "save", label: "Save", draw: save, group: "Keep" },
    { name: "reports", label: "Reports", draw: reports },
  ];
}

function current() {
  return screens().find(({ name }) => `#${name}` === location.hash) ?? screens()[0];
}

let drawnSteps;

function drawSteps() {
  const isRunning = (name) => (name === "data" ? Object.keys(state.data) : [name]).some((one) => state.work[one]?.state === "running");
  const mark = (name) => (isRunning(name) ? "running" : name === "save" && unsaved() && "unsaved");
  const steps = screens().map(({ name, label, group }) => [name, label, group, mark(name), name === current().name]);
  if (drawnSteps === (drawnSteps = JSON.stringify(steps))) return;
  const links = steps.map(([name, label, group, note, isCurrent]) => [
    group && el("div.group", group),
    el("a", { href: `#${name}`, "aria-current": isCurrent && "page" }, label, note && el("span.mark", { "aria-hidden": "true" }, note)),
  ]);
  fill(document.querySelector("nav"), links);
}

let latest = 0;

async function draw({ type } = {}) {
  const turn = ++latest;
  const main = document.querySelector("main");
  if (type !== "redraw") {
    fill(main, el("p.help.waiting", "One moment\u2026"));
    scrollTo(0, 0);
  }
  document.getElementById("trouble").hidden = true;
  drawSteps();
  const drawn = await current().draw();
  if (turn === latest) fill(main, drawn);
}

function trouble(error) {
  const box = document.getElementById("trouble");
  fill(box, el("span", error.message), button("Close", () => (box.hidden = true))).hidden = false;
}

addEventListener("unhandledrejection", (event) => trouble(event.reason));
addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());

try {
  const { first } = await ask("start");
  const [kind] = Object.keys(first);
  if (isFresh && kind && adopt(first)) history.replaceState(null, "", `#${kind === "run" ? "scenario" : kind}`);
  addEventListener("hashchange", draw);
  addEventListener("redraw", draw);
  onChange(drawSteps);
  Object.keys(state.work).forEach(follow);
  draw();
} catch (error) {
  fill(document.querySelector("main"), heading("The workbench", error.message));
}
