// The user's counts, sightings and genotypes: how each was read, and settling a doubtful column by choosing.

import { ask, uploader } from "./api.js";
import { button, capital, count, el, heading, notice, select } from "./dom.js";
import { go, redraw, state } from "./state.js";
import { designFromData } from "./study.js";
import { begin, panel } from "./work.js";

const KINDS = {
  counts: ["Pup counts", "Pups by colony and year, or counts on several dates of a season.", "Analyse the counts"],
  sightings: ["Sightings", "A photo-ID catalogue, capture histories, or a MARK file.", "Estimate survival"],
  genotypes: ["Genotypes", "A spreadsheet, or a Genepop, FSTAT, STRUCTURE or GenAlEx file.", "Analyse the genotypes"],
};
const NOT_DATA = /\.(toml|html|png|svg|jpe?g|pdf|docx?|md|py|r|h5|nc|json|zip|lock)$/i;
const MOST_COLUMNS = 60;
const LEAVE_OUT = " leave out";

export async function data() {
  const files = (await ask("start")).files.filter((file) => !NOT_DATA.test(file));
  const cards = await Promise.all(Object.keys(KINDS).map((kind) => card(kind, files)));
  return [heading("Your data", "Load a file as you keep it, and check how it was read. The file itself is never changed."), cards, panel("data")];
}

async function settle(kind, table) {
  if (table) state.data[kind] = table;
  else delete state.data[kind];
  if (state.project.design?.content.catalogue && kind !== "genotypes") await designFromData(Boolean(state.data.sightings));
  redraw();
}

async function card(kind, files) {
  const [title, help] = KINDS[kind];
  const table = state.data[kind];
  const load = (file) => settle(kind, file && { kind, file, column: {}, ignore: [], set: {} });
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
    table && account(table, await ask("read", { data: table }).catch(({ message }) => ({ error: message })), () => load(table.file)),
  );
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

function account(table, { error, choices = [], summary, accounts = [], warnings = [], needs = [] }, reset) {
  const choose = (choice) => settle(table.kind, chosen(table, choice));
  const hasChosen = table.ignore.length + Object.keys(table.column).length > 0;
  return [
    summary && notice(summary, "good"),
    error && notice(error, choices.length ? "caution" : "bad"),
    choices.length > 0 && el("div.toolbar", choices.map((choice) => button(capital(choice.label), () => choose(choice)))),
    warnings.map((warning) => notice(warning)),
    accounts.map(({ columns, roles, rows: [used, all], notes }) => [
      columns.length > 0 && el("div.columns", columns.slice(0, MOST_COLUMNS).map((one) => columnChoice(one, roles, choose, error))),
      el(
        "p.help",
        columns.length > MOST_COLUMNS && `There are ${count(columns.length - MOST_COLUMNS)} more columns. `,
        !error && all > 0 && `${count(used)} of ${count(all)} rows were used. `,
        notes.map((note) => `${capital(note)} `),
      ),
    ]),
    !error && needs.map((need) => needed(table, need)),
    el("div.toolbar", !error && uses(table), hasChosen && button("Undo my choices", reset, "link")),
  ];
}

function columnChoice({ heading: name, role, reason }, roles, choose, isUnread) {
  const offered = [...new Set([role, ...roles].filter(Boolean))].map((one) => [one, capital(one)]);
  const isOpen = isUnread && !role && reason === "not needed";
  const options = [...(isOpen ? [["", "Not settled"]] : []), ...offered, [LEAVE_OUT, "Left out"]];
  const pick = (one) => choose(one === LEAVE_OUT ? { ignore: [name] } : { column: { [one]: name } });
  return el(
    `label.column${role ? "" : ".unused"}`,
    el("b", name || "(no heading)"),
    select(options, isOpen ? "" : (role ?? LEAVE_OUT), pick, { "aria-label": `Use of ${name}` }),
    !role && !isOpen && el("span.help", reason),
  );
}

function needed(table, { key, label, help }) {
  const oninput = ({ target }) => (table.set[key] = target.value.trim());
  const input = el("input.number", { value: table.set[key], "aria-label": label, oninput });
  return el("div.line", el("span.label", label), el("div", input), el("div.help", help));
}

function uses(table) {
  async function analyse() {
    await begin("data", "analyse", { data: table });
    document.querySelector(".work").scrollIntoView();
  }
  async function design() {
    await designFromData();
    go("design");
  }
  return [button(KINDS[table.kind][2], analyse), table.kind === "sightings" && button("Design a protocol", design, "primary")];
}
