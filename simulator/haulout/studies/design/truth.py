"""The true value of a target in one simulated population."""

import math

import numpy as np

from haulout.results.reading import Results
from haulout.studies.design.estimators import Tables
from haulout.studies.design.settings import Target


class Truth:
    """Rates are those that the adult females really had, at every colony, whether sampled or not."""

    def __init__(self, results: Results, target: Target) -> None:
        self.scenario, self.target = results.scenario, target
        self.pups = results.array("truth/census")[0, :, :, :, 0].sum(axis=-1)  # by year and colony
        if target.quantity in ("survival", "movement"):
            self._rates = {name: column.to_numpy() for name, column in results.table("truth/rates").items()}

    def of(self, tables: Tables) -> float:
        """Over the years of this catalogue, or for abundance in its last."""
        if self.target.quantity == "abundance":
            summers = tables["truth/summer_abundance"]
            return float(summers["seals"][summers["year"] == summers["year"][-1:]].sum())
        if self.target.quantity == "effect":
            movement = self.scenario.movement
            return getattr(movement, f"{self.target.effect}_effect") if movement.rule == "logistic" else 0.0
        rates, years = self._rates, tables["observed/effort"]["year"]
        if not len(years):
            return math.nan
        during = (years.min() < rates["year"]) & (rates["year"] <= years.max())
        stay = rates["origin"] == rates["destination"]
        if self.target.quantity == "survival":
            part, whole = rates["survivors"][during & stay], rates["females"][during & stay]
        else:
            origin, counted = np.True_, ~stay
            if self.target.route:
                start, end = self.target.route
                origin, counted = rates["origin"] == start, rates["destination"] == end
            part, whole = rates["movers"][during & origin & counted], rates["movers"][during & origin]
        return float(part.sum() / whole.sum()) if whole.any() else math.nan
