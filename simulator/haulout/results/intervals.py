"""95% Monte Carlo intervals: how far a mean over replicates may lie from the mean over endlessly many.

`central_range` is another thing: how far one replicate may lie from the rest, however many are run.
For an interval, replicates lie along the last axis. NaNs are left out.
"""

import warnings
from typing import NamedTuple

import numpy as np

Z = 1.959964
FEW = 20  # with fewer replicates, a range holds them all


class Interval(NamedTuple):
    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray


def _t(freedom: np.ndarray) -> np.ndarray:
    from scipy.special import stdtrit  # slow to import, and a simulation can start without it

    return stdtrit(freedom, 0.975)


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, its variance and their degrees of freedom."""
    count = np.isfinite(values).sum(axis=-1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # one replicate has no interval
        return np.nanmean(values, axis=-1), np.nanvar(values, axis=-1, ddof=1) / count, count - 1


def student(values: np.ndarray) -> Interval:
    """For a mean. Given differences between paired replicates, it is the paired interval."""
    mean, variance, freedom = _moments(values)
    margin = _t(freedom) * np.sqrt(variance)
    return Interval(mean, mean - margin, mean + margin)


def wilson(values: np.ndarray) -> Interval:
    """For a share of 1s among 0s and 1s. It has a width even if all are alike."""
    share, _, freedom = _moments(values)
    weight = Z**2 / np.maximum(freedom + 1, 1)
    centre = (share + weight / 2) / (1 + weight)
    margin = np.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return Interval(share, np.clip(centre - margin, 0, share), np.clip(centre + margin, share, 1))


def welch(values: np.ndarray, baseline: np.ndarray) -> Interval:
    """For the difference between the means of independent runs."""
    (mean, variance, freedom), (base, base_variance, base_freedom) = _moments(values), _moments(baseline)
    both = variance + base_variance
    with np.errstate(invalid="ignore", divide="ignore"):
        pooled = both**2 / (variance**2 / freedom + base_variance**2 / base_freedom)
    margin = np.where(both == 0, 0, _t(pooled) * np.sqrt(both))
    return Interval(mean - base, mean - base - margin, mean - base + margin)


def newcombe(values: np.ndarray, baseline: np.ndarray) -> Interval:
    """For the difference between the shares of independent runs, from their two Wilson intervals."""
    one, base = wilson(values), wilson(baseline)
    difference = one.estimate - base.estimate
    return Interval(
        difference,
        difference - np.hypot(one.estimate - one.low, base.high - base.estimate),
        difference + np.hypot(one.high - one.estimate, base.estimate - base.low),
    )


def paired_shares(differences: np.ndarray) -> Interval:
    """For the difference between paired shares, given each pair's -1, 0 or 1.

    This is Bonett and Price's interval. It adds a pair that differs in each direction, so that it has a width
    even if no pair differs.
    """
    mean, _, freedom = _moments(differences)
    count = freedom + 3
    up, down = (((differences == sign).sum(axis=-1) + 1) / count for sign in (1, -1))
    margin = Z * np.sqrt((up + down - (up - down) ** 2) / count)
    return Interval(mean, np.clip(up - down - margin, -1, mean), np.clip(up - down + margin, mean, 1))


def relative_change(values: np.ndarray, baseline: np.ndarray, paired: bool) -> Interval:
    """For one mean over another, less 1, by the delta method. It is NaN unless the baseline's is above 0."""
    if paired:
        both = np.isfinite(values) & np.isfinite(baseline)
        values, baseline = np.where(both, values, np.nan), np.where(both, baseline, np.nan)
    base = _moments(baseline)[0]
    base = np.where(base > 0, base, np.nan)
    ratio = _moments(values)[0] / base
    scaled = np.asarray(ratio)[..., None] * baseline
    left = student(values - scaled) if paired else welch(values, scaled)
    margin = (left.high - left.estimate) / base
    return Interval(ratio - 1, np.maximum(ratio - 1 - margin, -1), ratio - 1 + margin)


def central_range(values: np.ndarray) -> np.ndarray:
    """The two ends of the middle 95% along the first axis, without NaNs. np.nanquantile is far slower."""
    ordered = np.sort(values, axis=0)  # NaNs go last
    last = np.maximum(np.isfinite(ordered).sum(axis=0) - 1, 0)
    tail = 0.025 * (len(values) >= FEW)
    places = np.stack([tail * last, (1 - tail) * last])
    below, above = (np.take_along_axis(ordered, end(places).astype(int), 0) for end in (np.floor, np.ceil))
    return below + (places % 1) * (above - below)
