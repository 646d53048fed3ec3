"""Chapter 4 of Harrison (2006, PhD thesis, St Andrews): females photographed at four North Sea colonies.

The m-arrays are Table 4.2, and effort (the thesis's Z) is from Table 4.6. Abundance is pup production (Duck
2002, Sea Mammal Research Unit). The thesis prints no distances: these are ours, chosen to agree with its
Tables 4.3 to 4.5. Models L3 and R3 use no distance, and so are independent checks.
"""

import numpy as np

from sealstats.errors import InputError, unknown
from sealstats.recapture import Covariate, Fit, Layout, MArray, Model

COLONIES = ("Isle of May", "Fast Castle", "Farne Islands", "Donna Nook")
LAYOUT = Layout([1999, 2000, 2001], COLONIES)
SURVIVAL = 0.96
C_HAT = 2.79

# A row for each year and colony of release: the number released, then first recaptures by year and colony.
# "Not seen again" follows from these; the thesis prints 211 in the first row, where the figure is 210.
_TABLE_4_2 = {
    "left": [
        [230, 7, 1, 1, 0, 10, 1, 0, 0],
        [55, 1, 5, 1, 0, 1, 6, 0, 0],
        [192, 1, 1, 21, 0, 1, 2, 9, 0],
        [63, 0, 0, 0, 5, 0, 0, 0, 4],
        [252, 0, 0, 0, 0, 22, 0, 0, 0],
        [93, 0, 0, 0, 0, 2, 15, 0, 0],
        [180, 0, 0, 0, 0, 0, 0, 12, 0],
        [101, 0, 0, 0, 0, 0, 0, 0, 6],
    ],
    "right": [
        [259, 13, 0, 0, 0, 7, 2, 0, 0],
        [54, 1, 3, 0, 0, 0, 3, 0, 0],
        [228, 0, 0, 28, 0, 0, 3, 8, 0],
        [63, 0, 0, 0, 5, 0, 0, 0, 1],
        [272, 0, 0, 0, 0, 28, 1, 0, 0],
        [65, 0, 0, 0, 0, 1, 8, 0, 0],
        [179, 0, 0, 0, 0, 1, 0, 12, 0],
        [111, 0, 0, 0, 0, 0, 0, 0, 4],
    ],
}
PUPS = {1999: [1766, 268, 843, 503], 2000: [2133, 381, 1171, 618]}
_UNUSED = [np.nan] * 4
COVARIATES = {
    "distance": Covariate(
        np.array([[0, 37.5, 86, 365], [37.5, 0, 56, 330], [86, 56, 0, 280], [365, 330, 280, 0]]),
        ("origin", "destination"),
    ),
    "abundance": Covariate(np.array([*PUPS.values(), _UNUSED]), ("time", "site")),
    "effort": Covariate(
        np.array([_UNUSED, [0.118, 0.244, 0.154, 0.163], [0.134, 0.324, 0.076, 0.161]]), ("time", "site")
    ),
}
_DISTANCE = "~I(1/distance)"
_BOTH = "~I(1/distance) + abundance_difference"
MODELS = {  # side, recapture, movement
    "L1": ("left", "~effort", _BOTH),
    "L2": ("left", "~effort", _DISTANCE),
    "L3": ("left", "~effort", "~1"),
    "R1": ("right", "~1", _DISTANCE),
    "R2": ("right", "~1", _BOTH),
    "R3": ("right", "~1", "~1"),
}


def m_array(side: str) -> MArray:
    """Table 4.2 for the "left" or "right" side of the head."""
    if side not in _TABLE_4_2:
        raise InputError(unknown("side", side, _TABLE_4_2))
    rows = np.array(_TABLE_4_2[side], dtype=float)
    animals = {"left": 1122, "right": 1181}[side]  # section 4.2.5
    return MArray(LAYOUT, rows[:, 0].reshape(2, 4), rows[:, 1:].reshape(2, 4, 2, 4), animals)


def model(name: str, survival: float = SURVIVAL) -> Model:
    """One of the models L1 to L3 and R1 to R3 of Table 4.3."""
    if name not in MODELS:
        raise InputError(unknown("model", name, MODELS))
    _, recapture, movement = MODELS[name]
    return Model(LAYOUT, survival, recapture, movement, link="logit", covariates=COVARIATES, name=name)


def fit(name: str, survival: float = SURVIVAL, c_hat: float = C_HAT) -> Fit:
    return model(name, survival).fit(m_array(MODELS[name][0]), c_hat=c_hat)
