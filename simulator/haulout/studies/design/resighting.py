"""Whether a scenario's seals are seen again as often as a real catalogue's.

The rate is that of an m-array: of all the times that a side of a seal was seen before the last season, the
share after which it was seen again.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from haulout.scenario.photo_id import PhotoId
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns
from haulout.studies.design.catalogue import Catalogue
from haulout.studies.design.settings import DesignStudy
from haulout.studies.design.trials import Population
from sealstats.formats.cells import fold
from sealstats.published import harrison_recapture

_POPULATIONS = 12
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

    @property
    def rate(self) -> float:
        return self.again / max(self.released, 1)

    @property
    def variance(self) -> float:
        # The two sides of a seal are not independent, so each sighting counts as two thirds.
        return 1.5 * max(self.rate * (1 - self.rate), 0.01) / max(self.released, 1)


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
    same_colonies = {*map(fold, scenario.colony_names)} == {*map(fold, published.sites)}
    if years[:3] != published.times.tolist() or not same_colonies:
        return None
    sides = [harrison_recapture.m_array(side) for side in ("left", "right")]
    totals = sum(side.recaptured.sum() for side in sides), sum(side.released.sum() for side in sides)
    return Observed("the catalogue of Harrison (2006)", years[:3], *totals)


class Replay:
    """Some populations in the seasons of a real catalogue, which the scenario must have as its effort."""

    def __init__(
        self, real: Observed, study: DesignStudy, scenario: Scenario, count: int = _POPULATIONS
    ) -> None:
        study = study.model_copy(update={"keep_existing": True, "at": "colonies"})
        scenario = scenario.model_copy(update={"years": real.years[-1] - scenario.start_year})
        self.real = real
        self._populations = [
            Population(study, scenario.for_replicate(replicate), replicate, set())
            for replicate in range(1, count + 1)
        ]

    def catalogues(self, change: Callable[[PhotoId], PhotoId] = lambda same: same) -> list[Columns]:
        """The sightings from each population, with its own settings changed."""
        return [each.keeper.afresh(change(each.settings))["observed/sightings"] for each in self._populations]

    def rates(self, catalogues: list[Columns]) -> np.ndarray:
        rates = []
        for seen in catalogues:
            kept = np.isin(seen["year"], self.real.years)
            again, released = _tally(seen["animal"][kept], seen["side"][kept], seen["year"][kept])
            rates.append(again / max(released, 1))
        return np.array(rates)

    def compare(self, catalogues: list[Columns]) -> Resighting:
        real, rates = self.real, self.rates(catalogues)
        error = math.sqrt(real.variance + np.var(rates, ddof=1) / len(rates))
        return Resighting(real.source, float(real.rate), float(np.mean(rates)), error)
