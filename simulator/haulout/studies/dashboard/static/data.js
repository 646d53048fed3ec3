// The user's counts, sightings and genotypes: how each was read, and settling a doubtful column by choosing.

import { ask, uploader } from "./api.js";
import { button, capital, count, el, fill, heading, notice, select } from "./dom.js";
import { Form } from "./form.js";
import { adopt, changed, formOf, go, redraw, state } from "./state.js";
import { baseDesign, baseRecapture, designBasis } from "./study.js";
import { parsed, worded } from "./values.js";
import { begin, panel } from "./work.js";

const KINDS = {
  counts: ["Pup counts", "Pups by colony and year, or counts on several dates of a season.", "Analyse the counts"],
  sightings: ["Sightings", "A photo-ID catalogue, capture histories, or a MARK file.", "Estimate survival"],
  genotypes: ["Genotypes", "A spreadsheet, or a Genepop, FSTAT, STRUCTURE or GenAlEx file.", "Analyse the genotypes"],
};
const NOT_DATA = /\.(toml|html|png|svg|jpe?g|pdf|docx?|md|py|r|h5|nc|json|zip|lock)$/i;
const MOST_COLUMNS = 60;
const ROLES = {
  same: "Same colony as an earlier one",
  class: "Age class or stage of each row",
  "births-to-date": "Pups born to date",
  group: "Group, such as sex",
};
const RATES = {
  survival: ["Adult female survival", "For working out the females behind these pups; about 0.95 in Britain. If empty: estimated, which counts alone do poorly."],
  fecundity: ["Fecundity", "The chance that a female aged 7 or over has a pup. A lower one means more females. If empty: 0.94."],
};
const LEAVE_OUT = " leave out";

export async function data() {
  const files = (await ask("start")).files.filter((file) => !NOT_DATA.test(file));
  const cards = await Promise.all(Object.keys(KINDS).map((kind) => card(kind, files)));
  return [heading("Your data", "Load a file as you keep it, and check how it was read. The file itself is never changed."), cards];
}

async function settle(kind, table) {
  const isFitted = kind === "sightings" && state.data.sightings && state.project.recapture?.content.data === state.data.sightings.file;
  if (table) state.data[kind] = table;
  else delete state.data[kind];
  delete state.work[kind]; // its report is of the file as it was read before
  if (designBasis() !== "scenario" && state.data.sightings && kind !== "genotypes") await baseDesign(designBasis());
  if (isFitted && table) await baseRecapture();
  redraw();
}

async function card(kind, files) {
  const [title, help] = KINDS[kind];
  const table = state.data[kind];
  const load = (file) => settle(kind, file && { kind, file, column: {}, ignore: [], content: {} });
  const options = [...new Set([...files, table?.file].filter(Boolean))].map((file) => [file, file]);
  return el(
    "section.card",
    { "aria-label": title },
    el("h2", title),
    el("p.help", help),
    el(
      "div.toolbar",
      options.length > 0 &&
        select([["", table ? "No file" : "From this folder\u2026"], ...options], table?.file, load, { "aria-label": `${title} file` }),
      uploader(options.length ? "From elsewhere\u2026" : "Choose a file\u2026", load),
    ),
    table && (await reading(table, () => load(table.file))),
    panel(kind),
  );
}

async function reading(table, reset) {
  const told = await ask("read", { data: table }).catch(({ message }) => ({ error: message }));
  table.population = told.kind === "counts" ? (table.population ?? { survival: 0.95 }) : null;
  const fields = await formOf(table.kind);
  const isAsked = fields.some(({ label }) => JSON.stringify(told).includes(`\u201c${label}\u201d`));
  const form = new Form(fields, table, { onChange: changed });
  const options = el(
    "details.more",
    { open: isAsked || Object.keys(table.content).length > 0 },
    el("summary", "Other ways to read it"),
    form.node,
    button("Read it again", () => settle(table.kind, table)),
  );
  return account(table, told, options, reset);
}

/** The table with more choices, which replace any earlier ones for the same columns. */
function chosen(table, { column = {}, ignore = [] }) {
  const headings = [...Object.values(column).flat(), ...ignore];
  const others = (names) => names.filter((name) => !headings.includes(name));
  const roles = Object.keys({ ...table.column, ...column })
    .map((role) => [role, [...others(table.column[role] ?? []), ...[column[role] ?? []].flat()]])
    .filter(([, names]) => names.length);
  return { ...table, column: Object.fromEntries(roles), ignore: [...others(table.ignore), ...ignore] };
}

function account(table, { error, choices = [], summary, accounts = [], warnings = [], first_rows: first, start, kind }, options, reset) {
  const choose = (choice) => settle(table.kind, chosen(table, choice));
  const question = el("div.question");
  /** A second column for one use may replace the first or join it, and only the user knows which. */
  function give(columns, name, role) {
    const holders = columns.filter((one) => one.role === role && one.heading !== name).map((one) => one.heading);
    const use = (names) => settle(table.kind, chosen({ ...table, column: { ...table.column, [role]: [] } }, { column: { [role]: names } }));
    if (!holders.length) return use([name]);
    const held = holders.length > 3 ? `${holders.length} other columns` : holders.join(", ");
    fill(
      question,
      notice(`That use already belongs to ${held}.`),
      el(
        "div.toolbar",
        button(`Use ${name} instead`, () => use([name]), "primary"),
        button(`Use ${name} as well${role === "pups" ? ", adding their pups" : ""}`, () => use([...holders, name])),
        button("Leave it as it was", redraw, "link"),
      ),
    );
  }
  const hasChosen = table.ignore.length + Object.keys(table.column).length > 0;
  return [
    summary && notice(summary, "good"),
    error && notice(error, choices.length ? "caution" : "bad"),
    choices.length > 0 && el("div.toolbar", el("b", "Choose:"), choices.map((choice) => button(capital(choice.label), () => choose(choice)))),
    warnings.map((warning) => notice(warning)),
    accounts.map(({ columns, roles, rows: [used, all], notes }) => [
      columns.length > 0 && el("div.columns", columns.slice(0, MOST_COLUMNS).map((one) => columnChoice(one, roles, error, (role) =>
        role === LEAVE_OUT ? choose({ ignore: [one.heading] }) : give(columns, one.heading, role),
      ))),
      question,
      el(
        "p.help",
        columns.length > MOST_COLUMNS && `There are ${count(columns.length - MOST_COLUMNS)} more columns. `,
        !error && all > 0 && `${count(used)} of ${count(all)} rows were used. `,
        notes.map((note) => `${capital(note)} `),
      ),
    ]),
    first && el("details.more", { open: hasChosen }, el("summary", "The first rows, as they were read"), firstRows(first)),
    options,
    table.population && Object.keys(RATES).map((key) => rate(table.population, key)),
    el("div.toolbar", !error && uses(table, start, kind), hasChosen && button("Undo my choices", reset, "link")),
  ];
}

function columnChoice({ heading: name, role, reason }, roles, isUnread, pick) {
  const offered = [...new Set([role, ...roles].filter(Boolean))].map((one) => [one, ROLES[one] ?? capital(one)]);
  const isOpen = isUnread && !role && reason === "not needed";
  const options = [...(isOpen ? [["", "Not settled"]] : []), ...offered, [LEAVE_OUT, "Left out"]];
  return el(
    `label.column${role ? "" : ".unused"}`,
    el("b", name || "(no heading)"),
    select(options, isOpen ? "" : (role ?? LEAVE_OUT), pick, { "aria-label": `Use of ${name}` }),
    !role && !isOpen && el("span.help", reason),
  );
}

function firstRows([headings, ...rows]) {
  const row = (cells, tag) => el("tr", cells.map((cell) => el(tag, cell)));
  return el("div.rows", el("table.first", row(headings, "th"), rows.map((cells) => row(cells, "td"))));
}

function rate(rates, key) {
  const [label, help] = RATES[key];
  function oninput({ target }) {
    rates[key] = parsed(target.value, { takes: ["number"], choices: [] });
    changed();
  }
  const input = el("input.number", { value: worded(rates[key]), "aria-label": label, oninput });
  return el("div.line", el("span.label", label), el("div", input), el("div.help", help));
}

function uses(table, start, found) {
  async function analyse({ target }) {
    await begin(table.kind, "analyse", { data: table });
    target.closest("section").querySelector(".work").scrollIntoView();
  }
  async function simulate() {
    const opened = await ask("new", { kind: "run" });
    if (!adopt(opened)) return;
    Object.assign(opened.run.content, start);
    go("scenario");
  }
  const study = (kind, base) => () => base().then(() => go(kind));
  const label = KINDS[table.kind][2];
  if (table.kind !== "sightings") return [button(label, analyse), start && button("Start a scenario from the latest counts", simulate)];
  const isCatalogue = found === "sightings"; // a design needs more than bare histories
  return [button(label, study("recapture", baseRecapture)), isCatalogue && button("Design a protocol", study("design", baseDesign), "primary")];
}
