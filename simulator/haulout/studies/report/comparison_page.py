"""The page that compares several runs. The first is the baseline."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels
from haulout.results.intervals import FEW, central_range, relative_change
from haulout.scenario.names import capital
from haulout.studies.report import drawing, genes, population, viability, wording
from haulout.studies.report.comparison import Comparison
from haulout.studies.report.digest import OLDER, RANGE_REPLICATES
from haulout.studies.report.drawing import MOST_ROWS


def add_comparison(page: Page, compared: Comparison) -> None:
    digests, base = list(compared.runs.values()), compared.base
    names, note = drawing.labels(list(compared.runs), "Run")
    key = f"Lines are means, and bands hold 95% of replicates (all, if under {FEW}).{note}"
    caption = f"{population.extent(digests)}. {key}"
    page.figure(population.totals(digests, names), "population", caption, answer=True)

    page.heading(f"Numbers in {compared.subject}, as a share of those in {base}")
    if not compared.periods_differ:
        caption = (
            f"Each replicate is set against the baseline's with the same luck. {key} A run with another "
            "seed has the ratio of the means, with no band. A line stops where the baseline collapses."
        )
        page.figure(_ratio_figure(compared, names), "yearly-differences", caption)
    if len(compared.ratios):
        caption = (
            "Seals aged 1 and over. A share is not stable, and is left out, once over 2.5% of the baseline's "
            "replicates have collapsed to a tenth of their start. "
        )
        page.table(
            compared.readable_ratios(), caption + wording.TWO_DOUBTS, name="ratios", data=compared.ratios
        )

    page.heading(f"Differences from {base}")
    page.table(
        compared.readable_differences(),
        "Means, and their differences with 95% Monte Carlo intervals. Where one crosses zero, these "
        "replicates do not show which way it goes. Runs with the same seed are compared replicate by "
        "replicate, and their means too are of the pairs in which both have a value. Points are "
        "percentage points.",
        name="differences",
        data=compared.difference_table(),
    )
    page.text(wording.meanings(compared.baseline))
    viability.add_risk_curves(page, digests, names, note)
    if any(map(genes.has_pups, digests)):
        caption = f"{genes.HETEROZYGOSITY_CAPTION} {key}"
        page.figure(genes.heterozygosity(digests, names), "heterozygosity", caption)
    _add_settings(page, compared)


def _ratio_figure(compared: Comparison, names: Sequence[str]) -> Figure:
    figure, (axis,) = panels(height=2.6)
    digests, baseline = list(compared.runs.values()), compared.baseline
    shown = np.where(compared.steady(baseline.total.first[..., OLDER]), 1, np.nan)
    for i, (run, name) in list(enumerate(zip(digests, names, strict=True)))[1:]:
        seals, base = (one.total.first[..., OLDER].astype(float) for one in (run, baseline))
        own, other = run.pairs(baseline, RANGE_REPLICATES)
        if own.size:
            ratios = seals[own] / np.where(base > 0, base, np.nan)[other]
            mean, ends = pd.DataFrame(ratios).mean().to_numpy(), central_range(ratios)
        else:
            mean = 1 + relative_change(seals.T, base.T, paired=False).estimate
            ends = np.stack([mean, mean])
        mean, ends = mean * shown, ends * shown
        drawing.trace(axis, run.years, mean, ends, colour(i), label=name, linestyle=drawing.dashes(i))
    axis.axhline(1, color=GREY, linewidth=0.8)
    axis.set(xlabel="Year", ylabel="Seals aged 1 and over,\nas a share of the baseline's")
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    drawing.by_year(axis, baseline.years)
    drawing.legend(figure, axis)
    return figure


def _add_settings(page: Page, compared: Comparison) -> None:
    page.heading("What differs")
    if not compared.settings:
        page.text("The runs have the same settings.")
        return
    rows = [[capital(compared.setting_name(key)), *values] for key, values in compared.settings.items()]
    frame = pd.DataFrame(rows, columns=["Setting", *compared.runs])
    caption = f"The first {MOST_ROWS} of {len(rows):,}; the download has all." * (len(rows) > MOST_ROWS)
    page.table(frame[:MOST_ROWS], caption, data=frame.assign(key=list(compared.settings)))
