"""The true value of a target in one simulated population."""

import functools
import math

import numpy as np

from haulout.results.reading import Results
from haulout.scenario.schema import Scenario
from haulout.scenario.view import FEMALE, SEXES
from haulout.studies.estimators.evidence import Evidence
from haulout.studies.estimators.settings import Target


class Truth:
    """Rates and numbers are those that the seals really had, at every colony, whether sampled or not."""

    def __init__(self, results: Results, scenario: Scenario) -> None:
        """`scenario` has the replicate's own draws, and its sampling."""
        self.results, self.scenario = results, scenario
        self.census = results.array("truth/census")[0]
        self.pups = self.census[..., 0].sum(axis=-1)  # by year and colony

    def of(self, target: Target, evidence: Evidence) -> float:
        """Over the years of this study, or for a number of seals in its last."""
        if target.quantity == "abundance":
            summers = evidence.tables["truth/summer_abundance"]
            return float(summers["seals"][summers["year"] == summers["year"][-1:]].sum())
        if target.quantity == "effect":
            movement = self.scenario.movement
            return getattr(movement, f"{target.effect}_effect") if movement.rule == "logistic" else 0.0
        years = evidence.years - self.scenario.start_year
        if not len(years):
            return math.nan
        first, last = int(years[0]), int(years[-1])
        if target.quantity == "movement":
            return self._movement(target, first, last)
        seals = self._followed(self.census, target, evidence.summer)
        if target.quantity == "breeding-females":
            return float(seals[last])
        if target.quantity == "survival":
            deaths = self._followed(self._deaths, target, evidence.summer)
            return 1 - _share(deaths[first + 1 : last + 1], seals[first:last])
        if target.since is not None:
            first = max(first, target.since - self.scenario.start_year)
        if first >= last or not seals[first : last + 1].all():
            return math.nan
        return math.expm1(np.polyfit(np.arange(last - first + 1), np.log(seals[first : last + 1]), 1)[0])

    def _followed(self, seals: np.ndarray, target: Target, summer: bool) -> np.ndarray:
        """By year: the females of breeding age, or the seals that use the haul-outs."""
        if not summer:
            return seals[:, :, FEMALE, self.scenario.breeding.female_maturity :].sum(axis=(1, 2))
        assert self.scenario.summer_photo_id is not None
        if target.quantity == "survival" and target.sex != "both":
            seals = seals[:, :, [SEXES.index(target.sex)]]
        youngest = min(self.scenario.summer_photo_id.min_age, seals.shape[-1] - 1)
        return seals[..., youngest:].sum(axis=(1, 2, 3))

    @functools.cached_property
    def _deaths(self) -> np.ndarray:
        return self.results.array("truth/deaths")[0].sum(axis=1)

    @functools.cached_property
    def _rates(self) -> dict[str, np.ndarray]:
        return {name: column.to_numpy() for name, column in self.results.table("truth/rates").items()}

    def _movement(self, target: Target, first: int, last: int) -> float:
        rates, start = self._rates, self.scenario.start_year
        origin = (start + first < rates["year"]) & (rates["year"] <= start + last)
        counted = rates["origin"] != rates["destination"]
        if target.route:
            origin &= rates["origin"] == target.route[0]
            counted = rates["destination"] == target.route[1]
        return _share(rates["movers"][origin & counted], rates["movers"][origin])


def _share(part: np.ndarray, whole: np.ndarray) -> float:
    return float(part.sum() / whole.sum()) if whole.any() else math.nan
