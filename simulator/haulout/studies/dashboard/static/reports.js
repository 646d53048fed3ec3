// Every report that the workbench has written in this folder.

import { ask } from "./api.js";
import { el, heading } from "./dom.js";
import { reportLinks } from "./work.js";

export async function reports() {
  const found = (await ask("reports")).reports;
  if (!found.length) return heading("Reports", "Each run and study leaves its report here. There are none yet.");
  return [
    heading("Reports", "Each is one file that you can print or send. Its tables and figures are in the folder named."),
    found.map(({ report, title, finding, when }) =>
      el(
        "section.card.report",
        el("div", el("h2", title), el("p", finding), el("p.help", `${when} \u00b7 ${report.replace(/\/[^/]*$/, "")}`)),
        el("div.toolbar", reportLinks(report)),
      ),
    ),
  ];
}
