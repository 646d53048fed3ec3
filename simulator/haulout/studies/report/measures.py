"""Each measure of a run's viability, or its difference from another's, with a Monte Carlo interval."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from haulout.results import intervals
from haulout.studies.report.digest import Digest, Outcomes


class Measure(NamedTuple):
    key: str
    name: str
    values: Callable[[Outcomes], np.ndarray]
    percent: bool = True
    share: bool = False  # whether each replicate gives 0 or 1


def _growth(outcomes: Outcomes) -> np.ndarray:
    # An extinct replicate has a rate of -100% however slowly it declined, which would swamp a mean.
    return np.where(outcomes.end > 0, outcomes.growth - 1, np.nan)


POPULATION = Measure("population", "Seals aged 1+ at the end", lambda o: o.end, percent=False)
PUPS = Measure("pups", "Pups at the end", lambda o: o.pups, percent=False)
GROWTH = Measure("growth_rate", "Yearly growth", _growth)
RISK = Measure("risk", "Risk of falling to the threshold", lambda o: o.fell, share=True)
EXTINCTION = Measure("extinction", "Risk of extinction", lambda o: o.extinct, share=True)
KEPT = Measure("heterozygosity_kept", "Heterozygosity kept", lambda o: o.kept)
MEASURES = (POPULATION, PUPS, GROWTH, RISK, EXTINCTION, KEPT)


class Estimate(NamedTuple):
    """`paired` is None unless this is a difference."""

    measure: Measure
    estimate: float
    low: float
    high: float
    replicates: int
    paired: bool | None = None

    def _shown(self, value: float) -> str:
        scale, unit = (100, "%" if self.paired is None else "") if self.measure.percent else (1, "")
        # Enough decimals to show the width of the interval.
        width = scale * (self.high - self.low)
        usual = int(self.measure.percent and not self.measure.share)
        decimals = min(max(math.ceil(math.log10(2 / width)), usual), 3) if width > 0 else usual
        if self.measure.share and 0 < abs(self.estimate) < 1:  # a risk is never rounded to 0% or 100%
            decimals = max(
                decimals, math.ceil(-math.log10(100 * min(abs(self.estimate), 1 - abs(self.estimate))))
            )
        sign = "+" if self.paired is not None and value else ""
        return f"{scale * value:{sign}z,.{decimals}f}{unit}"

    @property
    def value(self) -> str:
        points = self.measure.percent and self.paired is not None
        return self._shown(self.estimate) + " points" * points if self.replicates else "no value"

    @property
    def interval(self) -> str:
        return f"{self._shown(self.low)} to {self._shown(self.high)}" if math.isfinite(self.low) else ""

    def __str__(self) -> str:
        return f"{self.value} ({self.interval})" if self.interval else self.value

    def record(self) -> dict[str, object]:
        named = self._asdict() | {"measure": self.measure.key}
        return {key: value for key, value in named.items() if value is not None}


def measures(digest: Digest) -> list[Measure]:
    """Those that this run can give."""
    absent = [KEPT] * (not digest.genetic) + [GROWTH, RISK, EXTINCTION, KEPT] * (not digest.scenario.years)
    return [measure for measure in MEASURES if measure not in absent]


def estimate(measure: Measure, digest: Digest) -> Estimate:
    values = measure.values(digest.outcomes).astype(float)
    mean, low, high = map(float, (intervals.wilson if measure.share else intervals.student)(values))
    floor = -1.0 if measure is GROWTH else 0.0
    return Estimate(measure, mean, max(low, floor), high, int(np.isfinite(values).sum()))


def pairs(digest: Digest, baseline: Digest, most: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The positions, in each run, of the replicates that share their random numbers."""
    if digest.scenario.seed != baseline.scenario.seed:
        return np.zeros(0, int), np.zeros(0, int)
    numbers = digest.results.replicates[:most], baseline.results.replicates[:most]
    return np.intersect1d(*numbers, return_indices=True)[1:]


def difference(measure: Measure, digest: Digest, baseline: Digest) -> Estimate:
    """Runs with one seed are not independent, so they are compared replicate by replicate."""
    values, base = (measure.values(run.outcomes).astype(float) for run in (digest, baseline))
    own, other = pairs(digest, baseline)
    paired = own.size > 0
    if paired:
        changes = values[own] - base[other]
        interval = (intervals.paired_shares if measure.share else intervals.student)(changes)
        count = np.isfinite(changes).sum()
    else:
        interval = (intervals.newcombe if measure.share else intervals.welch)(values, base)
        count = min(np.isfinite(values).sum(), np.isfinite(base).sum())
    mean, low, high = map(float, interval)
    return Estimate(measure, mean, low, high, int(count), paired)
