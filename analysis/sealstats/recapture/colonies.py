"""One colony a season for each seal.

A history has one site an occasion, but a few seals are photographed at two colonies in one season. Harrison
(2006, section 4.2.5) gave each to the colony where her dates fitted the pupping season and three weeks of
lactation. Here each colony is scored by the share of its births that would put her there on a day when she
was seen there, and leave her free on the days when she was seen elsewhere. A tie, as when there are no dates,
goes to the colony with most sightings of her, and then to each colony in turn so that none is favoured.
"""

import numpy as np
from numpy.typing import ArrayLike

from sealstats.recapture.data import Floats, Integers

# Days ashore before and after the birth, and the SD of birth dates (Harrison 2006, 4.2.5 and appendix 1).
_BEFORE_BIRTH, _LACTATION, _BIRTH_SD = 2, 21, 8
_BIRTHS = np.arange(-80, 81)


def one_site_a_season(
    animal: Integers, occasion: Integers, site: Integers, day: ArrayLike | None, peak: ArrayLike | None
) -> Integers:
    """For each sighting, the site that its animal is given to on that occasion. A `day` may be NaN."""
    season = animal * (occasion.max(initial=0) + 1) + occasion
    order = np.argsort(season, kind="stable")
    ordered = season[order]
    split = np.unique(ordered[1:][(np.diff(ordered) == 0) & (np.diff(site[order]) != 0)])
    if not len(split):
        return site
    days = np.full(len(site), np.nan) if day is None else np.asarray(day, dtype=float)
    if peak is None:
        dated = [days[(site == s) & ~np.isnan(days)] for s in range(site.max() + 1)]
        peak = [np.median(some) if len(some) else np.nan for some in dated]
    chosen = site.copy()
    for turn, key in enumerate(split):
        rows = order[np.searchsorted(ordered, key) : np.searchsorted(ordered, key, "right")]
        chosen[rows] = _breeding_site(site[rows], days[rows], np.asarray(peak, dtype=float), turn)
    return chosen


def _breeding_site(sites: Integers, days: Floats, peaks: Floats, turn: int) -> int:
    scores = {}
    for site in sorted(set(sites.tolist())):
        here, share = sites == site, 0.0
        if not np.isnan(days).any():
            since_birth = days[:, None] - peaks[site] - _BIRTHS
            ashore = (since_birth >= -_BEFORE_BIRTH) & (since_birth <= _LACTATION)
            fits = ashore[here].any(axis=0) & ~ashore[~here].any(axis=0)
            share = np.exp(-0.5 * (_BIRTHS[fits] / _BIRTH_SD) ** 2).sum()
        scores[site] = share, here.sum()
    best = [site for site, score in scores.items() if score == max(scores.values())]
    return best[turn % len(best)]
