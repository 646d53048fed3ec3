"""The seals that a photographer can meet."""

from typing import NamedTuple

import numpy as np

from haulout.scenario.view import Columns

UNDATED = -1  # the day of a visit that spans the whole season


class Pool(NamedTuple):
    """One element for each stay of a seal at a site, sorted by site. The arrays are copies.

    Site s has the elements from start[s] up to start[s + 1]. A seal is there from the day `arrive` to the
    day `depart`, both included. `seals` has the columns seal (her id), key, age, sex and marking at least.
    """

    year: int
    start: np.ndarray
    arrive: np.ndarray
    depart: np.ndarray
    seals: Columns
