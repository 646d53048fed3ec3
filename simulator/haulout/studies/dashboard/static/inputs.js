// The control for one value: a box, a list of choices, two ends of a range, or a distribution.

import { button, capital, el, select } from "./dom.js";
import { isTable, parsed, worded } from "./values.js";

const NUMBER = { takes: ["number"], choices: [] };
const ROOM = 14; // characters that an ordinary box shows
const CERTAIN = /^(latitude|longitude|decline|recovery|founder|birth|yearly|factor|logit)$/; // offered no spread
const FAMILIES = ["beta", "normal", "lognormal", "gamma", "uniform"];

export function control(form, field, place, label) {
  const value = place.get();
  const named = { "aria-label": label };
  if (isTable(value) && value.distribution) return distribution(form, field, place, label);
  const offered = form.offers(field);
  if (offered) return menu(form, field, place, offered, named);
  if (field.takes.join() === "boolean") return menu(form, field, place, [[true, "Yes"], [false, "No"]], named);
  if (field.choices.length && !field.takes.length && !field.entries) {
    return menu(form, field, place, choicesOf(field), named);
  }
  const { choices = [], takes = [], entries } = field.entries ?? {};
  if (choices.length && !takes.length && !entries && !field.takes.length) return ticks(form, field, place, label);
  if (field.two && (value == null || Array.isArray(value))) return twoEnds(form, field, place, label);
  const input = box(form, field, place, named);
  if (field.usual?.length) return withUsual(form, field, place, input, label);
  const mayVary = form.allowsDistributions && field.takes.includes("number") && !field.whole && !field.entries;
  return mayVary && !CERTAIN.test(field.key) ? el("span.joined", input, uncertain(form, place, label)) : input;
}

export function choicesOf({ choices, names = {} }) {
  const name = (choice) => (choice === true ? "yes" : (names[choice] ?? String(choice).replace(/[-_]/g, " ")));
  return choices.map((choice) => [choice, capital(name(choice))]);
}

/** Any number of a few choices. */
function ticks(form, field, place, label) {
  const chosen = () => [place.get() ?? field.default ?? []].flat();
  return el("span.ticks", choicesOf(field.entries).map(([choice, name]) => {
    function onchange({ target }) {
      const now = field.entries.choices.filter((one) => (one === choice ? target.checked : chosen().includes(one)));
      form.change(place, now.length || field.default?.length ? now : undefined);
    }
    const named = { "aria-label": `${label}: ${name}` };
    return el("label", el("input", { type: "checkbox", checked: chosen().includes(choice), onchange, ...named }), name);
  }));
}

/** A box for a list, and its usual entries to tick. Each follows the other. */
function withUsual(form, field, place, input, label) {
  const chosen = () => [place.get() ?? field.default].flat();
  const boxes = field.usual.map(([entry, name]) => {
    function onchange({ target }) {
      const now = [...chosen().filter((one) => one !== entry), ...(target.checked ? [entry] : [])];
      form.change(place, now.length ? now : undefined);
      input.value = worded(place.get(), field);
      follow();
    }
    return el("input", { type: "checkbox", onchange, "aria-label": `${label}: ${name}` });
  });
  const follow = () => boxes.forEach((one, i) => (one.checked = chosen().includes(field.usual[i][0])));
  input.addEventListener("input", follow);
  follow();
  return [el("span.ticks.usual", boxes.map((one, i) => el("label", one, field.usual[i][1]))), input];
}

function box(form, field, place, properties) {
  const isNumeric = field.takes.join() === "number" && !field.entries && !field.pairs;
  const input = el(isNumeric ? "input.number" : "input", {
    value: worded(place.get(), field),
    placeholder: field.required ? "needed" : field.key === "name" ? "" : worded(field.default, field) || field.empty,
    autocomplete: "off",
    spellcheck: "false",
    list: form.suggestions(field),
    oninput: () => {
      const share = form.isShare(place.path) ?? field.share;
      form.change(place, parsed(input.value, { ...field, share }, field.key === "colony" ? form.colonies() : []));
      stretch();
    },
    onchange: () => (input.value = worded(place.get(), field)), // shows how "94%" or "1,500" was taken
    ...properties,
  });
  // A formula or a list of names needs more room than a number.
  const stretch = () => {
    input.title = input.value.length > ROOM ? input.value : "";
    input.classList.toggle("long", input.value.length > ROOM);
  };
  stretch();
  return input;
}

function menu(form, field, place, options, properties) {
  const value = place.get() ?? field.default;
  const known = options.some(([option]) => option === value);
  const all = [
    ...(field.default == null ? [[undefined, field.required ? "Choose\u2026" : ""]] : []),
    ...options,
    ...(known || value == null ? [] : [[value, worded(value)]]),
  ];
  const chosen = String(Math.max(all.findIndex(([option]) => option === value), 0));
  const numbered = all.map(([, label], i) => [String(i), label]);
  return select(numbered, chosen, (i) => form.change(place, all[i][0]), properties);
}

function twoEnds(form, field, place, label) {
  const [low, high] = ["from", "to"].map((end, i) =>
    box(form, { ...field.entries, share: field.share, default: field.default?.[i], empty: field.entries.takes.includes("number") ? ["lowest", "highest"][i] : end }, place.tidy().at(i), {
      "aria-label": `${label} ${end}`,
    }),
  );
  return el("span.joined.ends", low, field.entries.takes.includes("number") ? "to" : "\u2192", high);
}

function uncertain(form, place, label) {
  function spread() {
    const mean = typeof place.get() === "number" ? place.get() : undefined;
    const family = mean >= 1 ? "lognormal" : mean <= 0 ? "normal" : "beta";
    form.rearrange(place, { distribution: family, mean });
  }
  const title = "Not known exactly: draw it afresh for each replicate";
  return button("\u00b1", spread, "quiet.small", { title, "aria-label": `Make uncertain: ${label}`, tabindex: -1 });
}

function distribution(form, { share }, place, label) {
  const value = place.get();
  const needed = (family) => (family === "uniform" ? ["min", "max"] : ["mean", "sd"]);
  const keys = ["mean", "sd", "min", "max"].filter((key) => key in value || needed(value.distribution).includes(key));
  function become(family) {
    const { mean, sd, ...rest } = place.get();
    form.rearrange(place, { ...rest, ...(family === "uniform" ? {} : { mean, sd }), distribution: family });
  }
  const families = FAMILIES.map((family) => [family, family]);
  return el(
    "span.distribution",
    keys.map((key) => {
      const name = key === "sd" ? "SD" : key;
      const input = box(form, { ...NUMBER, share, required: true }, place.at(key), { "aria-label": `${label} ${name}` });
      return el("label", name, input);
    }),
    select(families, value.distribution, become, { "aria-label": `${label} distribution` }),
    button("\u00d7", () => form.rearrange(place, place.get().mean), "quiet.small", { title: "Use one value" }),
  );
}
