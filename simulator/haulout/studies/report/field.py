"""The field's values over the simulated ones, for a scenario that names them under [observed].

It draws and does not judge, so that it adds little to the wait. `haulout compare` gives the verdict.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import gammaincinv

from haulout.pages.page import Page
from haulout.pages.style import colour, panels
from haulout.results.intervals import central_range
from haulout.results.reading import Results
from haulout.scenario.observed import Observed, spelt_out
from haulout.studies.compare.fieldwork import is_surveyed, places
from haulout.studies.compare.measuring import measure, seals_ashore
from haulout.studies.compare.observations import COUNTED, KINDS, Observation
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
    for summary in COUNTED:
        if counts := [one for one in data.observations if one.summary == summary and one.year is not None]:
            _add_counts(page, results, counts)
    if len(rows := _analysed(results, [one for one in data.observations if one.summary not in COUNTED])):
        runs = drawing.counted(min(len(results.replicates), _MOST_ANALYSED), "simulated team")
        caption = f"The field team's results (points), over the range of {runs} (bars)."
        page.figure(_ranges(rows), "field-summaries", caption)
    sources = "; ".join(dict.fromkeys(one.source for one in data.observations))
    test = (
        "A match shows little if the scenario was tuned to these data. If it was not, haulout compare on "
        "these results tests it."
    )
    if tuned := [KINDS[name].title.lower() for name in spelt_out(observed.tuned_to)]:
        test = (
            f"The scenario was tuned to some summaries of these data, so a match to them shows little: "
            f"{', '.join(tuned)}. Only other data can test it, and haulout compare tallies those apart."
        )
    page.text(f"Field data: {sources}. {test}")


def _add_counts(page: Page, results: Results, counts: list[Observation]) -> None:
    """Counts of one kind."""
    scenario, members, first = results.scenario, places(results.scenario), results.replicates[0]
    used = range(first, first + min(len(results.replicates), _MOST_REPLICATES))
    summary, years = counts[0].summary, np.array(results.years)
    if of_pups := summary == "pups":
        simulated = np.array([results.array("truth/census", one)[..., 0].sum(axis=-1) for one in used])
    else:
        simulated = np.array([seals_ashore(results, one) for one in used])
    counted = [name for name in members if any(one.colony == name for one in counts)]
    titles, note = drawing.labels(counted[:MOST_PLACES], "Place", 20)
    survey = scenario.surveys.pup_production if of_pups else None
    figure, axes = panels(len(titles), columns=4, height=2.4)
    for axis, name, title in zip(axes, counted, titles, strict=False):
        own = [one for one in counts if one.colony == name]
        made = [
            of_pups or is_surveyed(replace(own[0], year=year), scenario.surveys.haul_out, scenario)
            for year in results.years
        ]
        seals = simulated[:, made][..., members[name]].sum(axis=-1)
        drawing.trace(axis, years[made], seals.mean(axis=0), central_range(seals), colour(0))
        when, seen = np.array([(one.year, one.value) for one in own]).T
        axis.plot(when, seen, "o", color="black", markersize=3, clip_on=False)
        low, high = np.array([_limits(one, survey.cv if survey else None) for one in own]).T
        axis.update_datalim(np.c_[when, np.fmin(high, 1.3 * seen)])  # a rough count must not set the scale
        axis.set_title(title, y=1)
        drawing.by_year(axis, years, 3)
        axis.set_xlim(years[0] - 0.5, years[-1] + 0.5)  # room for the first and last bars
        drawing.from_zero(axis)
        axis.vlines(when, low, high, "black", lw=0.5)
    drawing.label_panels(figure, "Year", COUNTED[summary])
    drawing.fix_margins(figure)
    errors = ["each count's own"] * any(one.cvs for one in counts)
    errors += ["the scenario's survey's"] * bool(survey and not all(one.cvs for one in counts))
    bars = f", with {' or else '.join(errors)} 95% error" * bool(errors)
    caption = (
        f"{'Pups' if of_pups else 'Seals ashore'} counted in the field (points{bars}), over those simulated"
    )
    caption += f": their mean, and a band that holds {drawing.covered(len(used))}." if len(used) > 1 else "."
    caption += f" Only {len(titles)} of the {len(counted)} places are drawn." * (len(titles) < len(counted))
    page.figure(figure, "field-pups" if of_pups else "field-haul-outs", caption + note)


def _limits(count: Observation, survey_cv: float | None) -> np.ndarray:
    """The true numbers that could well have given a count."""
    if cv := count.cvs and count.cvs[0]:
        return count.value / np.maximum(gammaincinv(cv**-2, [0.975, 0.025]) * cv**2, 1e-3)
    return count.value * (1 + np.array([-1.96, 1.96]) * (np.nan if count.cvs else survey_cv or np.nan))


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
