// Where to begin: a blank scenario, the user's own file, or a bundled one.

import { ask, uploader } from "./api.js";
import { button, el, heading } from "./dom.js";
import { adopt, go } from "./state.js";
import { studyName } from "./study.js";

async function open(action, given) {
  const opened = await ask(action, given);
  const [kind] = Object.keys(opened);
  if (adopt(opened)) go(kind === "run" ? "scenario" : kind);
}

export async function start() {
  const { folder, bundled, files } = await ask("start");
  const own = files.filter((file) => file.endsWith(".toml"));
  const isMain = ({ name, kind }) => kind === "run" && !bundled.some((other) => name.startsWith(`${other.name}-`));
  const examples = (entries) =>
    el("div.examples", entries.map(({ name, kind, description }) =>
      button(
        [el("b", name, kind !== "run" && el("span.mark", studyName(kind))), el("span", description)],
        () => open("open", { bundled: name }),
        "example",
      ),
    ));
  return [
    heading("What would you like to work on?", `Everything that you save goes in ${folder}.`),
    el(
      "div.three",
      el(
        "section.card",
        el("h2", "A new scenario"),
        el("p.help", "Describe your colonies, their rates and what threatens them, and see what follows."),
        button("Start from blank", () => open("new", { kind: "run" }), "primary"),
      ),
      el(
        "section.card",
        el("h2", "A file of your own"),
        el("p.help", own.length ? "A scenario or study from before." : "This folder has no scenario or study yet."),
        el("ul.files", own.map((file) => el("li", button(file, () => open("open", { file }), "link")))),
        uploader("Open a file\u2026", (file) => open("open", { file }), ".toml"),
      ),
      el(
        "section.card",
        el("h2", "Field data"),
        el("p.help", "Pup counts, photo-ID sightings or genotypes, to analyse or to plan field work from."),
        button("Load your data", () => go("data")),
      ),
    ),
    el("h2", "Or change an example"),
    examples(bundled.filter(isMain)),
    el("details.more", el("summary", "Variants, and example studies"), examples(bundled.filter((one) => !isMain(one)))),
  ];
}
