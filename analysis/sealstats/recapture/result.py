"""A fitted model, and estimates with their uncertainty.

Standard errors come from the observed information by the delta method, inflated by c-hat.
"""

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from sealstats.errors import InputError, unknown
from sealstats.recapture.data import Flags, Floats, Histories, Integers, MArray
from sealstats.recapture.intervals import Estimates, with_interval
from sealstats.recapture.likelihood import Likelihood
from sealstats.recapture.profile import boundary_interval
from sealstats.recapture.structure import Structure
from sealstats.recapture.tables import estimates_table
from sealstats.recapture.two_sided import TwoSided

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Estimates", "Fit", "Rival", "with_interval"]


class Rival(NamedTuple):
    """Another peak of the likelihood, and the rate that differs most there from its `best` value."""

    neg2_log_likelihood: float
    rate: str
    estimate: float
    best: float


@dataclass(frozen=True, eq=False)
class Fit:
    """`parameters` counts those that are estimable. `starts` has each start's -2 log-likelihood, and `rivals`
    the other peaks that they found, best first."""

    model: Structure = field(repr=False)
    animals: int | None
    neg2_log_likelihood: float
    parameters: int
    c_hat: float
    converged: bool
    starts: list[float] = field(repr=False)
    warnings: list[str]
    extras: list[str] = field(repr=False)
    point: Floats = field(repr=False)
    root: Floats = field(repr=False)
    arbitrary: Floats = field(repr=False)
    confounded: Floats = field(repr=False)
    data: Histories | MArray | TwoSided = field(repr=False)
    likelihood: Likelihood | None = field(default=None, repr=False)
    rivals: list[Rival] = field(default_factory=list)

    @property
    def qaic(self) -> float:
        """-2 log-likelihood / c-hat + 2 parameters, which is AIC when c-hat is 1."""
        return self.neg2_log_likelihood / self.c_hat + 2 * self.parameters

    @property
    def aicc(self) -> float:
        """With the correction for small samples, whose size is the number of releases, as in MARK. It is
        QAICc if c-hat is not 1."""
        spare = (self.likelihood.sample_size if self.likelihood else np.inf) - self.parameters - 1
        return self.qaic + 2 * self.parameters * (self.parameters + 1) / spare if spare > 0 else np.inf

    @property
    def names(self) -> list[tuple[str, str]]:
        """The rate and the term of each coefficient."""
        return self.model.names + [(name, "Intercept") for name in self.extras]

    @property
    def coefficients(self) -> Floats:
        """On the link scale, in the order of `names`."""
        return self._rotation @ self.point

    @property
    def covariance(self) -> Floats:
        """Of the coefficients, inflated by c-hat."""
        root = self._rotation @ self.root
        return self.c_hat * root @ root.T

    def rate(
        self, name: str, level: float = 0.95, *, transient: int = 0, trap: int = 0, mixture: int = 1
    ) -> Estimates:
        """Survival or recapture (G, K - 1, S), movement (G, K - 1, S, S), another of the model's rates, the
        share of "transients" among new animals, or an extra such as "miss_rate".

        By default a rate is that of residents, not seen on the last occasion, in the first mixture class.
        """
        return self.at(name, self._cells(name, transient, trap, mixture - 1), level)

    def mean(self, name: str, level: float = 0.95) -> Estimates:
        """One figure for a rate: the mean of its estimable values, over the animals' groups, the times and
        the sites. As in `rate`, it is that of residents; but it is the mean of any mixture classes."""
        rate = "survival" if name == "transients" else name
        cells = np.array([self._cells(name, 0, 0, kind) for kind in range(self.model.strata.shape[3])])
        if rate in self.model.cells:
            possible, season = self.model.possible(rate), self.model.layout.season
            if name == "survival" and "transient" in self.model.words(rate) and season[-1] > 1:
                possible = possible & (season[:-1, None] > 0)  # at first, no animal is known to be resident
            cells = cells[np.isin(cells, self.model.cells[rate][possible])]
            alike = np.column_stack([self.model.links.index[cells], self.model.links.fixed[cells]])
            _, first, counts = np.unique(alike, axis=0, return_index=True, return_counts=True)
            cells = cells[first]
        else:
            cells, counts = cells[:1], np.ones(1, dtype=np.int64)
        each = self.at(name, cells, level)
        weights = counts * each.estimable / max((counts * each.estimable).sum(), 1)
        values, slopes = self._jacobian(self.point, name, cells)
        se = np.sqrt(self.c_hat * ((weights @ slopes @ self.root) ** 2).sum())
        mean, estimable, fixed = np.array(weights @ values), each.estimable.any(), each.fixed.all()
        return _interval(name, mean, np.array(se), np.array(estimable), np.array(fixed), level)

    def rate_covariance(self, name: str) -> Floats:
        """The covariance of a rate's cells, in the order of `rate(name).estimate.ravel()`."""
        values, slopes = self._jacobian(self.point, name, self._cells(name, 0, 0, 0))
        root = (slopes @ self.root).reshape(values.size, -1)
        return self.c_hat * root @ root.T

    def at(self, name: str, cells: Integers, level: float = 0.95) -> Estimates:
        """A rate at these places among the model's chances."""
        values, slopes = self._jacobian(self.point, name, cells)
        se = np.sqrt(self.c_hat * ((slopes @ self.root) ** 2).sum(axis=-1))
        _, anywhere = self._jacobian(self.arbitrary, name, cells)
        size = np.abs(anywhere).sum(axis=-1)
        estimable = np.abs(anywhere @ self.confounded).sum(axis=-1) <= 1e-5 * size
        return _interval(name, values, se, estimable, size == 0, level)

    def estimates(self, level: float = 0.95) -> "pd.DataFrame":
        """A row for each distinct rate, labelled by whatever it varies with. Those on a boundary get
        profile-likelihood intervals."""
        allowed = self.neg2_log_likelihood / 2 + self.c_hat * ndtri(0.5 + level / 2) ** 2 / 2
        likelihood, profile = self.likelihood, None
        if likelihood is not None:
            profile = functools.partial(boundary_interval, likelihood, self.point, allowed)
        extras = [name.replace("miss_spread", "miss_sd") for name in self.extras if name.startswith("miss")]
        return estimates_table(
            [self.model], lambda name, cells: self.at(name, cells[0], level), extras, profile
        )

    def coefficient_table(self, level: float = 0.95) -> "pd.DataFrame":
        """The coefficients with their intervals; blank for any that cannot be estimated."""
        import pandas as pd

        rotation = self._rotation
        known = np.abs(rotation @ self.confounded).sum(axis=1) <= 1e-5 * np.abs(rotation).sum(axis=1)
        estimate = np.where(known, self.coefficients, np.nan)
        se = np.where(known, np.sqrt(np.diag(self.covariance)), np.nan)
        half = ndtri(0.5 + level / 2) * se
        table = pd.DataFrame(self.names, columns=["parameter", "term"])
        return table.assign(estimate=estimate, se=se, lower=estimate - half, upper=estimate + half)

    @property
    def _rotation(self) -> Floats:
        count = len(self.model.start)
        rotation = np.eye(len(self.point))
        rotation[:count, :count] = self.model.rotation
        return rotation

    def _cells(self, name: str, transient: int, trap: int, kind: int) -> Integers:
        model = self.model
        if name in self.extras or (name == "miss_sd" and "miss_spread" in self.extras):
            return np.zeros((), dtype=np.int64)
        rate = "survival" if name == "transients" else name
        if rate not in model.cells:
            raise InputError(unknown("rate", name, [*model.cells, "transients", *self.extras]))
        cells = model.cells[rate][
            model.strata.at(np.arange(len(model.layout.groups)), 0, transient, trap, kind)
        ]
        return cells[:, 1:] if name == "recapture" else cells

    def _jacobian(self, point: Floats, name: str, cells: Integers) -> tuple[Floats, Floats]:
        count = len(self.model.start)
        if name in self.extras:
            at = count + self.extras.index(name)
            value = np.full(cells.shape, expit(point[at]))
            return value, (value * (1 - value))[..., None] * np.eye(len(point))[at]
        if name == "miss_sd":
            spread, by_spread = self._jacobian(point, "miss_spread", cells)
            if isinstance(self.data, TwoSided) and self.data.miss_rate is not None:
                mean, by_mean = np.full(cells.shape, self.data.miss_rate), 0 * by_spread
            else:
                mean, by_mean = self._jacobian(point, self.extras[1], cells)
            value, most = np.sqrt(spread * mean * (1 - mean)), mean * (1 - mean)
            by_variance = by_spread * most[..., None] + by_mean * (spread * (1 - 2 * mean))[..., None]
            return value, by_variance / np.maximum(2 * value, 1e-150)[..., None]
        if name == "transients":
            strata, survival = self.model.strata, self.model.cells["survival"]
            stratum, time, site = np.unravel_index(cells, survival.shape)
            past = strata.group[stratum], strata.start[stratum]
            (new, by_new), (old, by_old) = (
                self._jacobian(
                    point, "survival", survival[strata.at(*past, flag, 1, strata.kind[stratum]), time, site]
                )
                for flag in (1, 0)
            )
            old, length = np.maximum(old, 1e-15)[..., None], self.model.lengths[time][..., None]
            ratio = np.maximum(new[..., None], 1e-15) / old
            return 1 - (ratio**length)[..., 0], length * ratio ** (length - 1) * (
                ratio * by_old - by_new
            ) / old
        values, slopes = self.model.jacobian(point[:count], np.asarray(cells))
        return values, np.concatenate([slopes, np.zeros((*values.shape, len(self.extras)))], axis=-1)


def _interval(
    name: str, values: Floats, se: Floats, estimable: Flags, fixed: Flags, level: float
) -> Estimates:
    if name != "transients":
        return with_interval(values, se, estimable, fixed, level)
    # A share below 0 means that new animals do better, so the interval is that of a ratio.
    values, se = (np.where(estimable, x, np.nan) for x in (values, se))
    spread = np.exp(np.minimum(ndtri(0.5 + level / 2) * se / np.maximum(1 - values, 1e-15), 50))
    lower, upper = 1 - (1 - values) * spread, 1 - (1 - values) / spread
    return Estimates(values, se, lower, upper, np.zeros_like(estimable), estimable, fixed)
