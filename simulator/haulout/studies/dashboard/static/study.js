// A study's form, and its report.

import { ask } from "./api.js";
import { button, capital, el, heading, notice, select } from "./dom.js";
import { editor } from "./editor.js";
import { noScenario } from "./scenario.js";
import { adopt, check, go, redraw, state } from "./state.js";
import { begin, panel } from "./work.js";

export const STUDIES = {
  sensitivity: ["Sensitivity", "Which settings matter most? Give each the range that you think plausible."],
  limit: ["Limit", "How far can one setting go, such as the yearly bycatch, while a goal is still met?"],
  design: ["Protocol design", "Which photo-ID protocol answers your question within your budget?"],
};
const FROM_DATA = { catalogue: "sightings", counts: "counts" }; // a design's keys, and the data that fill them

export function studyName(kind) {
  return STUDIES[kind]?.[0] ?? capital(kind);
}

/** Base the design on the data that are loaded, on the scenario, or on the sightings and the scenario. */
export async function baseDesign(basis = "data") {
  if (!state.project.design) adopt(await ask("new", { kind: "design" }));
  const { content } = state.project.design;
  for (const key of ["scenario", "column", "ignore", ...Object.keys(FROM_DATA)]) delete content[key];
  if (basis !== "data") content.scenario = state.project.run?.file;
  for (const key of { data: ["catalogue", "counts"], both: ["catalogue"], scenario: [] }[basis]) {
    const { file, column = {}, ignore = [] } = state.data[FROM_DATA[key]] ?? {};
    if (file) content[key] = file;
    if (ignore.length) content.ignore = [...(content.ignore ?? []), ...ignore];
    for (const [role, headings] of Object.entries(column)) {
      content.column = { ...content.column, [role]: [...(content.column?.[role] ?? []), ...headings] };
    }
  }
}

export function designBasis() {
  const { catalogue, scenario } = state.project.design?.content ?? {};
  return catalogue ? (scenario ? "both" : "data") : "scenario";
}

function basisChoice({ catalogue, counts }) {
  const scenario = state.project.run?.file;
  const options = [
    ["data", catalogue ? `Your data: ${[catalogue, counts].filter(Boolean).join(" and ")}` : "Your sightings and counts"],
    ["scenario", scenario ? `The scenario ${scenario}` : "A scenario"],
    ["both", "Your sightings, with the population of the scenario"],
  ];
  async function choose(basis) {
    if (basis !== "scenario" && !state.data.sightings) return go("data");
    if (basis !== "data" && !scenario) return go("start");
    await baseDesign(basis);
    redraw();
  }
  const hasOptions = ({ file, content }) => [catalogue, counts].includes(file) && Object.keys(content).length > 0;
  return [
    el("label.toolbar", "Base it on", select(options, designBasis(), choose)),
    Object.values(state.data).filter(hasOptions).map(({ file }) =>
      notice(`A design takes your choice of columns in ${file}, but not your other ways to read it. Check how its report says the file was read.`),
    ),
  ];
}

export async function study(kind) {
  const [title, lead] = STUDIES[kind] ?? [studyName(kind)];
  if (!state.project[kind] && kind === "design" && state.data.sightings) await baseDesign();
  if (!state.project[kind] && !state.project.run) {
    return [noScenario(title), kind === "design" && button("Or load your sightings", () => go("data"))];
  }
  if (!state.project[kind]) adopt(await ask("new", { kind }));
  const { content } = state.project[kind];
  const onScenario = state.project.run && (content.scenario || (kind in STUDIES && !content.catalogue));
  const { settings = [], faults = [] } = onScenario ? await check("run") : {};
  const offered = settings.map(({ key, label, value }) => [key, `${capital(label)} (now ${+value.toPrecision(4)})`]);
  const work = panel(kind);
  async function run() {
    await begin(kind, "run", { kind, project: state.project });
    work.scrollIntoView({ block: "start" });
  }
  return [
    heading(title, lead),
    kind === "design" ? basisChoice(content) : onScenario && el("p.help", `It uses the scenario ${state.project.run.file}, as that now stands.`),
    faults.length > 0 && notice(["The scenario is not ready. ", button("Put it right", () => go("scenario"), "link")]),
    await editor(kind, {
      action: ["Run the study", run],
      offers: (field) => (field.key === "key" && offered.length ? offered : null),
      implied: () => el("p.help", "Ready to run. The report will appear below the form."),
      without: kind === "design" ? Object.keys(FROM_DATA) : [],
    }),
    work,
  ];
}
