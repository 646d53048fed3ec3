// A form for one file, laid out from the fields that forms.py describes, with each fault shown in its place.

import { button, capital, el, fill, select } from "./dom.js";
import { choicesOf, control } from "./inputs.js";
import { Place, isTable, parsed, summed } from "./values.js";

const ANYTHING = { kind: "value", takes: ["boolean", "number", "text"], choices: [], whole: true, help: "" };
const FIRST_ROWS = 40;

export class Form {
  /** `offers(field)` may give the [value, label] pairs to choose a field's value from.
   *  `isShare(path)` may say whether a box takes a percentage, where that depends on another box. */
  constructor(fields, opened, { onChange, offers = () => null, isShare = () => null, hidden = [] }) {
    Object.assign(this, { fields, opened, onChange, offers, isShare, hidden: ["kind", "scenario", "processes", ...hidden] });
    this.allowsDistributions = opened.kind === "run";
    this.node = el("div.form");
    this.unfolded = new Set();
    this.folded = new Map();
    this.touched = new Set();
    this.faults = [];
    this.remarks = [];
    this.draw();
  }

  colonies() {
    const rows = this.opened.content.colonies;
    return Array.isArray(rows) ? [...new Set(rows.flatMap((row) => [row.name, row.region]).filter(Boolean))] : [];
  }

  /** The id of a list of values for a box to suggest, if it has any. */
  suggestions({ key, suggested = [] }) {
    if (!suggested.length) return key === "colony" && "colony-names";
    const id = `suggested-${this.lists.children.length}`;
    this.lists.append(el("datalist", { id }, suggested.map((value) => el("option", { value }))));
    return id;
  }

  /** The settings whose label, key or help has these words, each with a way to go there. */
  find(text) {
    const wanted = text.toLowerCase().split(/\s+/).filter(Boolean);
    const all = (fields, above) => fields.flatMap((one) => [[...above, one], ...all(one.fields ?? [], [...above, one])]);
    const has = (words) => wanted.every((word) => words.toLowerCase().includes(word));
    // As a report gives one: `choices.most_a_visit = 40`, `removals.1.count` or `--c-hat`.
    const pasted = text.toLowerCase().replace(/=.*|--|[`[\]\s]|\.\d+|\.\s*$/g, "").replaceAll("-", "_").split(".");
    const isKey = (trail) => pasted.at(-1) === trail.at(-1).key && (pasted.length < 2 || trail.some(({ key }) => key === pasted[0]));
    const byWords = ({ label, key, help }) => (has(label) ? 0 : has(`${label} ${key} ${help}`) ? 10 : Infinity);
    const rank = (trail) => Math.min(isKey(trail) ? -0.5 : Infinity, byWords(trail.at(-1)));
    const go = (trail) => {
      const ids = trail.map((_, i) => JSON.stringify(trail.slice(0, i + 1).map(({ key }) => key)));
      reveal(this.slots.get(ids.findLast((id) => this.slots.has(id))).node, "center");
    };
    return all(this.fields, [])
      .map((trail) => ({ rank: rank(trail) + trail.length, labels: trail.map(({ label }) => label), go: () => go(trail) }))
      .filter((found) => wanted.length && found.rank < Infinity)
      .sort((a, b) => a.rank - b.rank);
  }

  change(place, value) {
    place.set(value);
    place.path.forEach((_, i) => this.touched.add(JSON.stringify(place.path.slice(0, i + 1))));
    this.onChange();
  }

  /** A change that adds or removes controls. */
  rearrange(place, value) {
    this.change(place, value);
    this.faults = [];
    this.remarks = [];
    this.draw();
  }

  draw() {
    this.slots = new Map();
    const root = new Place([], () => this.opened.content, (content) => (this.opened.content = content));
    const names = el("datalist", { id: "colony-names" });
    this.lists = el("div", names);
    this.node.onpointerdown = () => fill(names, this.colonies().map((value) => el("option", { value })));
    fill(this.node, this.group(this.fields, root, null, true), this.lists);
    this.show(this.faults, this.remarks);
  }

  /** Put each fault at its field, or the nearest thing that holds it. Gives each with a way to go there.
   *  `remarks` say what a value comes to. */
  show(faults, remarks = []) {
    Object.assign(this, { faults, remarks });
    for (const slot of this.slots.values()) {
      fill(slot.message);
      slot.node.classList.remove("faulty");
    }
    for (const { at, text, doubtful } of remarks) {
      this.slots.get(JSON.stringify(at))?.message.append(el(doubtful ? "div.remark.doubtful" : "div.remark", text));
    }
    return faults.map(({ at, cause }) => {
      const depth = at.findLastIndex((_, i) => this.slots.has(JSON.stringify(at.slice(0, i + 1)))) + 1;
      const id = JSON.stringify(at.slice(0, depth));
      const slot = this.slots.get(id);
      const rest = at.slice(depth).filter((step) => typeof step === "string").join(" ").replace(/_/g, " ");
      const text = sentence([slot?.label, rest.replace(/^sd$/, "SD")].filter(Boolean).join(", "), cause);
      // A row or section that is only half filled in is unfinished, not wrong.
      const isMissing = /^is (needed|missing)/.test(cause) || (slot && !slot.node.matches(".line, td"));
      if (slot && (!isMissing || (this.touched.has(id) && cause !== "is needed"))) {
        slot.message.append(el(isMissing ? "div.unfinished" : "div", text));
        if (!isMissing) slot.node.classList.add("faulty");
      }
      return { text, isMissing, reveal: () => slot && reveal(slot.node) };
    });
  }

  slot(place, label, node, message = el("div.fault", { "aria-live": "polite" })) {
    this.slots.set(JSON.stringify(place.path), { label, node, message });
    return message;
  }

  /** The fields of one table: those that are common or in use, and the rest folded away. */
  group(known, place, short, isTop = false) {
    const fields = withStrangers(known, [place.get()], isTop ? this.hidden : []);
    const id = JSON.stringify(place.path);
    const isUsed = (field) => field.common || place.at(field.key, short).get() !== undefined;
    // A field stays where it was first drawn, so that it does not leap from under the pointer once it is used.
    if (!this.folded.has(id)) this.folded.set(id, fields.filter((field) => !isUsed(field)).map(({ key }) => key));
    const isShown = (field) => !this.folded.get(id).includes(field.key);
    const draw = (some, isFolded = false) => {
      const drawn = (field) => this.field(field, place.at(field.key, short), isTop);
      if (!isTop) return some.map(drawn);
      if (!isFolded) return runs(some).map((run) => (run[0].kind === "value" ? el("section.card", run.map(drawn)) : run.map(drawn)));
      const plain = some.filter((field) => field.kind === "value");
      const topics = some.filter((field) => field.kind !== "value");
      const cards = topics.map((field) => this.fold(field.key, field.label, field.help, drawn(field), ".topic"));
      return [cards, plain.length > 0 && el("section.card", plain.map(drawn))];
    };
    const rest = fields.filter((field) => !isShown(field));
    const hint = rest.toSorted((a, b) => isTop && (a.kind === "value") - (b.kind === "value")).map((field) => field.label);
    const more = () => this.fold(id, isTop ? "More settings" : "More", hint.join(" \u00b7 "), draw(rest, true));
    return [draw(fields.filter(isShown)), rest.length > 0 && more()];
  }

  fold(id, label, hint, body, style = "") {
    const ontoggle = ({ target }) => this.unfolded[target.open ? "add" : "delete"](id);
    const summary = el("summary", label, el("span.hint", hint));
    return el(`details.more${style}`, { open: this.unfolded.has(id), ontoggle }, summary, body);
  }

  field(field, place, isTop) {
    const value = place.get();
    const fits = { rows: Array.isArray(value) || field.choices?.includes(value), section: isTable(value) || field.short, pairs: isTable(value) };
    if (field.kind === "value") return this.line(field, place);
    if (value !== undefined && !fits[field.kind]) return this.line({ ...field, ...ANYTHING }, place);
    const node = el(isTop ? "section.card" : "section.part", { "aria-label": field.label });
    const message = this.slot(place, field.label, node);
    const isOff = field.optional && value === undefined;
    const onchange = () => this.rearrange(place, place.get() === undefined ? {} : undefined);
    const title = field.optional
      ? el("label", el("input", { type: "checkbox", checked: !isOff, onchange }), field.label)
      : field.label;
    const body = !isOff && this[field.kind](field, field.optional || field.required || field.default?.length ? place : place.tidy());
    return fill(node, el(isTop ? "h2" : "h3", title), field.help && el("p.help", field.help), message, body);
  }

  line(field, place) {
    const input = control(this, field, place, field.label);
    const node = el(`div.line${isWide(field, place.get()) ? ".wide" : ""}`);
    const label = el("span.label", { onclick: () => reveal(node) }, field.label);
    return fill(node, label, el("div", input), el("div.help", field.help), this.slot(place, field.label, node));
  }

  section(field, place) {
    return this.group(field.fields, place, field.short);
  }

  pairs(field, place) {
    const offered = field.key === "set" && this.offers({ key: "key" }); // a study's changes to its scenario
    const labels = new Map(offered || []);
    const drawn = Object.keys(place.get() ?? {}).map((name) =>
      el(
        "div.pair",
        this.field({ ...field.value, label: labels.get(name) ?? name, help: "" }, place.at(name), false),
        button("Remove", () => this.rearrange(place.at(name), undefined), "quiet"),
      ),
    );
    const named = { "aria-label": `New entry of ${field.label}` };
    const name = offered ? select([["", "Choose a setting\u2026"], ...offered], "", () => {}, named) : el("input", { placeholder: "name", ...named });
    const start = { value: "", rows: [{}] }[field.value.kind] ?? {};
    const add = () => name.value.trim() && this.rearrange(place.at(name.value.trim()), start);
    return [drawn, el("span.joined", name, button("Add", add))];
  }

  rows(field, given) {
    const usual = field.default?.length ? field.default : undefined;
    const place = new Place(given.path, () => given.get() ?? usual, (rows) => given.set(rows.length || usual ? rows : undefined));
    const rows = place.get() ?? [];
    const choose = (choice) => this.rearrange(place, choice || []);
    const options = [...choicesOf(field), ["", "Only those that I list"]];
    const menu = field.choices.length > 0 && el("div.toolbar", select(options, Array.isArray(rows) ? "" : rows, choose, { "aria-label": field.label }));
    if (!Array.isArray(rows)) return menu;
    const id = JSON.stringify(place.path);
    const fields = withStrangers(field.fields, rows);
    const isUsed = (column) => rows.some((row) => isTable(row) && column.key in row);
    const columns = fields.filter((column) => column.kind === "value" && (column.common || isUsed(column)));
    const rest = fields.filter((column) => !columns.includes(column));
    const shown = this.unfolded.has(id) ? rows.length : Math.min(rows.length, FIRST_ROWS);
    const help = el("p.help.column-help", rows.length > 0 && this.allowsDistributions && "Click a box for help, or paste rows from a spreadsheet.");
    const add = () => {
      if (rows.length >= FIRST_ROWS) this.unfolded.add(id);
      this.rearrange(place, [...(place.get() ?? []), {}]);
      reveal(this.slots.get(JSON.stringify([...place.path, rows.length])).node);
    };
    const heads = columns.map((column) => el("th", { title: column.help }, column.label));
    const body = rows.slice(0, shown).map((_, i) => this.row(field, columns, rest, place, i, help));
    return [
      menu,
      rows.length > 0 && el("div.rows", el("table", el("thead", el("tr", heads, el("th"))), el("tbody", body))),
      el(
        "div.under-rows",
        button("Add a row", add),
        shown < rows.length && button(`Show all ${rows.length}`, () => this.toggle(id)),
        help,
      ),
    ];
  }

  row(field, columns, rest, rows, position, help) {
    const place = rows.at(position);
    const id = JSON.stringify(place.path);
    const node = el("tr");
    const message = this.slot(place, `Row ${position + 1} of ${field.label.toLowerCase()}`, node);
    const cells = columns.map((column) => {
      const here = place.at(column.key, field.short);
      const input = control(this, column, here, `${column.label} ${position + 1}`);
      const onpaste = (event) => this.paste(event, rows, position, columns.slice(columns.indexOf(column)), field.short);
      const explain = () => fill(help, column.help && [el("b", column.label), ": ", column.help]);
      const cell = el(`td.${column.key.replace(/\W/g, "") || "other"}-cell`, { onfocusin: explain, onpaste }, input);
      this.slot(here, `${column.label} in row ${position + 1} of ${field.label.toLowerCase()}`, cell, message);
      return cell;
    });
    const inUse = rest.map(({ key, label }) => [label, summed(place.at(key).get())]).filter(([, text]) => text);
    const isOpen = this.unfolded.has(id);
    const remove = () => this.rearrange(rows, rows.get().toSpliced(position, 1));
    const actions = el(
      "td.actions",
      rest.length > 0 && button(isOpen ? "Less" : "More", () => this.toggle(id), "quiet"),
      button("\u00d7", remove, "quiet.small", { "aria-label": `Remove row ${position + 1}`, title: "Remove" }),
    );
    const others = isOpen
      ? el("div.part", rest.map((other) => this.field(other, place.at(other.key, field.short))))
      : inUse.map(([label, text]) => el("div.help", `${label} \u2013 ${text}`));
    return [fill(node, cells, actions), el("tr.beneath", el("td", { colspan: cells.length + 1 }, message, others))];
  }

  /** A block copied from a spreadsheet fills the cells from here on, and adds rows as it needs them. */
  paste(event, rows, position, columns, short) {
    const text = event.clipboardData.getData("text").replace(/[\r\n]+$/, "");
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    text.split(/\r?\n/).forEach((line, i) => {
      const row = rows.at(position + i);
      row.set(row.get() ?? {});
      line.split("\t").slice(0, columns.length).forEach((cell, j) => row.at(columns[j].key, short).set(parsed(cell, columns[j], this.colonies())));
    });
    this.rearrange(rows, rows.get());
  }

  toggle(id) {
    if (!this.unfolded.delete(id)) this.unfolded.add(id);
    this.draw();
  }
}

/** Keys that the schema does not list still get a box, so that nothing in a file is hidden. */
function withStrangers(fields, tables, hidden = []) {
  const known = new Set([...fields.map((field) => field.key), ...hidden]);
  const keys = new Set(tables.filter(isTable).flatMap(Object.keys).filter((key) => !known.has(key)));
  return [...fields, ...[...keys].map((key) => ({ ...ANYTHING, key, label: capital(key.replace(/_/g, " ")) }))];
}

/** Neighbouring single values, which share a card. */
function runs(fields) {
  const starts = fields.flatMap((field, i) => (field.kind !== "value" || fields[i - 1]?.kind !== "value" ? [i] : []));
  return starts.map((start, i) => fields.slice(start, starts[i + 1]));
}

function isWide(field, value) {
  return ["description", "key", "summary", "quantity", "data", "hold"].includes(field.key) || isTable(value) || field.usual?.length > 0;
}

function sentence(subject, cause) {
  const said = cause.replace(/\.$/, "");
  const follows = /^(must|is|are|cannot|needs|has|names|asks|does)\b/.test(said);
  return `${subject ? subject + (follows ? " " : ": ") + said : capital(said)}.`;
}

function reveal(node, block = "nearest") {
  for (let holder = node; holder; holder = holder.parentElement) if (holder.tagName === "DETAILS") holder.open = true;
  node.scrollIntoView({ block });
  node.querySelector("input, select")?.focus();
}
