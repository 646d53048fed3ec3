"""The measures of a run's viability, and their differences between runs.

Each has two kinds of uncertainty. The *spread* is how far one future differs from another. The Monte Carlo
interval, `low` to `high`, is how well the replicates fix the mean, and shrinks as more are run.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from haulout.results import intervals
from haulout.results.outcomes import Outcomes, read_outcomes
from haulout.results.recorded import Recorded
from haulout.results.viability import fall_words
from haulout.scenario.sampling import Viability
from haulout.scenario.schema import Scenario

_DIP = 0.9  # of the start; a population that stays above this has nothing to recover from


class Measure(NamedTuple):
    """`unit` is "chance" where each replicate gives 0 or 1, "ratio" for a percentage, and otherwise none."""

    key: str
    values: Callable[[Outcomes], np.ndarray]
    unit: str = ""


def _where(known: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.where(known, values, np.nan)


POPULATION = Measure("population", lambda o: o.end)
PUPS = Measure("pups", lambda o: o.pups)
# An extinct replicate has a rate of -100% however slowly it declined, which would swamp a mean.
GROWTH = Measure("growth_rate", lambda o: _where(o.end > 0, o.growth - 1), "ratio")
CAPACITY = Measure("capacity_share", lambda o: o.capacity_share, "ratio")
RISK = Measure("risk", lambda o: o.fell, "chance")
DECLINE = Measure("decline", lambda o: o.declined, "chance")
EXTINCTION = Measure("extinction", lambda o: o.extinct, "chance")
EXTINCTION_TIME = Measure("extinction_time", lambda o: _where(o.extinct & (o.start > 0), o.lasted))
ONE_SEX = Measure("one_sex_left", lambda o: o.one_sex, "chance")
RECOVERED = Measure("recovered", lambda o: _where(~np.isnan(o.recovery), np.isfinite(o.recovery)), "chance")
RECOVERY = Measure("recovery_time", lambda o: _where(np.isfinite(o.recovery), o.recovery))
KEPT = Measure("heterozygosity_kept", lambda o: o.kept, "ratio")
MEASURES = (
    POPULATION,
    PUPS,
    GROWTH,
    CAPACITY,
    RISK,
    DECLINE,
    EXTINCTION,
    EXTINCTION_TIME,
    ONE_SEX,
    RECOVERED,
    RECOVERY,
    KEPT,
)


class Estimate(NamedTuple):
    """A mean over the `replicates` that have a value."""

    measure: Measure
    estimate: float
    low: float
    high: float
    replicates: int
    median: float
    spread_low: float
    spread_high: float


class Difference(NamedTuple):
    """One run's mean less the baseline's. `change` is that as a share of the baseline's, for counts."""

    measure: Measure
    estimate: float
    low: float
    high: float
    replicates: int
    paired: bool
    change: float
    change_low: float
    change_high: float


def record(found: Estimate | Difference) -> dict[str, Any]:
    return found._asdict() | {"measure": found.measure.key}


def year_words(year: int) -> str:
    return str(year) if 1000 <= year < 3000 else f"year {year}"


@dataclass
class Assessment:
    """A run's outcomes, under one definition of a fall and of recovery."""

    results: Recorded
    risk: Viability
    outcomes: Outcomes

    @classmethod
    def of(cls, results: Recorded, risk: Viability | None = None) -> "Assessment":
        risk = risk or results.scenario.viability
        return cls(results, risk, read_outcomes(results, risk))

    @property
    def scenario(self) -> Scenario:
        return self.results.scenario

    @property
    def replicates(self) -> int:
        return len(self.outcomes.end)

    @cached_property
    def measures(self) -> list[Measure]:
        """Those that this run can give, and that say something of it."""
        outcomes, risk = self.outcomes, self.risk
        dips = np.median(outcomes.lowest - _DIP * outcomes.start) < 0
        recovers = (bool(risk.recovery) or dips) and not np.isnan(outcomes.recovery).all()
        wanted = {
            CAPACITY: np.isfinite(outcomes.capacity_share).any(),
            DECLINE: risk.threshold is not None and risk.decline is not None,
            EXTINCTION_TIME: np.isfinite(EXTINCTION_TIME.values(outcomes)).any(),
            RECOVERED: recovers,
            RECOVERY: recovers and np.isfinite(outcomes.recovery).any(),
            KEPT: "truth/pup_alleles" in self.results.stored,
        }
        possible = MEASURES if self.scenario.years else (POPULATION, PUPS)
        return [measure for measure in possible if wanted.get(measure, True)]

    def name(self, measure: Measure) -> str:
        """What a biologist would call a measure, to stand within a sentence."""
        risk, years, end = self.risk, self.scenario.years, year_words(self.scenario.end_year)
        target = f"{100 * risk.recovery:g}% of capacity" if risk.recovery else "the starting number"
        return {
            POPULATION: f"seals aged 1 and over in {end}",
            PUPS: f"pups born in {end}",
            GROWTH: "yearly growth",
            CAPACITY: f"share of capacity in {end}",
            RISK: f"risk of {fall_words(risk, years)}",
            DECLINE: f"risk of {fall_words(risk.model_copy(update={'threshold': None}), years)}",
            EXTINCTION: "risk of extinction",
            EXTINCTION_TIME: "years to extinction, where it comes",
            ONE_SEX: "risk of losing one or both sexes",
            RECOVERED: f"chance of recovery to {target}",
            RECOVERY: "years to recovery, where it comes",
            KEPT: "heterozygosity kept",
        }[measure]

    def values(self, measure: Measure) -> np.ndarray:
        return measure.values(self.outcomes).astype(float)

    def estimate(self, measure: Measure) -> Estimate:
        return summarised(measure, self.values(measure))

    def records(self) -> list[dict[str, Any]]:
        return [record(self.estimate(measure)) | {"name": self.name(measure)} for measure in self.measures]

    def pairs(self, baseline: "Assessment", most: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The positions, here and in the baseline, of the replicates that share their random numbers."""
        if self.scenario.seed != baseline.scenario.seed:
            return np.zeros(0, int), np.zeros(0, int)
        numbers = self.results.replicates[:most], baseline.results.replicates[:most]
        return np.intersect1d(*numbers, return_indices=True)[1:]

    def like_with_like(self, measure: Measure, baseline: "Assessment") -> tuple[np.ndarray, np.ndarray]:
        """The values on which a difference rests: for paired runs, those of the pairs that have both."""
        values, base = self.values(measure), baseline.values(measure)
        own, other = self.pairs(baseline)
        if not own.size:
            return values, base
        both = np.isfinite(values[own] - base[other])
        return np.where(both, values[own], np.nan), np.where(both, base[other], np.nan)

    def difference(self, measure: Measure, baseline: "Assessment") -> Difference:
        """Runs with one seed are not independent, so they are compared replicate by replicate."""
        (values, base), chance = self.like_with_like(measure, baseline), measure.unit == "chance"
        if paired := self.pairs(baseline)[0].size > 0:
            interval = (intervals.paired_shares if chance else intervals.student)(values - base)
            count = np.isfinite(values - base).sum()
        else:
            interval = (intervals.newcombe if chance else intervals.welch)(values, base)
            count = min(np.isfinite(values).sum(), np.isfinite(base).sum())
        change = _NONE if measure.unit else _floats(intervals.relative_change(values, base, paired))
        return Difference(measure, *_floats(interval), int(count), paired, *change)


_NONE = (math.nan, math.nan, math.nan)


def _floats(three: Sequence[Any]) -> tuple[float, float, float]:
    return float(three[0]), float(three[1]), float(three[2])


def summarised(measure: Measure, values: np.ndarray) -> Estimate:
    known, chance = values[np.isfinite(values)], measure.unit == "chance"
    mean, low, high = _floats((intervals.wilson if chance else intervals.student)(values))
    spread = (
        _NONE if chance or not known.size else _floats([np.median(known), *intervals.central_range(known)])
    )
    return Estimate(measure, mean, max(low, -1.0 if measure is GROWTH else 0.0), high, known.size, *spread)
