"""Intervals for chances. They are normal on the logit scale, so they stay between 0 and 1."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from sealstats.recapture.data import Flags, Floats


class Estimates(NamedTuple):
    """Arrays of a rate's shape. All four numbers are NaN where it is not `estimable`. On a `boundary` the
    usual theory fails, so the standard error is NaN and the interval is 0 to 1."""

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    boundary: Flags
    estimable: Flags
    fixed: Flags


def with_interval(
    estimate: Floats,
    se: Floats,
    estimable: Flags,
    fixed: Flags,
    level: float,
    on_boundary: Flags | bool = False,
) -> Estimates:
    inside = np.clip(estimate, 1e-15, 1 - 1e-15)
    logit_se = se / (inside * (1 - inside))
    edge = np.minimum(inside, 1 - inside)
    boundary = estimable & ~fixed & (((edge < 1e-3) & (logit_se > 10)) | (edge < 1e-12) | on_boundary)
    half = np.where(boundary, np.inf, ndtri(0.5 + level / 2) * logit_se)
    lower, upper = (np.where(fixed, estimate, expit(logit(inside) + sign * half)) for sign in (-1, 1))
    numbers = [
        np.where(estimable, x, np.nan)
        for x in (estimate, np.where(boundary, np.nan, se * ~fixed), lower, upper)
    ]
    return Estimates(numbers[0], numbers[1], numbers[2], numbers[3], boundary, estimable, fixed)
