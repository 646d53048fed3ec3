// One replicate, year by year, on the Mesa model.

import { ask } from "./api.js";
import { MOST_NAMED, ages, colour, lines, map } from "./charts.js";
import { button, count, el, fill, heading, notice } from "./dom.js";
import { noScenario } from "./scenario.js";
import { state } from "./state.js";

const A_YEAR = 250; // milliseconds, when playing

export function watch() {
  if (!state.project.run) return noScenario("Watch");
  const view = el("div", el("p.help", "Founding the population. The first time, this can take a minute."));
  const replicate = el("input.number", { type: "number", min: 1, step: 1, value: 1, onchange: restart });
  const play = button("Play", toggle, "primary", { disabled: true });
  const next = button("Next year", step, "", { disabled: true });
  const isHeld = state.project.baseline?.hold === "environment";
  let playing = null;

  async function show(action, given) {
    const now = await ask(action, { tab: state.tab, ...given }).catch((error) => ({ error }));
    play.disabled = next.disabled = Boolean(now.error) || now.year >= now.last_year;
    if (play.disabled) pause();
    if (now.error) return action === "step" ? view.prepend(notice(now.error.message, "bad")) : fill(view, notice(now.error.message, "bad"));
    fill(view, year(now));
  }

  function step() {
    return show("step");
  }

  function pause() {
    playing = null;
    play.textContent = "Play";
  }

  async function toggle() {
    if (playing) return pause();
    const turn = (playing = Symbol());
    play.textContent = "Pause";
    while (playing === turn && view.isConnected) {
      await Promise.all([step(), new Promise((resolve) => setTimeout(resolve, A_YEAR))]);
    }
  }

  function restart() {
    pause();
    replicate.value = Math.max(Math.round(replicate.value) || 1, 1);
    return show("watch", { opened: state.project.run, pinned: state.project.baseline, replicate: +replicate.value });
  }

  restart();
  return [
    heading("Watch one replicate", `This is one possible future, not a forecast. Run the scenario to see the range.${isHeld ? " The habitat and starting seals are the baseline's." : ""}`),
    el("div.toolbar", play, next, button("Restart", restart), el("label.joined", "Replicate", replicate)),
    view,
  ];
}

function year(now) {
  const total = (series) => count(series.reduce((sum, values) => sum + values.at(-1), 0));
  const key = now.colonies.map(({ name }, i) => el("span", el(`i.${colour(i)}`), name));
  return [
    el("p.status", `Year ${now.year}: ${total(now.pups)} pups and ${total(now.seals)} seals aged 1 and over.`),
    now.warnings.map((warning) => notice(warning)),
    key.length <= MOST_NAMED && el("div.key", key),
    el(
      "div.charts",
      lines("Seals aged 1 and over", now.seals, now),
      lines("Pups born", now.pups, now),
      map(now.colonies, now.pups),
      ages(now.ages),
      now.diversity && lines("Genetic diversity of pups (expected heterozygosity)", now.diversity, now),
    ),
  ];
}
