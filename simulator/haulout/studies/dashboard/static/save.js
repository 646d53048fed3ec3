// Saving what is open as ordinary files, with the commands that repeat the work.

import { ask } from "./api.js";
import { button, el, fill, heading, notice } from "./dom.js";
import { changed, check, inUse, markSaved, state } from "./state.js";
import { studyName } from "./study.js";

export async function save() {
  const project = Object.fromEntries(inUse().map((kind) => [kind, state.project[kind]]));
  const kinds = Object.keys(project).filter((kind) => kind !== "baseline");
  const unfinished = (await Promise.all(kinds.map(async (kind) => (await check(kind)).faults.length > 0 && kind))).filter(Boolean);
  const data = Object.values(state.data).filter(({ kind }) => kind !== "sightings"); // those are analysed by a study
  if (!kinds.length && !data.length) return heading("Save", "No scenario or study is open yet.");
  const outcome = el("div", { "aria-live": "polite" });
  const preview = el("div");
  let latest = 0;

  async function send(write, replace = []) {
    const turn = ++latest;
    let answer;
    try {
      answer = await ask("save", { project, data, write, replace });
    } catch (error) {
      return turn === latest && fill(outcome, notice(error.message, "bad"));
    }
    if (answer.saved) {
      kinds.forEach((kind) => delete project[kind].isBlank);
      markSaved(kinds);
    }
    if (turn !== latest) return;
    const blocked = answer.in_the_way;
    fill(
      outcome,
      answer.saved && notice(`Saved ${Object.keys(answer.texts).join(", ")}.`, "good"),
      write && blocked.length > 0 && [
        notice(`Nothing has been saved yet, because the folder already has ${blocked.join(" and ")}. Choose another name, or replace what is there.`),
        button(`Replace ${blocked.join(" and ")}`, () => send(true, [...replace, ...blocked])),
      ],
    );
    fill(
      preview,
      el("h2", "To repeat the work"),
      el("p.help", "Type these in a terminal, in this folder. The same files give the same numbers."),
      el("pre.commands", answer.commands.join("\n")),
      Object.entries(answer.texts).map(([name, text]) => el("details.more", el("summary", `Look inside ${name}`), el("pre", text))),
    );
  }

  function line(kind) {
    const label = kind === "run" ? "Scenario" : studyName(kind);
    function oninput({ target }) {
      state.project[kind].file = target.value;
      changed();
      send(false);
    }
    const input = el("input", { value: state.project[kind].file, "aria-label": `${label} file`, oninput });
    const help = [
      kind === "run" && state.project.baseline && "The pinned baseline is saved beside it. ",
      unfinished.includes(kind) && el("span.unfinished", "It can be saved, but is not ready to run."),
    ];
    return el("div.line.wide", el("span.label", label), el("div", input), el("div.help", help));
  }

  await send(false);
  return [
    heading("Save", "These are ordinary text files, to keep, share or open again. Comments in a file that you opened are kept."),
    kinds.length > 0 && el("section.card", kinds.map(line), el("div.toolbar", button("Save", () => send(true), "primary"))),
    outcome,
    preview,
  ];
}
