"""The field's values over the simulated ones, for the report of a run whose scenario names them.

It draws and does not judge, so that it adds little to the wait. `haulout compare` gives the verdict.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from haulout.pages.page import Page
from haulout.pages.style import colour, panels, styled
from haulout.results.reading import Results
from haulout.studies.compare.fieldwork import places
from haulout.studies.compare.measuring import measure
from haulout.studies.compare.observations import Observation
from haulout.studies.compare.sources import gather
from sealstats.errors import InputError
from sealstats.formats.account import reading

_MOST_REPLICATES, _MOST_ANALYSED = 200, 10
_MOST_PANELS, _MOST_ROWS = 12, 30
_M_ARRAY = ("released", "recaptured")
_RESIGHTED = "Share of seals seen again"


@styled()
def add_field(page: Page, results: Results) -> None:
    scenario, observed = results.scenario, results.scenario.observed
    if observed is None:
        return
    try:
        with reading() as read:
            data = gather(observed, scenario, everything=False)
    except InputError as error:
        return page.warning(f"The field data that the scenario names are not drawn. {error}")
    page.read(read.lines())
    for warning in read.warnings:
        page.warning(warning)
    if own := [why for one, why in data.left_out if observed.files and not observed.published]:
        page.warning(f"{len(own)} field observations are not drawn. One cause: {own[0]}.")
    page.heading("Against the field")
    if pups := [one for one in data.observations if one.summary == "pups" and one.year is not None]:
        survey = scenario.surveys.pup_production
        bars = ", with the 95% error of the scenario's survey" * bool(survey)
        caption = f"Pups counted in the field (points{bars}), over the median and 95% of the replicates."
        page.figure(_pups(results, pups, survey.cv if survey else 0), "field-pups", caption)
    if len(rows := _analysed(results, [one for one in data.observations if one.summary != "pups"])):
        runs = min(len(results.replicates), _MOST_ANALYSED)
        caption = f"The field team's results (points), over the range of {runs} simulated teams' (bars)."
        page.figure(_ranges(rows), "field-summaries", caption)
    sources = "; ".join(dict.fromkeys(one.source for one in data.observations))
    page.text(f"Field data: {sources}. To test the match, run `haulout compare` on these results.")


def _pups(results: Results, counts: list[Observation], cv: float) -> Figure:
    scenario, members = results.scenario, places(results.scenario)
    census = [
        results.array("truth/census", r)[..., 0].sum(axis=-1) for r in results.replicates[:_MOST_REPLICATES]
    ]
    names = [name for name in members if any(one.colony == name for one in counts)][:_MOST_PANELS]
    years = np.arange(scenario.start_year, scenario.end_year + 1)
    figure, axes = panels(len(names), columns=4, height=2.4)
    for axis, name in zip(axes, names, strict=True):
        low, median, high = np.quantile(
            np.array(census)[..., members[name]].sum(-1), [0.025, 0.5, 0.975], axis=0
        )
        axis.fill_between(years, low, high, color=colour(0), alpha=0.25, linewidth=0)
        axis.plot(years, median, color=colour(0))
        when, pups = np.array([(one.year, one.value) for one in counts if one.colony == name]).T
        axis.errorbar(when, pups, 1.96 * cv * pups, fmt="o", color="black", markersize=3, elinewidth=0.5)
        axis.set(title=name, xlabel="Year", ylabel="Pups born", ylim=(0, None))
        axis.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    return figure


def _analysed(results: Results, observations: list[Observation]) -> pd.DataFrame:
    """A row a summary: the field's value, and then the replicates'. An m-array is boiled down to shares."""
    if not observations:
        return pd.DataFrame()
    runs = [measure(results, r, observations)[0] for r in results.replicates[:_MOST_ANALYSED]]
    keys = pd.DataFrame([(one.summary, one.kind.title, one.detail, one.colony) for one in observations])
    values = pd.DataFrame(np.column_stack([[one.value for one in observations], *runs]))
    rest = ~keys[0].isin(_M_ARRAY)
    parts = [values[rest].set_axis(pd.MultiIndex.from_frame(keys.loc[rest, [1, 2]]))]
    released, recaptured = (values[keys[0] == kind].groupby(keys[3], sort=False).sum() for kind in _M_ARRAY)
    if len(recaptured) and len(released):
        parts.insert(0, pd.concat({_RESIGHTED: (recaptured / released).dropna(subset=0)}))
    elif len(released):
        parts.insert(0, pd.concat({"Seals identified": released}))
    rows = pd.concat([part for part in parts if len(part)] or parts)
    return rows[rows.iloc[:, 1:].notna().any(axis=1)]


def _ranges(rows: pd.DataFrame) -> Figure:
    kinds = [(title, part.head(_MOST_ROWS)) for title, part in rows.groupby(level=0, sort=False)]
    figure, axes = panels(len(kinds), columns=2, height=0.7 + 0.2 * max(len(part) for _, part in kinds))
    for axis, (title, part) in zip(axes, kinds, strict=True):
        y, runs = np.arange(len(part)), part.iloc[:, 1:]
        axis.hlines(y, runs.min(axis=1), runs.max(axis=1), color=colour(0), alpha=0.4, linewidth=7)
        axis.plot(runs.median(axis=1), y, "|", color=colour(0))
        axis.plot(part[0], y, "o", color="black", markersize=4)
        axis.set_yticks(y, [str(name)[:50] for name in part.index.get_level_values(1)])
        axis.set(xlabel=title, ylim=(len(part) - 0.5, -0.5))
        if title == _RESIGHTED:
            axis.set_xlim(left=0)
    return figure
