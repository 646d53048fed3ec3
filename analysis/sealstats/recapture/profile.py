"""Profile-likelihood limits for estimates on a boundary, where standard errors mean nothing.

The rate is pulled away from its boundary, and the rest refitted, until the fit has worsened by as much as the
chi-square distribution allows. So "no moves were seen" becomes "movement is at most this".
"""

import functools

import numpy as np
from scipy.special import expit, logit

from sealstats.recapture.climbing import begin, minimise
from sealstats.recapture.data import Floats
from sealstats.recapture.likelihood import Likelihood

_PULL = 50.0
_FAR = 12.0  # on the logit scale


def boundary_interval(
    likelihood: Likelihood, best: Floats, allowed: float, name: str, cell: int, estimate: float
) -> tuple[float, float]:
    """The interval for the rate `name` at this place among the chances, within which minus the log-likelihood
    stays below `allowed`."""
    from scipy.optimize import brentq

    model = likelihood.model
    if name not in model.cells and name not in likelihood.extras:
        return 0.0, 1.0
    inward = 1 if estimate < 0.5 else -1
    start = likelihood.drawn_in(best, 7)

    def pulled(point: Floats, target: float) -> tuple[float, Floats]:
        value, gradient = likelihood.objective(point)
        at, slope = _logit_of(likelihood, name, cell, point)
        return value + _PULL * (at - target) ** 2, gradient + 2 * _PULL * (at - target) * slope

    @functools.cache
    def refit(target: float) -> Floats:
        return minimise(functools.partial(pulled, target=target), begin(start, tolerance=1e-3)).point

    def excess(target: float) -> float:
        return likelihood.objective(refit(target))[0] - allowed

    near, far = -inward * _FAR, inward * _FAR / 2
    limit = float(inward > 0)
    if excess(far) > 0 > excess(near):
        limit = float(
            expit(_logit_of(likelihood, name, cell, refit(brentq(excess, near, far, xtol=0.01)))[0])
        )
    if name == "survival":
        limit **= 1 / model.links.powers[cell]
    return (0.0, limit) if inward > 0 else (limit, 1.0)


def _logit_of(likelihood: Likelihood, name: str, cell: int, point: Floats) -> tuple[float, Floats]:
    model, count = likelihood.model, len(likelihood.model.start)
    slope = np.zeros(len(point))
    if name in likelihood.extras:
        at = count + list(likelihood.extras).index(name)
        slope[at] = 1
        return point[at], slope
    chances, _ = model.chances(point)
    value = min(max(chances[cell], 1e-14), 1 - 1e-14)
    slopes = np.zeros(len(chances))
    slopes[cell] = 1 / (value * (1 - value))
    slope[:count] = model.gradient(point, chances, slopes)
    return logit(value), slope
