"""Whether a scenario's seals are seen again as often as a real catalogue's.

The rate is that of an m-array: of all the times that a side of a seal was seen before the last season, the
share after which it was seen again.
"""

import math
from typing import NamedTuple

import numpy as np

from haulout.scenario.schema import Scenario
from haulout.studies.design.catalogue import Catalogue
from haulout.studies.design.protocols import Protocol
from haulout.studies.design.settings import DesignStudy
from haulout.studies.design.stresses import UNSTRESSED
from haulout.studies.design.trials import Population
from sealstats.formats.cells import fold
from sealstats.published import harrison_recapture

_POPULATIONS = 8
_MATTERS = 1.15  # a smaller ratio between the rates would hardly change the advice


class Resighting(NamedTuple):
    source: str
    observed: float
    simulated: float
    error: float  # the standard error of their difference

    @property
    def disagrees(self) -> bool:
        low, high = sorted([self.observed, self.simulated])
        return high - low > 2.5 * self.error and high > _MATTERS * low


class Observed(NamedTuple):
    source: str
    years: list[int]
    again: float
    released: float


def _tally(animal: np.ndarray, side: np.ndarray | None, year: np.ndarray) -> tuple[int, int]:
    """The sightings that were followed by another, and all those before the last season."""
    number = 2 * np.unique(animal, return_inverse=True)[1] + (0 if side is None else side)
    seen = np.unique(np.column_stack([number, year]), axis=0)
    return len(seen) - len(np.unique(number)), int((seen[:, 1] < year.max(initial=0)).sum())


def observed(catalogue: Catalogue | None, scenario: Scenario, years: list[int]) -> Observed | None:
    """The team's catalogue, or else the published one, if the scenario has its colonies and years."""
    if catalogue:
        found = catalogue.sightings
        return Observed(catalogue.source, catalogue.years, *_tally(found.animal, found.side, found.occasion))
    published = harrison_recapture.LAYOUT
    if years[:3] != published.times.tolist() or {*map(fold, scenario.colony_names)} != {
        *map(fold, published.sites)
    }:
        return None
    sides = [harrison_recapture.m_array(side) for side in ("left", "right")]
    totals = sum(side.recaptured.sum() for side in sides), sum(side.released.sum() for side in sides)
    return Observed("the catalogue of Harrison (2006)", years[:3], *totals)


def compare(real: Observed, study: DesignStudy, scenario: Scenario) -> Resighting:
    """Simulate the seasons of a real catalogue, which the scenario must have as its effort."""
    scenario = scenario.model_copy(update={"years": real.years[-1] - scenario.start_year})
    nothing_new = Protocol((), (real.years[-1],), 0, (), (), "both", 0)
    rates = []
    for replicate in range(1, _POPULATIONS + 1):
        population = Population(study, scenario.for_replicate(replicate), replicate, set())
        seen = population.evidence(nothing_new, UNSTRESSED, []).tables["observed/sightings"]
        kept = np.isin(seen["year"], real.years)
        again, released = _tally(seen["animal"][kept], seen["side"][kept], seen["year"][kept])
        rates.append(again / max(released, 1))
    rate = real.again / max(real.released, 1)
    # The two sides of a seal are not independent, so each sighting counts as two thirds.
    variance = 1.5 * max(rate * (1 - rate), 0.01) / max(real.released, 1) + np.var(rates, ddof=1) / len(rates)
    return Resighting(real.source, float(rate), float(np.mean(rates)), math.sqrt(variance))
