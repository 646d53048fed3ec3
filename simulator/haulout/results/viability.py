"""Growth, risk, recovery and heterozygosity: the definitions that reports and studies share.

`seals` holds the seals aged 1 and over, with the year as its last axis. A population that starts empty, as a
colony that opens late does, is followed from the first census that has any. NaN means that there is no value.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from haulout.scenario.baseline import PREFIX, baseline_draws, held_keys
from haulout.scenario.drawn import drawn_rates
from haulout.scenario.rates import Rates
from haulout.scenario.sampling import Viability
from haulout.scenario.schema import Scenario


def _settled(seals: np.ndarray) -> np.ndarray:
    return np.logical_or.accumulate(seals > 0, axis=-1)


def starting(seals: np.ndarray) -> np.ndarray:
    """The number at the first census that has any."""
    return np.take_along_axis(seals, (seals > 0).argmax(axis=-1)[..., None], axis=-1)[..., 0]


def growth(seals: np.ndarray) -> np.ndarray:
    """The yearly growth factor, as a geometric mean; 0 if none is left."""
    years = _settled(seals).sum(axis=-1) - 1
    factor = (seals[..., -1] / np.maximum(starting(seals), 1)) ** (1 / np.maximum(years, 1))
    return np.where(years > 0, factor, np.nan)


def lowest(seals: np.ndarray, within: int | None = None) -> np.ndarray:
    """The least number at any census, within so many years of the start."""
    years = _settled(seals).cumsum(axis=-1) - 1
    return np.where((years >= 0) & (years <= (within or np.inf)), seals, starting(seals)[..., None]).min(
        axis=-1
    )


def falls(
    seals: np.ndarray, threshold: float | None, decline: float | None = None, within: int | None = None
) -> np.ndarray:
    """Whether the number is ever at the threshold or below, within so many years.

    Without a threshold, it must fall by the share `decline` of its own start, or else by half.
    """
    line = starting(seals) * (1 - (decline or 0.5)) + 1e-9 if threshold is None else threshold
    return lowest(seals, within) <= line


def fall_words(risk: Viability, years: int) -> str:
    """What counts as a fall, to follow "the risk of"."""
    if risk.threshold is None:
        what = f"{100 * (risk.decline or 0.5):g}% decline"
        what = f"{'an' if what.startswith(('8', '11%', '18%')) else 'a'} {what}"
    else:
        what = f"falling to {risk.threshold:,} seals or fewer" if risk.threshold else "falling to no seals"
    years = min(risk.within or years, years)
    return f"{what} within {years:,} year{'s' * (years != 1)}"


def one_sex_left(by_sex: np.ndarray) -> np.ndarray:
    """Whether a sex is missing, given the seals of every age, of shape (..., sex). Extinction counts."""
    return (by_sex == 0).any(axis=-1)


def recovery_years(seals: np.ndarray, target: np.ndarray | float | None) -> np.ndarray:
    """The years from the start until the number, after its lowest point, reaches a target; inf if it does
    not.

    It is 0 for a population that is never below the target. None stands for the starting number.
    """
    target = np.asarray(starting(seals) if target is None else target)[..., None]
    past_lowest = np.logical_or.accumulate(seals == seals.min(axis=-1, keepdims=True), axis=-1)
    recovered = past_lowest & (seals >= target)
    years = np.where(recovered.any(axis=-1), recovered.argmax(axis=-1), np.inf)
    return np.where((seals >= target).all(axis=-1), 0, years)


def capacities(rates: Rates, year: int) -> np.ndarray:
    """Each colony's capacity in seals aged 1 and over: inf if it has none, and 0 while it is not open."""
    is_open = [colony.is_open(year) for colony in rates.scenario.colonies]
    return np.where(is_open, rates.seal_capacity(), 0)


def capacity(
    scenario: Scenario, replicates: Sequence[int], year: int, colonies: Any = slice(None)
) -> np.ndarray:
    """The capacity of some colonies together, in each replicate. NaN stands for none."""
    settings = [key for key in held_keys(scenario.drawn_keys) if key.startswith(("colonies.", "density."))]
    if settings or baseline_draws(scenario) or any(key.startswith(PREFIX) for key in scenario.drawn_keys):
        worlds = drawn_rates(scenario, {one: scenario.draws(one) for one in replicates}, in_full=False)
    else:
        worlds = [Rates(scenario)]
    totals = np.array([capacities(world, year)[colonies].sum() for world in worlds])
    return np.broadcast_to(np.where((totals > 0) & (totals < 1e90), totals, np.nan), len(replicates))


def heterozygosity(counts: np.ndarray) -> np.ndarray:
    """Expected heterozygosity from allele counts of shape (..., locus, allele), as a mean over loci.

    It is the chance that two different copies differ, which does not shrink in a small cohort.
    """
    counts = counts.astype(float)
    copies = counts.sum(axis=-1)
    pairs = np.where(copies > 1, copies * (copies - 1), np.nan)
    return 1 - ((counts * (counts - 1)).sum(axis=-1) / pairs).mean(axis=-1)
