// A study's form, and its report.

import { ask } from "./api.js";
import { button, capital, el, heading, notice, select } from "./dom.js";
import { editor } from "./editor.js";
import { noScenario } from "./scenario.js";
import { adopt, check, formOf, go, markSaved, redraw, state } from "./state.js";
import { begin, panel } from "./work.js";

export const STUDIES = {
  recapture: ["Mark-recapture", "Survival, recapture and movement from your sightings."],
  sweep: ["What if", "Run the scenario at several values of a setting, and see how the outcome changes."],
  sensitivity: ["Sensitivity", "Which settings matter most? Give each the range that you think plausible."],
  limit: ["Limit", "How far can one setting go, such as the yearly bycatch, while a goal is still met?"],
  design: ["Protocol design", "Which photo-ID protocol answers your question within your budget?"],
};
const FROM_DATA = { catalogue: "sightings", counts: "counts" }; // a design's keys, and the data that fill them
const READ_BY_DESIGN = ["catalogue_sheet", "counts_sheet", "day_first", "season_start", "encoding"];

export function studyName(kind) {
  return STUDIES[kind]?.[0] ?? capital(kind);
}

async function blank(kind) {
  adopt({ [kind]: { ...(await ask("new", { kind }))[kind], isBlank: true } });
}

/** The first that could still be planned: British grey seals pup from August. */
function nextSeason() {
  const today = new Date();
  return today.getFullYear() + (today.getMonth() >= 7 ? 1 : 0);
}

/** Base the design on the data that are loaded, on the scenario, or on the sightings and the scenario. */
export async function baseDesign(basis = "data") {
  if (!state.project.design) await blank("design");
  const { content } = state.project.design;
  for (const key of ["scenario", "column", "ignore", ...READ_BY_DESIGN, ...Object.keys(FROM_DATA)]) delete content[key];
  if (basis !== "scenario") content.choices = { first_year: nextSeason(), ...content.choices };
  else if (content.choices?.first_year === nextSeason()) delete content.choices.first_year;
  if (basis !== "data") content.scenario = state.project.run?.file;
  for (const key of { data: ["catalogue", "counts"], both: ["catalogue"], scenario: [] }[basis]) {
    const { file, column = {}, ignore = [], content: options = {} } = state.data[FROM_DATA[key]] ?? {};
    if (file) content[key] = file;
    for (const [option, value] of Object.entries(options)) {
      const name = option === "sheet" ? `${key}_sheet` : option;
      if (READ_BY_DESIGN.includes(name)) content[name] ??= value;
    }
    if (ignore.length) content.ignore = [...(content.ignore ?? []), ...ignore];
    for (const [role, headings] of Object.entries(column)) {
      content.column = { ...content.column, [role]: [...(content.column?.[role] ?? []), ...headings] };
    }
  }
}

const stem = (file = "") => file.replace(/^.*\/|\.[^.]*$/g, "");

async function readingKeys() {
  return ["column", "ignore", ...(await formOf("sightings")).map(({ key }) => key)];
}

/** The keys of a study that are set on Your data, and not in its own form. */
async function fromData(kind) {
  const { data, catalogue } = state.project[kind].content;
  const isLoaded = state.data.sightings && [data, catalogue].includes(state.data.sightings.file);
  return [...(kind === "design" ? Object.keys(FROM_DATA) : []), ...(isLoaded ? [...READ_BY_DESIGN, ...(await readingKeys())] : [])];
}

/** Fit models to the sightings that are loaded, read as they are now. */
export async function baseRecapture() {
  if (!state.project.recapture) await blank("recapture");
  const { file, column, ignore, content: options } = state.data.sightings;
  const { content } = state.project.recapture;
  for (const key of await readingKeys()) delete content[key];
  if (!content.name || content.name === stem(content.data)) content.name = stem(file);
  Object.assign(content, { data: file }, options, Object.keys(column).length && { column }, ignore.length && { ignore });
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
  const lacksCounts = designBasis() === "data" && !counts;
  return [
    el("label.toolbar", "Base it on", select(options, designBasis(), choose)),
    lacksCounts && notice(["Yearly pup counts give the size and growth of each colony. ", button("Load them", () => go("data"), "link")]),
  ];
}

/** What a study lacks before it can be set up, as a screen. Otherwise it is opened, if it is new. */
async function lacking(kind, title) {
  if (state.project[kind]) return null;
  const load = (label, style) => button(label, () => go("data"), style);
  if (kind === "recapture" && !state.data.sightings) return [heading(title, "This needs sightings."), load("Load your sightings", "primary")];
  if (kind === "recapture") await baseRecapture();
  else if (kind === "design" && state.data.sightings) await baseDesign();
  else if (!state.project.run) return [noScenario(title), kind === "design" && load("Or load your sightings")];
  else await (kind === "design" ? baseDesign("scenario") : blank(kind));
  markSaved([kind]);
  return null;
}

/** The settings that a study's result rests on. */
function inputs(kind) {
  return JSON.stringify([state.project[kind].content, usesScenario(kind) && state.project.run.content]);
}

function usesScenario(kind) {
  const { content } = state.project[kind];
  return Boolean(state.project.run && (content.scenario || ["sweep", "sensitivity", "limit"].includes(kind)));
}

/** A design can take minutes or hours. An estimate holds only until the form changes. */
function estimate() {
  const isStale = state.work.estimate?.inputs !== inputs("design");
  const shown = el("div", !isStale && panel("estimate"));
  async function rehearse() {
    await begin("estimate", "run", { kind: "design", project: state.project, dry_run: true }, { inputs: inputs("design") });
    shown.replaceChildren(panel("estimate"));
  }
  return [button("How long will it take?", rehearse), shown];
}

/** A range or a change is in the unit of its setting, and a goal in that of its measure. */
async function shares(kind, settings) {
  const within = (fields, key) => fields?.find((field) => field.key === key);
  const measures = within(within(within(await formOf(kind), "goal")?.fields, "output")?.fields, "summary")?.shares;
  const isShare = (key) => settings.find((one) => one.key === key)?.share ?? true;
  return (path) => {
    const { content } = state.project[kind];
    const at = path.findIndex((step) => step === "range" || step === "values");
    if (at > 0) return isShare(path.slice(0, at).reduce((node, step) => node?.[step], content)?.key);
    if (path.at(-2) === "set") return isShare(path.at(-1));
    const output = content.goal?.output;
    return path[0] === "goal" && /^at_/.test(path[1]) ? measures.includes(output?.summary ?? output) : null;
  };
}

/** "1" is easily typed for "~1". */
function fixedRates(content) {
  const remark = (rate) => (value) => ({ at: [rate], text: `${value} fixes the rate at that value. To estimate a constant rate, write ~1.`, doubtful: true });
  return ["survival", "recapture"].flatMap((rate) => [content[rate]].flat().filter(Number.isFinite).map(remark(rate)));
}

function tabs(work) {
  function tab(label, isReport) {
    const show = () => {
      work.isShown = isReport;
      redraw();
    };
    return button(label, show, "tab", { "aria-current": work.isShown === isReport && "true" });
  }
  return el("div.tabs", tab("Set up", false), tab("Report", true));
}

export async function study(kind) {
  const [title, lead] = STUDIES[kind] ?? [studyName(kind)];
  const lacks = await lacking(kind, title);
  if (lacks) return lacks;
  const work = state.work[kind];
  const top = [heading(title, lead), work && tabs(work)];
  if (work?.isShown) return [top, work.inputs !== inputs(kind) && notice("The settings have changed since this run."), panel(kind)];
  const { content } = state.project[kind];
  const { settings = [], faults = [], held } = usesScenario(kind) ? await check("run") : {};
  const offered = settings.map(({ key, label, value }) => [key, `${capital(label)} (now ${+value.toPrecision(4)})`]);
  const hasKills = settings.some(({ key }) => /^(removals|quota)\./.test(key));
  const toScenario = (text, label) => notice([text, button(label, () => go("scenario"), "link")]);
  async function run() {
    await begin(kind, "run", { kind, project: state.project }, { inputs: inputs(kind), isShown: true });
    redraw();
    scrollTo(0, 0);
  }
  return [
    top,
    kind === "design" ? basisChoice(content) : usesScenario(kind) && el("p.help", `It uses the scenario ${state.project.run.file}, as that now stands.`),
    held && toScenario("Its habitat and starting seals are held as in its baseline. ", "See what follows"),
    faults.length > 0 && toScenario("The scenario is not ready. ", "Put it right"),
    kind === "limit" && settings.length > 0 && !hasKills && toScenario("To find a limit for bycatch or a cull, the scenario needs a row for it. ", "Add one"),
    await editor(kind, {
      action: [kind === "recapture" ? "Fit the models" : "Run the study", run],
      offers: (field) => (field.key === "key" && offered.length ? offered : null),
      remarks: () => (kind === "recapture" ? fixedRates(state.project[kind].content) : []),
      isShare: await shares(kind, settings),
      implied: () => [el("p.help", "Ready to run."), kind === "design" && estimate()],
      without: await fromData(kind),
    }),
  ];
}
