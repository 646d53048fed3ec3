"""How a colony's first count fills it.

Its true size is that count, times a factor for the count's error and another for the start's own spread. The
papers then fill the classes as if there had always been as many pups. Counts of all ages, and falling series,
would be misread from such a start, so they begin at the stable age structure instead.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from sealstats.abundance.layout import (
    ADULTS_PER_FEMALE,
    BETA,
    EACH,
    FECUNDITY,
    HAUL_OUT_SHARE,
    PUP_MAX,
    SHAPE,
    SHARED,
    START_FECUNDITY,
    START_GROWTH,
    START_PUPS,
    SURVIVAL,
    Setting,
)
from sealstats.abundance.process import crowding
from sealstats.jit import kernel

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)


def log_width(cv: np.ndarray, spread: float, skewed: np.ndarray) -> np.ndarray:
    """About the SD of the log of true size over count. For a `skewed` count, that ratio is lognormal."""
    variance = np.minimum(cv, np.where(skewed, 2.0, 1.0)) ** 2
    return np.sqrt(np.log(spread) ** 2 / 3 + variance * (1 + skewed * variance / 2))


def ratio_density(ratio: np.ndarray, cv: np.ndarray, spread: float) -> np.ndarray:
    """The density of `ratio` = e u, for positive normal e (1, cv) and uniform u (1 / spread, spread)."""
    if spread == 1:
        return np.exp(-0.5 * ((ratio - 1) / cv) ** 2) / (np.sqrt(2 * np.pi) * cv * ndtr(1 / cv))
    # The mean of 1 / e over the window of e that can give this ratio, by quadrature in the nearer tail.
    side = np.where(ratio > 1, -1.0, 1.0)
    low, high = ndtr(side * (ratio / spread - 1) / cv), ndtr(side * (ratio * spread - 1) / cv)
    errors = 1 + side * cv * ndtri(low + (high - low) * (_NODES[:, None, None] + 1) / 2)
    inverse = (_NODE_WEIGHTS[:, None, None] / 2 / errors).sum(0)
    return np.abs(high - low) * inverse / ((spread - 1 / spread) * ndtr(1 / cv))


@kernel
def _growth(survival: float, recruits: float, maturity: int) -> float:
    """The root of growth^(maturity - 1) (growth - survival) = recruits, by Newton's method from above."""
    growth = max(survival + recruits, 1.0)
    for _ in range(30):
        power = growth ** (maturity - 2)
        step = (growth * (growth - survival) - recruits / power) / (
            maturity * growth - (maturity - 1) * survival
        )
        growth -= step
        if not step > 1e-7:
            break
    return max(growth, survival, 1e-3)


@kernel
def make_stable(setting: Setting, rates: np.ndarray, colonies: np.ndarray, hauled_out: np.ndarray) -> None:
    """Give these colonies the growth of their starting density, in place.

    Where one starts from seals `hauled_out`, START_PUPS holds their number, and is turned into pups.
    """
    m = setting.maturity
    for rate in rates:
        for i, c in enumerate(colonies):
            own, survival = SHARED + EACH * c, rate[SURVIVAL]
            size, fecundity = rate[own + START_PUPS], max(rate[FECUNDITY], 0.01)
            pups = 0.0 if hauled_out[i] else size
            for _ in range(12 if hauled_out[i] else 1):  # crowding sets the structure, and that the pups
                young = 0.5 * rate[PUP_MAX]
                if not setting.on_fecundity:
                    young /= 1 + crowding(rate[own + BETA], pups, rate[SHAPE])
                elif hauled_out[i]:
                    crowd = crowding(rate[own + BETA], pups / fecundity, rate[SHAPE])
                    fecundity = max(rate[FECUNDITY] / (1 + crowd), 0.01)
                else:
                    fecundity = rate[own + START_FECUNDITY]
                growth = _growth(survival, fecundity * young * survival ** (m - 1), m)
                if hauled_out[i]:
                    females = 1 / fecundity
                    for age in range(1, m):
                        females += young * survival ** (age - 1) / growth**age
                    seals = rate[ADULTS_PER_FEMALE] * females + setting.pups_ashore
                    pups = min(size / (max(rate[HAUL_OUT_SHARE], 1e-6) * seals), 1e12)
            rate[own + START_PUPS], rate[own + START_FECUNDITY] = pups, fecundity
            rate[own + START_GROWTH] = growth
