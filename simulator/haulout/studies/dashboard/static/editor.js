// A form that is checked as the user types, with a panel beside it that lists what is still to put right.

import { button, el, fill, notice } from "./dom.js";
import { Form } from "./form.js";
import { changed, check, formOf, state } from "./state.js";

const PAUSE = 250; // milliseconds without a keystroke
const MOST_FOUND = 7;

/** `action` is the [label, function] to run the file. Of a check's answer, `above` gives what to show always,
 *  `implied` what to show if there is no fault, and `remarks` what to put beside the boxes. */
export async function editor(kind, { action: [label, act], above = () => null, implied = () => null, remarks = () => [], without = [], ...options }) {
  const fields = (await formOf(kind)).filter((field) => !without.includes(field.key));
  const findings = el("div.findings", el("p.help", "Checking\u2026"));
  let timer;
  let latest = 0;

  async function recheck() {
    clearTimeout(timer);
    const turn = ++latest;
    const answer = await check(kind);
    if (turn !== latest) return answer;
    const faults = form.show(answer.faults, remarks(answer));
    const isUnfinished = faults.every((fault) => fault.isMissing);
    fill(
      findings,
      faults.length > 0 && el("h3", isUnfinished ? "Still to fill in" : "To put right"),
      el("ul.faults", faults.map(({ text, reveal, isMissing }) => el("li", button(text.replace(/ Choose from: .{80,}/, ""), reveal, isMissing ? "link" : "link.bad")))),
      above(answer),
      !faults.length && implied(answer),
      answer.warnings?.map((warning) => notice(warning)),
    );
    return { ...answer, faults };
  }

  function onChange() {
    changed();
    latest += 1;
    clearTimeout(timer);
    timer = setTimeout(recheck, PAUSE);
  }

  async function run() {
    const { faults } = await recheck();
    if (faults.length) faults[0].reveal?.();
    else await act();
  }

  const form = new Form(fields, state.project[kind], { onChange, hidden: without, ...options });
  recheck();
  return el("div.editor", form.node, el("aside.side", button(label, run, "primary"), finder(form), findings));
}

function finder(form) {
  const list = el("ul.found");
  function oninput({ target }) {
    const found = form.find(target.value).slice(0, MOST_FOUND);
    const entry = ({ labels, go }) => el("li", button(labels.at(-1), go, "link"), labels.length > 1 && el("span.help", ` in ${labels[0]}`));
    fill(list, found.map(entry), target.value.trim() && !found.length && el("li.help", "No setting on this page has those words."));
  }
  return [el("input", { type: "search", placeholder: "Find a setting\u2026", "aria-label": "Find a setting", oninput }), list];
}
