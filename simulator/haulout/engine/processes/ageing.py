"""A year passes for every seal."""

import numpy as np

from haulout.engine.state.layout import AGE, BRED, MAX_AGE
from sealstats.jit import kernel


@kernel
def grow_older(first: int, last: int, narrow: np.ndarray) -> None:
    age, bred = narrow[AGE, first:last], narrow[BRED, first:last]
    for i in range(age.size):
        age[i] = min(age[i] + 1, MAX_AGE)
        bred[i] = 0
