"""The field's values over the simulated ones, for a scenario that names them under [observed].

It draws and does not judge, so that it adds little to the wait. `haulout compare` gives the verdict.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from haulout.pages.page import Page
from haulout.pages.style import colour, panels
from haulout.results.intervals import central_range
from haulout.results.reading import Results
from haulout.scenario.observed import Observed
from haulout.studies.compare.fieldwork import places
from haulout.studies.compare.measuring import measure
from haulout.studies.compare.observations import Observation
from haulout.studies.compare.sources import gather
from haulout.studies.report import drawing
from haulout.studies.report.digest import MOST_PLACES, Digest
from sealstats.errors import InputError
from sealstats.formats.account import reading

_MOST_REPLICATES, _MOST_ANALYSED = 200, 20
_M_ARRAY = ("released", "recaptured")
_RESIGHTED = "Share of seals seen again"


def add_field(page: Page, digest: Digest, observed: Observed) -> None:
    results, scenario, own_files = digest.results, digest.scenario, bool(observed.files)
    try:
        with reading() as read:
            data = gather(observed, scenario, everything=False)
    except InputError as error:
        return page.warning(f"The field data named under [observed] are not drawn. {error}")
    if own_files:
        page.read(read.lines())
        for warning in read.warnings:
            page.warning(warning)
    if own_files and not observed.published and data.left_out:
        lost = drawing.counted(len(data.left_out), "field observation")
        page.warning(f"{lost} could not be drawn. One cause: {data.left_out[0][1]}.")
    page.heading("Against the field")
    if pups := [one for one in data.observations if one.summary == "pups" and one.year is not None]:
        _add_pups(page, results, pups)
    if len(rows := _analysed(results, [one for one in data.observations if one.summary != "pups"])):
        runs = drawing.counted(min(len(results.replicates), _MOST_ANALYSED), "simulated team")
        caption = f"The field team's results (points), over the range of {runs} (bars)."
        page.figure(_ranges(rows), "field-summaries", caption)
    sources = "; ".join(dict.fromkeys(one.source for one in data.observations))
    page.text(
        f"Field data: {sources}. A match shows little if the scenario was tuned to these data. To test it, "
        "run haulout compare on these results."
    )


def _add_pups(page: Page, results: Results, counts: list[Observation]) -> None:
    scenario, members, first = results.scenario, places(results.scenario), results.replicates[0]
    used = range(first, first + min(len(results.replicates), _MOST_REPLICATES))
    born = np.array([results.array("truth/census", one)[..., 0].sum(axis=-1) for one in used])
    counted = [name for name in members if any(one.colony == name for one in counts)]
    titles, note = drawing.labels(counted[:MOST_PLACES], "Place", 20)
    years, survey = np.array(results.years), scenario.surveys.pup_production
    figure, axes = panels(len(titles), columns=4, height=2.4)
    for axis, name, title in zip(axes, counted, titles, strict=False):
        pups = born[..., members[name]].sum(axis=-1)
        drawing.trace(axis, years, pups.mean(axis=0), central_range(pups), colour(0))
        when, seen = np.array([(one.year, one.value) for one in counts if one.colony == name]).T
        if survey:
            axis.vlines(when, *np.outer([1 - 1.96 * survey.cv, 1 + 1.96 * survey.cv], seen), "black", lw=0.5)
        axis.plot(when, seen, "o", color="black", markersize=3, clip_on=False)
        axis.set_title(title, y=1)
        drawing.by_year(axis, years, 3)
        drawing.from_zero(axis)
    drawing.label_panels(figure, "Year", "Pups born")
    drawing.fix_margins(figure)
    caption = "Pups counted in the field (points" + ", with the 95% error of the scenario's survey" * bool(
        survey
    )
    caption += "), over those simulated"
    caption += f": their mean, and a band that holds {drawing.covered(len(used))}." if len(used) > 1 else "."
    caption += f" Only {len(titles)} of the {len(counted)} places are drawn." * (len(titles) < len(counted))
    page.figure(figure, "field-pups", caption + note)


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
    kinds = [(title, part.head(drawing.MOST_ROWS)) for title, part in rows.groupby(level=0, sort=False)]
    figure, axes = panels(len(kinds), columns=2, height=0.7 + 0.2 * max(len(part) for _, part in kinds))
    names = [[str(name)[:50] for name in part.index.get_level_values(1)] for _, part in kinds]
    for axis, (title, part), own in zip(axes, kinds, names, strict=True):
        y, runs = np.arange(len(part)), part.iloc[:, 1:]
        axis.hlines(y, runs.min(axis=1), runs.max(axis=1), color=colour(0), alpha=0.4, linewidth=7)
        axis.plot(runs.median(axis=1), y, "|", color=colour(0))
        axis.plot(part[0], y, "o", color="black", markersize=4)
        axis.set_yticks(y, own)
        axis.set(xlabel=title, ylim=(len(part) - 0.5, -0.5))
        if title == _RESIGHTED:
            axis.set_xlim(left=0)
            axis.xaxis.set_major_formatter("{x:.0%}")
    if len(kinds) == 1:
        drawing.fix_margins(figure, tick=max(names[0], key=len))
    return figure
