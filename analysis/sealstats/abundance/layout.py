"""The arrays that the kernels take.

A *state* is [colony, class]: pups of both sexes, then females aged 1, 2, ... and lastly those of breeding
age. A row of *rates* holds the parameters that colonies share, and then a block for each colony.
"""

import math
from typing import NamedTuple

import numpy as np

SURVIVAL, PUP_MAX, FECUNDITY, SHAPE, CV, ADULTS_PER_FEMALE, MOVE, MOVE_DISTANCE, MOVE_ABUNDANCE = range(9)
EXTRA_CV, HAUL_OUT_SHARE, HAUL_OUT_CV = range(9, 12)
SHARED = 12
BETA, DELTA, START_PUPS, START_FECUNDITY, START_FACTOR, START_GROWTH = range(6)
EACH = 6
CVS = [CV, EXTRA_CV, HAUL_OUT_CV]

# Added to the variance of a count, so that a colony of no pups gives a count of none with probability 1.
ROUNDING_VARIANCE = 1 / (2 * math.pi)


class Setting(NamedTuple):
    """Everything but the parameters. Yearly arrays are [year, colony]; step t leads from year t - 1 to t."""

    counts: np.ndarray  # NaN where there is none, and for those that only start a colony
    count_cvs: np.ndarray  # each count's own error, or NaN
    ashore: np.ndarray  # counts of seals hauled out, laid out likewise
    ashore_cvs: np.ndarray
    ashore_pooled: bool  # its first column is for all the colonies together
    pups_ashore: float  # 1 if it includes the year's pups, and otherwise 0
    totals: np.ndarray  # [year, 3]: the mean, SD and shift of an independent total, or NaN
    activity: np.ndarray
    pups_killed: np.ndarray  # after that year's count
    females_killed: np.ndarray
    starts: np.ndarray  # [colony]: the year in which it is filled from a count, or -1 if it starts empty
    open_from: np.ndarray  # [colony]: the first step in which females may move to it or from it
    closeness: np.ndarray  # [colony, colony]: 1 / distance
    maturity: int
    moves: bool
    on_fecundity: bool  # density lowers fecundity, and not pup survival
    age_spread: float  # starting numbers of young females are spread by up to this factor
