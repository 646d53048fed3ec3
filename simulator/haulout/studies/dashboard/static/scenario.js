// The scenario's form, and the results of running it, alone or beside a pinned baseline.

import { button, capital, count, el, heading, notice } from "./dom.js";
import { editor } from "./editor.js";
import { check, go, redraw, state } from "./state.js";
import { worded } from "./values.js";
import { begin, panel } from "./work.js";

const MOST_LISTED = 8;

export function noScenario(title) {
  return [heading(title, "This needs a scenario."), button("Choose a scenario", () => go("start"), "primary")];
}

async function run() {
  const { project } = state;
  const against = project.baseline?.folder;
  await begin("run", "run", { kind: "run", project, against }, { ran: structuredClone(project.run), against });
  go("run");
}

function unpin() {
  delete state.project.baseline;
  redraw();
}

function runLabel() {
  return state.project.baseline ? "Run and compare" : "Run";
}

export async function scenario() {
  if (!state.project.run) return noScenario("Scenario");
  return [
    heading(`Scenario: ${state.project.run.file.replace(/\.toml$/, "")}`, "Rates and shares run from 0 to 1. A grey value is used if you leave the box empty."),
    await editor("run", { action: [runLabel(), run], implied }),
  ];
}

function implied({ colonies, growth, changes }) {
  const total = (key) => colonies.reduce((sum, colony) => sum + colony[key], 0);
  const [least, most] = [Math.min, Math.max].map((end) => `${(100 * (end(...growth) - 1)).toFixed(1)}%`);
  const rows = [
    ["Pups", count(total("pups"))],
    ["Females aged 1+", count(total("females"))],
    ["Males aged 1+", count(total("males"))],
  ];
  return [
    changes && differences(changes),
    colonies[0].pups !== null && [
      el("h3", "At the start"),
      el("table.facts", rows.map(([name, value]) => el("tr", el("th", name), el("td", value)))),
    ],
    growth.length > 0 &&
      el("p.help", `Without crowding or kills, numbers would change by ${least === most ? least : `${least} to ${most}`} a year.`),
  ];
}

function differences(changes) {
  const line = ({ label, before, after }) =>
    el("li", `${capital(label)}: `, el("b", `${worded(before) || "none"} \u2192 ${worded(after) || "none"}`));
  return el(
    "div.pinned",
    el("h3", "Changes from the baseline"),
    changes.length ? el("ul", changes.slice(0, MOST_LISTED).map(line)) : el("p.help", "None yet."),
    changes.length > MOST_LISTED && el("p.help", `And ${changes.length - MOST_LISTED} more.`),
    button("Unpin the baseline", unpin, "link"),
  );
}

function actions(work) {
  const { project } = state;
  const isPinned = project.baseline?.folder === work.folder;
  function pin() {
    project.baseline = { ...work.ran, folder: work.folder };
    go("scenario");
  }
  return [
    !isPinned &&
      button(project.baseline ? "Make this the baseline" : "Pin as baseline", pin, project.baseline ? "" : "primary", {
        title: "Keep this run, change the scenario, and see the two side by side",
      }),
    button("Change the scenario", () => go("scenario")),
  ];
}

export async function results() {
  if (!state.project.run) return noScenario("Results");
  const work = state.work.run;
  const isStale = work && JSON.stringify(work.ran.content) !== JSON.stringify(state.project.run.content);
  const canRun = !work || isStale || ["failed", "cancelled"].includes(work.state);
  const { changes } = work?.against && work.against === state.project.baseline?.folder && !isStale ? await check("run") : {};
  return [
    heading("Results", !work?.against && "To see what a change does, pin a run as the baseline, make the change, and run again."),
    isStale && notice("The scenario has changed since this run."),
    canRun && el("div.toolbar", button(runLabel(), () => run().then(redraw), "primary")),
    changes && differences(changes),
    panel("run", actions),
  ];
}
