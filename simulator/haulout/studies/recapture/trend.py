"""The yearly trend in numbers, by the estimator with which `haulout design` reckons its power."""

from typing import NamedTuple

import numpy as np

from haulout.pages.numbers import rounded
from haulout.pages.wording import signed
from haulout.studies.estimators.trend import COUNT_CV, Series, counted, estimate_trend, total_count
from haulout.studies.recapture.settings import RecaptureStudy
from haulout.studies.recapture.wording import joined
from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold
from sealstats.formats.counts import read_counts_and_cvs
from sealstats.recapture import Layout


class Counts(NamedTuple):
    """The pups at all the `sites`, in the years of the trend in which every one was counted."""

    series: Series
    sites: list[str]
    doubts: list[str]


class Trend(NamedTuple):
    """The proportion by which numbers change in a year, from the `first` season to the `last`. `counts` is
    the number of years of pup counts in it."""

    estimate: float
    se: float
    lower: float
    upper: float
    first: float
    last: float
    counts: int

    def __str__(self) -> str:
        change, lower, upper = (
            signed(rounded(100 * value, 100 * self.se)) + "%" for value in (self.estimate, *self[2:4])
        )
        verdict = "a rise" if self.lower > 0 else "a fall" if self.upper < 0 else "no clear change"
        subject = "With the pup counts, the" if self.counts else "The"
        return f"{subject} trend is {change} a year ({lower} to {upper}): {verdict}."


def pup_counts(study: RecaptureStudy, layout: Layout) -> Counts | None:
    if not study.counts:
        return None
    if layout.times[0] == 1:
        raise InputError(f"{study.data}: to be set beside pup counts, its occasions need --years.")
    try:
        pups, cvs = read_counts_and_cvs(study.counts, sheet=study.counts_sheet, encoding=study.encoding)
    except InputError as error:
        raise InputError(str(error).replace("with --sheet", "with --counts-sheet")) from None
    known = {fold(name): name for name in pups}
    if lacking := [name for name in study.count_sites if fold(name) not in known]:
        raise InputError(f"{study.counts}: --count-sites: {unknown('colony', lacking[0], list(pups))}")
    sites = [known[fold(name)] for name in study.count_sites] or list(pups)
    since = layout.times[0] if study.trend_since is None else study.trend_since
    pups = pups.loc[pups.index >= since, sites].dropna(how="all")
    whole, doubts = pups.dropna(), []
    errors = whole * np.nan if cvs is None or study.count_cv else cvs.reindex_like(whole)
    if not study.count_cv and errors.isna().any(axis=None):
        doubts.append(f"A pup count is taken to have a CV of {COUNT_CV:.0%}. Give your own with --count-cv.")
    errors = errors.fillna(study.count_cv or COUNT_CV)
    series = counted(
        {year: total_count(whole.loc[year].to_numpy(), errors.loc[year].to_numpy()) for year in whole.index}
    )
    if len(series.years) < 2:
        raise InputError(
            f"{study.counts}: has fewer than two years from {since:g} on with a count at every colony "
            f"({', '.join(sites)}). Name fewer with --count-sites, or start earlier with --trend-since."
        )
    if partial := [str(year) for year in pups.index.difference(whole.index)]:
        doubts.append(f"The trend leaves out the counts of {joined(partial)}, when a colony was not counted.")
    return Counts(series, sites, doubts)


def trend_of(seen: Series, counts: Counts | None, since: float | None) -> Trend | None:
    """None if no two seasons have a number."""
    every = [seen if since is None else seen.since(since), *([counts.series] if counts else [])]
    try:
        found = estimate_trend(every, None)
    except (InputError, np.linalg.LinAlgError):
        return None
    years = np.concatenate([series.years for series in every if len(series.years) > 1])
    return Trend(*found, float(years.min()), float(years.max()), len(counts.series.years) if counts else 0)
