"""Choosing among models, and averaging over them (Burnham and Anderson 2002).

A model's weight is proportional to exp(-QAIC / 2), or to the same of AICc. An averaged rate's variance adds
the spread between the models to the variance within each.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from sealstats.errors import InputError, unknown
from sealstats.recapture.data import Floats, Integers
from sealstats.recapture.intervals import Estimates, with_interval
from sealstats.recapture.result import Fit
from sealstats.recapture.tables import estimates_table

if TYPE_CHECKING:
    import pandas as pd

_ENOUGH_WEIGHT = 0.9


class ModelSet:
    """Fits to the same data with the same c-hat, best first by the `criterion`, "qaic" or "aicc"."""

    def __init__(self, fits: Iterable[Fit], criterion: str = "qaic") -> None:
        if criterion not in ("qaic", "aicc"):
            raise InputError(unknown("criterion", criterion, ("qaic", "aicc")))
        self.criterion, self.fits = (
            criterion,
            sorted(fits, key=lambda fit: (getattr(fit, criterion), fit.qaic)),
        )
        # Covariates split the groups, which changes no likelihood.
        if len({(fit.c_hat, fit.animals, fit.model.layout.shape[1:]) for fit in self.fits}) != 1:
            raise InputError("models can be compared only when fitted to the same data with the same c-hat.")
        if len(self.fits) > 1 and any(fit.extras for fit in self.fits):
            raise InputError(
                "two-sided fits weigh the records differently, so their QAICs cannot be compared. "
                "Choose the model on one side, and then fit it to both."
            )
        self.best = self.fits[0]
        scores = np.minimum([getattr(fit, criterion) for fit in self.fits], 1e300)
        self.differences: Floats = scores - scores[0]
        self.weights: Floats = np.exp(-self.differences / 2) / np.exp(-self.differences / 2).sum()

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (fit.model.name, fit.parameters, fit.neg2_log_likelihood, fit.qaic, fit.aicc) for fit in self.fits
        ]
        table = pd.DataFrame(rows, columns=["model", "parameters", "neg2_log_likelihood", "qaic", "aicc"])
        return table.assign(
            delta_qaic=table["qaic"] - table["qaic"].min(),
            delta_aicc=table["aicc"] - table["aicc"].min(),
            weight=self.weights,
        )

    def rate(self, name: str, level: float = 0.95) -> Estimates:
        """The average over the models that can estimate it, provided that they hold most of the weight."""
        self._check_groups()
        return _average([fit.rate(name, level) for fit in self.fits], self.weights, level)

    def estimates(self, level: float = 0.95) -> "pd.DataFrame":
        """The averaged rates, as in `Fit.estimates`. One that some models lack is averaged over the rest."""
        if len(self.fits) == 1:
            return self.best.estimates(level)
        self._check_groups()

        def averaged(name: str, cells: list[Integers | None]) -> Estimates:
            found = {
                at: self.fits[at].at(name, places, level)
                for at, places in enumerate(cells)
                if places is not None
            }
            weights = np.exp((self.differences[min(found)] - self.differences[list(found)]) / 2)
            return _average(list(found.values()), weights / weights.sum(), level)

        return estimates_table([fit.model for fit in self.fits], averaged)

    def _check_groups(self) -> None:
        if len({fit.model.layout.shape for fit in self.fits}) > 1:
            raise InputError("rates can be averaged only over models whose data have the same groups.")


def _average(found: list[Estimates], weights: Floats, level: float) -> Estimates:
    each = Estimates(*map(np.array, zip(*found, strict=True)))
    weights = weights.reshape(-1, *[1] * (each.estimate.ndim - 1)) * each.estimable
    held = weights.sum(axis=0)
    weights = weights / np.maximum(held, 1e-300)
    values, errors = np.nan_to_num(each.estimate), np.nan_to_num(each.se)
    mean = (weights * values).sum(axis=0)
    se = np.sqrt((weights * (errors**2 + (values - mean) ** 2)).sum(axis=0))
    fixed = each.fixed.all(axis=0) & (np.ptp(values, axis=0) == 0)
    # A boundary has no standard error to average, so where such models dominate it is flagged again.
    on_boundary = (weights * each.boundary).sum(axis=0) > 0.5
    return with_interval(mean, se, held >= _ENOUGH_WEIGHT, fixed, level, on_boundary)
