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

/** Base the design on the sightings and counts that are loaded, or with `use` false, on the scenario. */
export async function designFromData(use = true) {
  if (!state.project.design) adopt(await ask("new", { kind: "design" }));
  const { content } = state.project.design;
  for (const [key, kind] of Object.entries(FROM_DATA)) {
    const { file, column, ignore } = state.data[kind] ?? {};
    const isPlain = !ignore?.length && !Object.keys(column ?? {}).length;
    if (use && file) content[key] = isPlain ? file : { file, column, ignore };
    else delete content[key];
  }
}

function basis(content) {
  const files = Object.keys(FROM_DATA).map((key) => content[key]?.file ?? content[key]).filter(Boolean);
  const options = [
    ["scenario", state.project.run ? `The scenario ${state.project.run.file}` : "A scenario"],
    ["data", files.length ? `Your data: ${files.join(" and ")}` : "Your sightings and counts"],
  ];
  async function choose(choice) {
    if (choice === "data" && !state.data.sightings) return go("data");
    await designFromData(choice === "data");
    redraw();
  }
  return el("label.toolbar", "Base it on", select(options, content.catalogue ? "data" : "scenario", choose));
}

export async function study(kind) {
  const [title, lead] = STUDIES[kind] ?? [studyName(kind)];
  if (!state.project[kind] && kind === "design" && state.data.sightings) await designFromData();
  if (!state.project[kind] && !state.project.run) {
    return [noScenario(title), kind === "design" && button("Or load your sightings", () => go("data"))];
  }
  if (!state.project[kind]) adopt(await ask("new", { kind }));
  const { content } = state.project[kind];
  const onScenario = state.project.run && !content.catalogue && (kind in STUDIES || content.scenario);
  const { settings = [], faults = [] } = onScenario ? await check("run") : {};
  const offered = settings.map(({ key, label, value }) => [key, `${capital(label)} (now ${+value.toPrecision(4)})`]);
  const work = panel(kind);
  async function run() {
    await begin(kind, "run", { kind, project: state.project });
    work.scrollIntoView({ block: "start" });
  }
  return [
    heading(title, lead),
    kind === "design" ? basis(content) : onScenario && el("p.help", `It uses the scenario ${state.project.run.file}, as that now stands.`),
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
