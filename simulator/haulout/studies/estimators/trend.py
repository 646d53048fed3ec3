"""The yearly trend in numbers, from photo-ID and pup counts together.

It is a generalised least-squares line through the logs of the two series, each with its own level. The
standard error grows if the points scatter about the line by more than their own errors explain.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from haulout.studies.estimators.evidence import Estimate, Z
from sealstats.errors import InputError
from sealstats.recapture.abundance import Numbers

COUNT_CV = 0.1  # of a colony's pup count, if none is given


class Series(NamedTuple):
    """Numbers by year, and the covariance of their logs."""

    years: np.ndarray
    numbers: np.ndarray
    covariance: np.ndarray

    def since(self, year: float) -> "Series":
        kept = self.years >= year
        return Series(self.years[kept], self.numbers[kept], self.covariance[np.ix_(kept, kept)])


def photographed(found: Numbers) -> Series:
    """The seasons that have an estimate."""
    known = np.flatnonzero(np.isfinite(found.se) & (found.se < found.estimate))
    numbers = found.estimate[known]
    return Series(
        found.times[known], numbers, found.covariance[np.ix_(known, known)] / np.outer(numbers, numbers)
    )


def total_count(pups: np.ndarray, cv: float | np.ndarray) -> tuple[float, float]:
    """The pups counted at all the colonies in a year, and the CV of that total."""
    return float(pups.sum()), math.hypot(*(cv * pups)) / max(pups.sum(), 1)


def counted(totals: Mapping[int, tuple[float, float]]) -> Series:
    """From each year's `total_count`."""
    usable = [(year, *count) for year, count in sorted(totals.items()) if count[0] > 0]
    years, pups, cv = np.array(usable).reshape(-1, 3).T
    return Series(years, pups, np.diag(np.log1p(cv**2) + 1 / pups))  # births vary by chance too


def estimate_trend(every: list[Series], since: float | None) -> Estimate:
    """The proportion by which numbers change in a year."""
    every = [series.since(-math.inf if since is None else since) for series in every]
    every = [series for series in every if len(series.years) > 1]
    if not every:
        raise InputError("neither photographs nor pup counts gave numbers for two seasons.")
    years, numbers = (np.concatenate([series[at] for series in every]) for at in (0, 1))
    levels = block_diag(*(np.ones((len(series.years), 1)) for series in every))
    terms = np.column_stack([years - years.mean(), levels])
    weights = np.linalg.inv(block_diag(*(series.covariance for series in every)))
    covariance = np.linalg.inv(terms.T @ weights @ terms)
    line = covariance @ terms.T @ weights @ np.log(numbers)
    residuals = np.log(numbers) - terms @ line
    scatter = residuals @ weights @ residuals / max(len(years) - len(line), 1)
    slope, se = line[0], math.sqrt(max(covariance[0, 0], 0) * max(scatter, 1))
    with np.errstate(over="ignore"):
        change, lower, upper = np.expm1([slope, slope - Z * se, slope + Z * se]).tolist()
    return change, se * (1 + change), lower, upper
