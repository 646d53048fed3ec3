"""Distances between colonies, and the chances of moving between them."""

import numpy as np

from haulout.scenario.document import Fault
from haulout.scenario.settings import Settings
from sealstats.formats.distances import great_circle


def distances(scenario: Settings) -> np.ndarray:
    """Kilometres between colonies: as given, or by great circle."""
    if scenario.movement.distances is not None:
        return np.array(scenario.movement.distances, float)
    for i, colony in enumerate(scenario.colonies):
        if colony.latitude is None:
            raise Fault(
                "distances are needed. Give latitude and longitude here, or movement.distances", "colonies", i
            )
    north, east = np.array([[c.latitude, c.longitude] for c in scenario.colonies], float).T
    return great_circle(north, east)


class Routes:
    """A breeding-age female's chance of each move, with 0 for staying and for colonies that are not open."""

    def __init__(self, scenario: Settings) -> None:
        self.movement = movement = scenario.movement
        count = len(scenario.colonies)
        self._opens = np.array([-np.inf if c.opens is None else c.opens for c in scenario.colonies])
        self._closes = np.array([np.inf if c.closes is None else c.closes for c in scenario.colonies])
        self._elsewhere = ~np.eye(count, dtype=bool)
        self._fixed = np.zeros((count, count))
        if movement.rule == "constant":
            self._fixed[:] = movement.probability
        elif movement.rule == "matrix":
            self._fixed[:] = movement.matrix
        elif movement.rule == "logistic":
            self._fixed[:] = movement.intercept
            if movement.distance_effect:
                km = distances(scenario) + np.eye(count)
                if not km.all():
                    pair = " and ".join(scenario.colonies[i].name for i in np.argwhere(km == 0)[0])
                    raise Fault(f"{pair} are 0 km apart, and the rule divides by distance", "movement")
                with np.errstate(over="ignore"):
                    self._fixed += movement.distance_effect / km

    def open(self, year: int) -> np.ndarray:
        return (self._opens <= year) & (year < self._closes)

    def chances(self, is_open: np.ndarray, pups: np.ndarray) -> np.ndarray:
        """Under the logistic rule, `pups` may have a first axis of replicates, and the result then has."""
        chances = self._fixed
        if self.movement.rule == "logistic":
            with np.errstate(all="ignore"):
                logit = chances + self.movement.abundance_effect * (pups[..., None] - pups[..., None, :])
                chances = np.nan_to_num(1 / (1 + np.exp(-logit)))
        return chances * (self._elsewhere & is_open)
