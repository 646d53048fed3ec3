// The scenario's form, and the results of running it, alone or beside a pinned baseline.

import { baseline, pin } from "./baseline.js";
import { button, count, el, heading, notice } from "./dom.js";
import { editor } from "./editor.js";
import { check, go, redraw, state } from "./state.js";
import { begin, panel } from "./work.js";

export function noScenario(title) {
  return [heading(title, "This needs a scenario."), button("Choose a scenario", () => go("start"), "primary")];
}

async function run() {
  const { project } = state;
  const against = project.baseline?.folder;
  await begin("run", "run", { kind: "run", project, against }, { ran: structuredClone(project.run), against, hold: project.baseline?.hold });
  go("run");
}

function runLabel() {
  return state.project.baseline ? "Run and compare" : "Run";
}

export async function scenario() {
  if (!state.project.run) return noScenario("Scenario");
  return [
    heading(`Scenario: ${state.project.run.file.replace(/\.toml$/, "")}`, "Rates and shares run from 0 to 1. A grey value is used if you leave the box empty."),
    await editor("run", { action: [runLabel(), run], above: baseline, implied, remarks }),
  ];
}

function remarks({ remarks: given = [], held }) {
  const texts = held?.notes.length ? ["The habitat is held as in the baseline.", ...held.notes] : [];
  return [...given, ...texts.map((text) => ({ at: ["colonies"], text, doubtful: true }))];
}

function percent(share) {
  const tenths = Math.round(1000 * share);
  return `${tenths > 0 ? "+" : tenths < 0 ? "\u2212" : ""}${(Math.abs(tenths) / 10).toFixed(1)}%`;
}

function facts(rows) {
  return el("table.facts", rows.filter(Boolean).map(([name, value]) => el("tr", el("th", name), el("td", value))));
}

function implied({ colonies, growth, first_year: first }) {
  const total = (key) => count(colonies.reduce((sum, colony) => sum + colony[key], 0));
  const uncrowded = [...new Set([Math.min, Math.max].map((end) => percent(end(...growth) - 1)))].join(" to ");
  const isKnown = first && first.killed !== null;
  return [
    colonies[0].pups !== null && [
      el("h3", "At the start"),
      facts([["Pups", total("pups")], ["Females aged 1+", total("females")], ["Males aged 1+", total("males")]]),
    ],
    first && [
      el("h3", "First year's change, aged 1+"),
      facts([
        ["Without kills", percent(first.unharmed)],
        first.killed > 0 && [`With ${count(+first.killed.toFixed(first.killed < 10 ? 2 : 0))} killed`, el("b", percent(first.with_kills))],
      ]),
    ],
    el(
      "p.help",
      first && !isKnown && "Only a run can show what these kills do. ",
      first && "Later years can differ much. ",
      growth.length > 0 && `With no crowding and no kills: ${uncrowded} a year.`,
    ),
  ];
}

function actions(work) {
  const { project } = state;
  const isPinned = project.baseline?.folder === work.folder;
  return [
    !isPinned &&
      button(project.baseline ? "Make this the baseline" : "Pin as baseline", () => pin(work), project.baseline ? "" : "primary", {
        title: "Keep this run, change the scenario, and see the two side by side",
      }),
    button("Change the scenario", () => go("scenario")),
  ];
}

export async function results() {
  if (!state.project.run) return noScenario("Results");
  const work = state.work.run;
  const pinned = state.project.baseline;
  const isEdited = work && JSON.stringify(work.ran.content) !== JSON.stringify(state.project.run.content);
  const isHeldOtherwise = work && pinned?.folder !== work.folder && (pinned ? work.against === pinned.folder && work.hold !== pinned.hold : work.start);
  const isStale = Boolean(isEdited || isHeldOtherwise);
  const canRun = !work || isStale || ["failed", "cancelled"].includes(work.state);
  const checked = work?.against && work.against === pinned?.folder && !isEdited && (await check("run"));
  return [
    heading("Results", !work?.against && "To see what a change does, pin a run as the baseline, make the change, and run again."),
    isStale && notice(isEdited ? "The scenario has changed since this run." : "What is held fixed has changed since this run, and the answer may too."),
    canRun && el("div.toolbar", button(runLabel(), () => run().then(redraw), "primary")),
    checked && baseline(checked),
    panel("run", actions),
  ];
}
