"""Rates averaged over models, with the limits that the plain average lacks."""

import functools

import numpy as np
import pandas as pd

from sealstats.recapture import ModelSet
from sealstats.recapture.intervals import Estimates, with_interval
from sealstats.recapture.tables import LABELS

_WEIGHT = 0.95  # the best models that have this much of it give the limits at a boundary


def estimates(fits: ModelSet) -> pd.DataFrame:
    """A rate on a boundary has no variance to average. It takes the widest of the leading models' own
    limits, which there are from the profile likelihood."""
    table = fits.estimates()
    if len(fits.fits) == 1:
        return table
    leading = fits.fits[: np.searchsorted(np.cumsum(fits.weights), _WEIGHT) + 1]
    own = functools.cache(lambda: pd.concat(fit.estimates() for fit in leading).dropna(subset="estimate"))
    for at, row in table[table["note"] == "boundary"].iterrows():
        rows = own()[own()["parameter"] == row["parameter"]]
        for label in LABELS:  # a blank label stands for them all
            rows = rows[rows[label].isin(["", row[label]])]
        if len(rows):
            table.loc[at, "lower"] = min(rows["lower"].min(), row["estimate"])
            table.loc[at, "upper"] = max(rows["upper"].max(), row["estimate"])
    return table


def mean_survival(fits: ModelSet) -> Estimates:
    """Over the times and sites, and then the models. The variance includes the spread between models."""
    means = [fit.mean("survival") for fit in fits.fits]
    values, errors = np.array([(mean.estimate, mean.se) for mean in means], float).T
    known = np.isfinite(errors)
    weights = fits.weights[known] / max(fits.weights[known].sum(), 1e-300)
    mean = weights @ values[known]
    se = np.sqrt(weights @ (errors[known] ** 2 + (values[known] - mean) ** 2))
    return with_interval(mean, se, np.array(fits.weights[known].sum() > 0.9), np.array(False), 0.95)
