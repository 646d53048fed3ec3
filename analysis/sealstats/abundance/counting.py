"""Counts, and how they scatter about what is there to count.

Pup counts that share one CV are normal, as in the papers. A count with its own error, and any count of seals
hauled out, is gamma. That stays positive at a CV of 100%, and its estimates are consistent whatever the true
shape of the error, so long as the mean and the CV are right (McCullagh and Nelder 1989, chapter 9).
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sealstats.abundance.layout import (
    ADULTS_PER_FEMALE,
    CV,
    EXTRA_CV,
    HAUL_OUT_CV,
    HAUL_OUT_SHARE,
    ROUNDING_VARIANCE,
    Setting,
)
from sealstats.jit import kernel


class HaulOuts(NamedTuple):
    """Counts of seals ashore, a row a year: a column for some of the colonies, or one for all, headed "All".

    Each is `haul_out_share` of the seals aged 1 and over, and of the year's pups too if it `includes_pups`.
    """

    counts: pd.DataFrame
    cvs: pd.DataFrame | None = None
    includes_pups: bool = False


class Series(NamedTuple):
    """One kind of count. Arrays are [year, place], and `own_cvs` is NaN where a count has none."""

    hauled_out: bool
    places: list[str]
    counts: np.ndarray
    own_cvs: np.ndarray
    fitted: np.ndarray

    @property
    def skewed(self) -> np.ndarray:
        return np.asarray(self.hauled_out | ~np.isnan(self.own_cvs))

    def cvs(self, rates: np.ndarray, which: np.ndarray | tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """[draw, count]: the whole CV of the counts at `which`."""
        own, common = self.own_cvs[which], rates[:, HAUL_OUT_CV if self.hauled_out else CV, None]
        return np.where(np.isnan(own), common, np.hypot(own, rates[:, EXTRA_CV, None]))


@kernel
def whole_cv(own: float, common: float, extra: float) -> float:
    return common if math.isnan(own) else math.sqrt(own * own + extra * extra)


@kernel
def log_density(count: float, expected: float, cv: float, skewed: bool) -> float:
    variance = (cv * expected) ** 2 + ROUNDING_VARIANCE
    if not skewed:
        return -0.5 * (math.log(2 * math.pi * variance) + (count - expected) ** 2 / variance)
    seen, mean = count + 0.5, max(expected, 0.0) + 0.5  # so that there may be none
    shape = min(mean * mean / variance, 1e9)
    return shape * (math.log(shape * seen / mean) - seen / mean) - math.lgamma(shape) - math.log(seen)


@kernel
def mean_log_density(counts: np.ndarray, expected: np.ndarray, cvs: np.ndarray, skewed: np.ndarray) -> float:
    """Summed over the counts, and averaged over the draws of `expected` and `cvs` [draw, count]."""
    total = 0.0
    for k in range(len(expected)):
        for i in range(len(counts)):
            total += log_density(counts[i], expected[k, i], cvs[k, i], skewed[i])
    return total / len(expected)


@kernel
def fill_weights(weights: np.ndarray, setting: Setting, rate: np.ndarray, figure: int) -> None:
    """What each class of a flattened state adds to one of the year's figures.

    These are numbered: the pups of each colony, the seals hauled out at each, and the independent total.
    """
    classes = setting.maturity + 1
    size = len(weights) // classes
    for c in range(size):
        pup, female = 0.0, 0.0
        if figure == c:
            pup = 1.0
        elif figure == 2 * size:
            female = rate[ADULTS_PER_FEMALE]
        elif figure == size + c or (figure >= size and setting.ashore_pooled):
            pup = rate[HAUL_OUT_SHARE] * setting.pups_ashore
            female = rate[HAUL_OUT_SHARE] * rate[ADULTS_PER_FEMALE]
        for age in range(classes):
            weights[c * classes + age] = female if age else pup
