"""The report of `haulout compare`. A calibration's report ends with the same sections."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.scenario.observed import GROUPS, Observed
from haulout.studies.compare.observations import COUNTED, KINDS
from haulout.studies.compare.result import (
    DOUBT,
    DOUBTFUL,
    MATCHES,
    MISFIT,
    UNTESTED,
    Comparison,
    misfit_table,
    tally,
    worded,
)

_MARKS: dict[str, dict[str, Any]] = {
    MATCHES: {"marker": "o", "color": colour(0), "markersize": 4},
    DOUBTFUL: {"marker": "s", "color": colour(4), "markersize": 4.5},
    MISFIT: {"marker": "X", "color": colour(1), "markersize": 7},
    UNTESTED: {"marker": "o", "color": "black", "markersize": 4},
}
_MEANINGS = {
    "released": (
        "The releases of the m-array: different seals identified by one side at a colony in a season."
    ),
    "recaptured": "The cells of the m-array: where and when those seals were next identified.",
    "recapture-rate": "The chance of being identified in a season, estimated with survival taken as known.",
    "fidelity": "The share of first recaptures that were at the colony of release.",
    "movement": "The yearly chance of moving to each other colony, estimated as the same for every pair.",
    "alleles": "Different alleles in a sample of the field's size.",
    "heterozygosity": "Unbiased expected heterozygosity, averaged over loci unless one is named.",
    "theta": "Weir and Cockerham's θ over all loci.",
    "locus-theta": "Weir and Cockerham's θ.",
    "self-assignment": (
        "The share of animals whose genotype is likeliest at the colony where they were sampled."
    ),
    "pups": "Pups born, as the survey would estimate them, or with the count's own error if it has one.",
    "haul-out-count": "Seals ashore, as the survey would count them, and with any error of the count's own.",
}
_BAND = "#BBBBBB"
_MOST_ROWS, _MOST_PANELS = 120, 24


def page(comparison: Comparison) -> Page:
    scenario = comparison.scenario
    page = Page(f"Does {scenario.name} match the field?", comparison.finding, scenario.description)
    add_comparison(page, comparison, answer=True)
    facts = {"Results": comparison.source, "Seed": scenario.seed, "Replicates": len(comparison.simulated)}
    page.inputs(facts | field_facts(comparison, comparison.observed), scenario.to_toml())
    return page


def field_facts(comparison: Comparison, observed: Observed) -> dict[str, Any]:
    facts: dict[str, Any] = {"Field data": "; ".join(comparison.table.source.unique())}
    if comparison.table.summary.isin(GROUPS["photo-id"]).any():
        facts["Survival assumed in estimates"] = observed.survival
    if comparison.table.summary.isin(GROUPS["genetics"]).any():
        facts["Year of the tissue samples"] = observed.tissue_year or "the latest"
    return facts


@styled()
def add_comparison(page: Page, comparison: Comparison, answer: bool = False) -> None:
    only_counts = set(comparison.table.summary) <= COUNTED.keys()
    if comparison.misfits:
        page.heading("What the model fails to match")
        page.table(misfit_table(comparison), "The worst first, with the model's median.", name="misfits")
    page.heading("All the observations")
    page.figure(
        _overview(comparison),
        "comparison",
        "Each point is a field observation. Beyond the dashed lines, if any, it is a misfit. Counts, "
        "shares and θ are measured on square-root scales.",
        answer=answer and not only_counts,
    )
    caption = (
        f"Among so many, some are extreme by chance ({DOUBT}). A right model would have any misfit at most "
        f"{comparison.level * 100:g}% of the time. The download has every observation."
    )
    if comparison.table.tuned.any():
        caption = (
            f"A match to data that the scenario was tuned to, or took as inputs, shows little. {caption}"
        )
    page.table(tally(comparison), caption, name="comparison", data=comparison.table)
    table = comparison.table.assign(detail=[one.detail for one in comparison._observations])
    for summary, rows in table.groupby("summary", sort=False):
        title = KINDS[str(summary)].title
        page.heading(title)
        if summary in COUNTED and rows.colony.nunique() <= _MOST_PANELS:
            figure = _series(rows, COUNTED[str(summary)])
            how = "The band holds 95% of the replicates, and the line is their median."
        else:
            drawn = rows.loc[rows.deviation.abs().nlargest(_MOST_ROWS).index].sort_index()
            figure = _intervals(drawn, comparison.simulated.to_numpy()[:, drawn.index], title)
            how = "Thin lines span all the replicates, bars hold 95% of them, and the tick is their median."
            how += f" Only the {_MOST_ROWS} furthest out are drawn." * (len(drawn) < len(rows))
        page.figure(
            figure, f"comparison-{summary}", f"{_MEANINGS[str(summary)]} {how}", answer=answer and only_counts
        )
        page.table(worded(rows, rows.detail, title), name=f"comparison-{summary}", data=rows)
    if len(comparison.not_compared):
        page.heading("Not compared")
        page.table(
            comparison.not_compared.rename(columns=str.capitalize),
            "These say nothing for or against the model.",
        )


def _mark(axis: Any, x: Any, y: Any, verdicts: pd.Series) -> None:
    for verdict, look in _MARKS.items():
        chosen = (verdicts == verdict).to_numpy()
        axis.plot(np.asarray(x, float)[chosen], np.asarray(y, float)[chosen], linestyle="", zorder=3, **look)


def _with_legend(figure: Figure, verdicts: pd.Series) -> Figure:
    keys = [
        Line2D([], [], linestyle="", label=f"field: {v}", **_MARKS[v]) for v in _MARKS if v in set(verdicts)
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))
    return figure


def _overview(comparison: Comparison) -> Figure:
    table = comparison.table
    row, kinds = pd.factorize(table.summary)
    figure, (axis,) = panels(height=0.9 + 0.32 * len(kinds))
    scatter = (np.arange(len(row)) * 0.618 % 1 - 0.5) * 0.55
    _mark(axis, table.deviation, row + scatter, table.verdict)
    axis.axvline(0, color=GREY, linewidth=0.6)
    if comparison.passed is not None:
        for edge in (-comparison._threshold, comparison._threshold):
            axis.axvline(edge, color=GREY, linestyle="--", linewidth=0.8)
    if table.deviation.abs().max() > 20:
        axis.set_xscale("symlog", linthresh=10, linscale=2)
        axis.xaxis.set_major_formatter("{x:g}")
    axis.set_yticks(range(len(kinds)), [KINDS[name].title for name in kinds])
    axis.set(
        xlabel="Field less model, in standard deviations of the replicates", ylim=(len(kinds) - 0.5, -0.5)
    )
    return _with_legend(figure, table.verdict)


def _intervals(rows: pd.DataFrame, simulated: np.ndarray, title: str) -> Figure:
    parts = np.array_split(np.arange(len(rows)), 1 + (len(rows) > 16))
    figure, axes = panels(len(parts), height=0.8 + 0.17 * len(parts[0]), sharex=True)
    for axis, part in zip(axes, parts, strict=True):
        some, values, y = rows.iloc[part], simulated[:, part], np.arange(len(part))
        axis.hlines(y, np.nanmin(values, axis=0), np.nanmax(values, axis=0), color=GREY, linewidth=0.6)
        axis.hlines(y, some.low, some.high, color=_BAND, linewidth=6)
        axis.plot(some["median"], y, "|", color="black", markersize=6)
        _mark(axis, some.observed, y, some.verdict)
        axis.set_yticks(
            y, [text if len(text) < 56 else f"{text[:27]}…{text[-27:]}" for text in some.detail], fontsize=7
        )
        axis.set(xlabel=title, ylim=(len(parts[0]) - 0.4, -0.6))
    return _with_legend(figure, rows.verdict)


def _series(rows: pd.DataFrame, counted: str) -> Figure:
    colonies = rows.groupby("colony", sort=False)
    figure, axes = panels(len(colonies))
    for axis, (name, some) in zip(axes, colonies, strict=True):
        off = (some.year.isna() & (some.verdict == MISFIT)).any()
        some = some[some.year.notna()].sort_values("year")
        years = some.year.to_numpy(float)
        axis.fill_between(years, some.low, some.high, color=_BAND, linewidth=6 * (len(years) == 1))
        axis.plot(years, some["median"], color="black", linewidth=1)
        _mark(axis, years, some.observed, some.verdict)
        axis.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        axis.set(
            title=f"{name}" + " (its mean is a misfit)" * bool(off),
            xlabel="Year",
            ylabel=counted,
            ylim=(0, None),
        )
    return _with_legend(figure, rows.verdict)
