"""The page that compares several runs. The first is the baseline."""

import json
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels
from haulout.results.intervals import FEW, student, welch
from haulout.scenario.keys import entry_label
from haulout.studies.report import drawing, genes, population, viability
from haulout.studies.report.digest import RANGE_REPLICATES, Digest
from haulout.studies.report.drawing import MOST_ROWS
from haulout.studies.report.measures import (
    GROWTH,
    KEPT,
    MEASURES,
    POPULATION,
    RISK,
    Estimate,
    difference,
    estimate,
    measures,
    pairs,
)

Runs = dict[str, Digest]
Differences = dict[str, list[Estimate]]


def differences(runs: Runs) -> Differences:
    (_, baseline), *others = runs.items()
    return {
        name: [difference(one, run, baseline) for one in measures(run) if one in measures(baseline)]
        for name, run in others
    }


def finding(runs: Runs) -> str:
    (base, baseline), changes = next(iter(runs.items())), differences(runs)
    # With many runs, the finding names those that differ most.
    named = sorted(changes, key=lambda name: -abs(changes[name][0].estimate))[:3]
    text = f"{base} ends with {estimate(POPULATION, baseline).value} seals aged 1 and over. "
    words = {
        GROWTH: "yearly growth",
        RISK: f"the risk that they fall to {viability.threshold_words(baseline)}",
        KEPT: "the heterozygosity kept",
    }
    safe = not any(run.outcomes.fell.any() for run in runs.values())
    for name in (name for name in changes if name in named):
        seals, *others = changes[name]
        shown = [
            d for d in others if d.measure in words and d.replicates and not (safe and d.measure is RISK)
        ]
        parts = [f"that number by {seals}", *(f"{words[d.measure]} by {d}" for d in shown)]
        text += f"{name} changes {', '.join(parts[:-1])}{' and ' * bool(shown)}{parts[-1]}. "
    if len(changes) > len(named):
        text += f"These are the {len(named)} of {len(changes)} runs whose numbers differ most. "
    if safe:
        text += f"In no replicate of any run do the seals fall to {viability.threshold_words(baseline)}. "
    if _periods_differ(runs):
        text += "The runs cover different years, so these are not differences between scenarios alone. "
    if min(run.replicates for run in runs.values()) == 1:
        text += "With one replicate, a difference cannot be told from chance. "
    return text + "Points are percentage points, and brackets are 95% Monte Carlo intervals."


def _periods_differ(runs: Runs) -> bool:
    return len({(run.scenario.start_year, run.scenario.years) for run in runs.values()}) > 1


def add_comparison(page: Page, runs: Runs) -> None:
    digests, changes = list(runs.values()), differences(runs)
    base, baseline = next(iter(runs.items()))
    names, note = drawing.labels(list(runs), "Run")
    if _periods_differ(runs):
        page.warning(
            "The runs cover different years. Each is measured from its own first census to its own last."
        )
    if len({run.scenario.viability.threshold for run in digests}) > 1:
        page.warning(
            "The scenarios set different thresholds. To compare like with like, every risk here is that the "
            f"seals fall to {viability.threshold_words(baseline)}. Choose another with --threshold."
        )
    page.heading(f"Differences from {base}")
    page.figure(
        _difference_figure(changes, names[1:]),
        "differences",
        f"Each run minus {base}, with 95% Monte Carlo intervals. Where one crosses zero, these replicates do "
        f"not show which way the difference goes.{note}",
    )
    if not _periods_differ(runs):
        caption = "Differences in numbers, year by year. Bands are 95% Monte Carlo intervals"
        if max(run.replicates for run in digests) > RANGE_REPLICATES:
            caption += f", from the first {RANGE_REPLICATES:,} replicates"
        page.figure(_yearly_figure(digests, names), "yearly-differences", f"{caption}.{note}")
    rows = [
        (name, d.measure.name, d.value, d.interval, d.replicates, "paired" if d.paired else "independent")
        for name, estimates in changes.items()
        for d in estimates
    ]
    page.table(
        pd.DataFrame(rows, columns=["Run", "Measure", "Difference", "95% interval", "Replicates", "Method"]),
        "Runs with the same seed share their random numbers, so they are compared replicate by replicate, "
        "over the pairs in which both have a value. Runs with different seeds are independent.",
    )
    page.heading("Each run")
    columns = {
        measure.name: [str(estimate(measure, run)) if measure in measures(run) else "" for run in digests]
        for measure in MEASURES
        if any(measure in measures(run) for run in digests)
    }
    page.table(pd.DataFrame({"Run": list(runs)} | columns), "Means, with 95% Monte Carlo intervals.")
    page.text(viability.meanings(baseline))
    key = f"Lines are means, and bands hold 95% of replicates (all, if under {FEW}).{note}"
    page.figure(population.totals(digests, names), "population", f"The whole population. {key}")
    if viability.declines(digests):
        page.figure(viability.risk_curves(digests, names), "risk", viability.RISK_CAPTION + note)
    if any(map(genes.has_pups, digests)):
        caption = f"{genes.HETEROZYGOSITY_CAPTION} {key}"
        page.figure(genes.heterozygosity(digests, names), "heterozygosity", caption)
    _add_settings(page, runs)


def _difference_figure(changes: Differences, names: Sequence[str]) -> Figure:
    found = {d.measure for estimates in changes.values() for d in estimates if d.replicates}
    shown = [measure for measure in (POPULATION, GROWTH, RISK, KEPT) if measure in found]
    figure, axes = panels(len(shown), columns=4, height=0.9 + 0.35 * len(changes), sharey=True)
    for axis, measure in zip(axes, shown, strict=True):
        scale = 100 if measure.percent else 1
        for row, estimates in enumerate(changes.values()):
            for d in (d for d in estimates if d.measure is measure):
                axis.plot(scale * np.array([d.low, d.high]), [row, row], color=colour(row + 1))
                axis.plot(scale * d.estimate, row, "o", color=colour(row + 1))
        axis.axvline(0, color=GREY, linewidth=0.8)
        axis.set_title("Risk" if measure is RISK else measure.name, y=1)
        axis.set_xlabel("Percentage points" if measure.percent else "Seals")
        axis.xaxis.set_major_locator(MaxNLocator(3))
    axes[0].set_yticks(range(len(names)), names)
    axes[0].set_ylim(len(names) - 0.5, -0.5)
    return figure


def _yearly_figure(digests: Sequence[Digest], names: Sequence[str]) -> Figure:
    figure, axes = panels(2, height=2.5)
    baseline = digests[0]
    for axis, (stage, label) in zip(axes, population.STAGES.items(), strict=True):
        for i, (run, name) in list(enumerate(zip(digests, names, strict=True)))[1:]:
            values, base = (one.total.first[..., stage].T.astype(float) for one in (run, baseline))
            own, other = pairs(run, baseline, RANGE_REPLICATES)
            mean, *ends = student(values[:, own] - base[:, other]) if own.size else welch(values, base)
            drawing.trace(
                axis, run.years, mean, np.array(ends), colour(i), label=name, linestyle=drawing.dashes(i)
            )
        axis.axhline(0, color=GREY, linewidth=0.8)
        axis.set(xlabel="Year", ylabel=f"Difference in {label.lower()}")
        drawing.by_year(axis, baseline.years)
    drawing.legend(figure, axes[0])
    return figure


def _add_settings(page: Page, runs: Runs) -> None:
    settings = [
        dict(
            _flatten(run.scenario.model_dump(mode="json", exclude={"name", "description"}, exclude_none=True))
        )
        for run in runs.values()
    ]
    keys = dict.fromkeys(key for one in settings for key in one)
    rows = [[key, *(one.get(key, "not set") for one in settings)] for key in keys]
    rows = [row for row in rows if len(set(row[1:])) > 1]
    page.heading("What differs")
    if not rows:
        page.text("The runs have the same settings.")
        return
    caption = f"The first {MOST_ROWS} of {len(rows):,} settings that differ." * (len(rows) > MOST_ROWS)
    page.table(pd.DataFrame(rows[:MOST_ROWS], columns=["Setting", *runs]), caption)


def _flatten(node: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each dotted key, with its value as text. A long list is one value."""
    if isinstance(node, list) and all(isinstance(entry, dict) for entry in node):
        named = all("name" in entry for entry in node)
        if len(node) <= (200 if named else 4):
            node = {entry_label(node, i): entry for i, entry in enumerate(node)}
    if isinstance(node, dict):
        for name, value in node.items():
            yield from _flatten(value, f"{key}.{name}" if key else name)
    elif len(text := json.dumps(node, ensure_ascii=False)) > 80 and isinstance(node, list):
        yield key, f"a list of {len(node):,} (checksum {zlib.crc32(text.encode()):08x})"
    else:
        yield key, text
