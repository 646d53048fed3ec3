"""The seals that a photographer can meet."""

from typing import NamedTuple

import numpy as np

from haulout.scenario.view import Columns

UNDATED = -1  # the day of a visit that spans the whole season
BREEDER, NON_BREEDER, VISITOR, TRANSIENT = 0, 1, 2, 3


class Pool(NamedTuple):
    """One element for each stay of a seal at a site, sorted by site. The arrays are copies.

    Site s has the elements from start[s] up to start[s + 1]. A seal is there from the day `arrive` to the
    day `depart`, both included. `seals` has the columns seal (her id), key, age, sex and marking at least.
    `weight` multiplies her chance of being the one met; None is 1 for all.
    """

    year: int
    start: np.ndarray
    arrive: np.ndarray
    depart: np.ndarray
    seals: Columns
    weight: np.ndarray | None = None

    def weighted(self, factor: np.ndarray) -> "Pool":
        return self._replace(weight=factor if self.weight is None else self.weight * factor)
