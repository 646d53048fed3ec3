// The pinned baseline: what has changed since, and what is held fixed meanwhile.

import { button, capital, count, el, notice } from "./dom.js";
import { go, redraw, state } from "./state.js";
import { worded } from "./values.js";

const MOST_LISTED = 8;
const HOLDS = {
  environment: ["The change happens now", "Same habitat, same seals"],
  counts: ["It has always been so", "Same pups and capacities"],
};

/** A run that was held to an earlier baseline passes on that start, since its numbers rest on it. */
export function pin({ ran, start, folder, name }) {
  state.project.baseline = { ...ran, content: { ...ran.content, ...(start && { baseline: start }) }, folder, name, hold: "environment" };
  go("scenario");
}

function unpin(held) {
  const [now, afresh] = held?.seals ?? [];
  const question = [
    "Without the baseline, the habitat and the starting seals are worked out afresh, as if these rates had always been so.",
    held?.notes.length > 0 && "Each colony then supports the capacity entered.",
    afresh && now !== afresh && `The start has ${count(afresh)} seals aged 1 and over, not ${count(now)}.`,
    "The same form can then give a very different answer. Unpin?",
  ];
  if (held && !confirm(question.filter(Boolean).join(" "))) return;
  delete state.project.baseline;
  redraw();
}

/** One colony stands for the rest, which are listed with the colonies. */
function supported({ notes }) {
  return notes.length > 1 ? `${notes[0]} Others change too.` : (notes[0] ?? "");
}

function choice(held) {
  const pinned = state.project.baseline;
  const option = ([hold, [label, help]]) => {
    function onchange() {
      pinned.hold = hold;
      redraw();
    }
    const input = el("input", { type: "radio", name: "hold", checked: pinned.hold === hold, onchange });
    return el("label.hold", input, el("span", label, " ", el("span.help", help)));
  };
  const afresh = "Habitat and older seals are worked out afresh, so a worse rate need not give fewer seals.";
  const said = pinned.hold === "counts" ? afresh : held && supported(held);
  return el("div", { role: "radiogroup", "aria-label": "What is held fixed" }, Object.entries(HOLDS).map(option), said && el("p.remark.doubtful", said));
}

/** A file that was saved beside its baseline is held to it without a pin. */
function ownBaseline(held) {
  function release() {
    delete state.project.run.content.baseline;
    redraw();
  }
  const text = `This file keeps the habitat and starting seals of an earlier baseline. ${supported(held)} `;
  return notice([text, !state.project.baseline && button("Work them out afresh", release, "link")]);
}

/** From the answer to a check. */
export function baseline({ changes, moves_start: movesStart, held }) {
  const own = held && !movesStart && state.project.run.content.baseline && ownBaseline(held);
  if (!changes) return own;
  const line = ({ label, before, after }) =>
    el("li", `${capital(label)}: `, el("b", `${worded(before) || "none"} \u2192 ${worded(after) || "none"}`));
  return el(
    "div.pinned",
    el("h3", "Changes from the baseline"),
    changes.length ? el("ul", changes.slice(0, MOST_LISTED).map(line)) : el("p.help", "None yet."),
    changes.length > MOST_LISTED && el("p.help", `And ${changes.length - MOST_LISTED} more.`),
    movesStart ? choice(held) : own,
    button("Unpin the baseline", () => unpin(movesStart && held), "link"),
  );
}
