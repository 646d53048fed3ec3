"""Abundance as tables, and what it does and does not count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from haulout.studies.estimators.trend import photographed
from haulout.studies.recapture.settings import RecaptureStudy
from haulout.studies.recapture.trend import Counts, Trend, trend_of
from haulout.studies.recapture.wording import joined
from sealstats.recapture import Fit, TwoSided, abundance_of
from sealstats.recapture.abundance import uncounted_young

_COLUMNS = ("estimate", "se", "lower", "upper")


@dataclass(frozen=True)
class Abundance:
    """Animals there in each season, at each site if there are several, and at any time in the study.
    They are `grown` if those under a year old are left out."""

    seasons: pd.DataFrame
    sites: pd.DataFrame | None
    total: dict[str, float]
    doubts: list[str]
    trend: Trend | None
    basis: str
    grown: bool


def count(fit: Fit, study: RecaptureStudy, side: str | None, counts: Counts | None) -> Abundance:
    found, layout = abundance_of(fit, *study.unmarked_share()), fit.model.layout
    sampled, sides = np.logical_or.reduceat(layout.sampled, np.unique(layout.opening)), 1 + (side == "pooled")
    times = found.times.astype(int) if (found.times % 1 == 0).all() else found.times
    seasons = pd.DataFrame({"time": times} | {name: getattr(found, name) / sides for name in _COLUMNS})
    seasons = seasons[sampled.any(axis=1)].reset_index(drop=True)
    when, where = np.nonzero(sampled)
    sites = pd.DataFrame(
        {"time": times[when], "site": np.array(layout.sites)[where]}
        | {name: getattr(found.by_site, name)[sampled] / sides for name in _COLUMNS}
    )
    doubts = []
    if study.unmarked is None:
        doubts.append("The numbers count only animals that can be recognised. For the rest, add --unmarked.")
    elif not study.unmarked_share()[1]:
        doubts.append("The unmarked share is taken as exact. To allow for its error, give it as 120/400.")
    if side is not None and not study.has_misses:
        doubts.append("Each missed match counts as a new animal. To allow for them, add --miss-rate.")
    if isinstance(fit.data, TwoSided) and fit.data.sides == 2 and not fit.data.link_share.any():
        doubts.append(
            "No left side is linked to a right, so the two are taken as separate samples of the same "
            "animals. If both were usually photographed at once, the intervals are up to 30% too narrow."
        )
    if grown := bool(uncounted_young(fit.model).any()):
        doubts.append(
            "The numbers leave out animals under a year old, whose chance of being seen cannot be estimated. "
            'If every pup is marked, add --fix "recapture where age < 1 = 1" to count them.'
        )
    if "absence" in fit.model.cells:
        doubts.append("A season's number leaves out the animals that were away in it.")
    if (sampled.any(axis=1) & ~sampled.all(axis=1)).any():
        doubts.append("A season in which a site was not visited has numbers only for the other sites.")
    if lost := sorted({f"{time:g}" for time in sites["time"][sites["estimate"].isna()]}):
        doubts.append(
            f"There is no number for season {joined(lost, 'or')}, when this model cannot tell the chance of "
            "being seen from the number there. Make recapture depend on effort, with --covariates."
        )
    total = {name: float(getattr(found.total, name)) / sides for name in _COLUMNS}
    trend, basis = trend_of(photographed(found), counts, study.trend_since), ""
    if trend:
        basis = f"Trend in numbers, {trend.first:g} to {trend.last:g}, from the sightings"
        basis += f" and {trend.counts} years of pup counts at {joined(counts.sites)}" if counts else ""
    elif study.trend_since is not None:
        doubts.append(f"There is no trend: fewer than two seasons from {study.trend_since:g} have a number.")
    doubts += counts.doubts if counts else []
    return Abundance(seasons, sites if len(layout.sites) > 1 else None, total, doubts, trend, basis, grown)
