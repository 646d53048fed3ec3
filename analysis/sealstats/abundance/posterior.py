"""The result of a fit, by either method, and its summaries."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sealstats.abundance import layout
from sealstats.abundance.counting import Series
from sealstats.abundance.diagnostics import effective_size, r_hat
from sealstats.abundance.misfit import astray, misfit
from sealstats.abundance.model import ALL, Model, Values
from sealstats.abundance.priors import overlap
from sealstats.errors import InputError

R_HAT_LIMIT = 1.01
LEAST_EFFECTIVE_DRAWS = 400  # Vehtari et al. (2021) advise both
LEAST_CORRECTION_EFFICIENCY = 0.1
WHOLE = "Whole population"


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of equal weight, chain after chain.

    `values` holds each parameter's draws. `pups` and `females` (aged 1 and over) are smoothed paths
    [draw, year, colony], and `last_state` is [draw, colony, class]. `log_evidence` is the log marginal
    likelihood, with its Monte Carlo standard error.
    """

    model: Model
    method: str
    chains: int
    values: Values
    rates: np.ndarray
    pups: np.ndarray
    females: np.ndarray
    last_state: np.ndarray
    log_evidence: float
    log_evidence_error: float
    effort: Mapping[str, float]

    @property
    def adults(self) -> np.ndarray:
        """Seals of both sexes aged 1 and over, [draw, year, colony]."""
        return self.females * self.rates[:, layout.ADULTS_PER_FEMALE, None, None]

    @property
    def monitored_share(self) -> np.ndarray | None:
        """Draws of the share of the whole population that is at these colonies, if it is given."""
        return self.values.get("monitored_share")

    def expected(self, series: Series) -> np.ndarray:
        """[draw, year, place]: what its counts would be without error."""
        if not series.hauled_out:
            return self.pups
        seals = self.adults + self.model.setting.pups_ashore * self.pups
        seals = seals.sum(axis=2, keepdims=True) if self.model.pooled else seals
        return seals * self.rates[:, layout.HAUL_OUT_SHARE, None, None]

    def by_chain(self, draws: np.ndarray) -> np.ndarray:
        return draws.reshape(self.chains, -1, *draws.shape[1:])

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row a free parameter: its posterior and 95% interval, its prior, their overlap, diagnostics."""
        rows = []
        for name, prior in self.model.priors.free.items():
            draws = self.values[name]
            lower, upper = np.quantile(draws, [0.025, 0.975])
            rows.append(
                (name, draws.mean(), draws.std(ddof=1), lower, upper, *prior.moments(), overlap(prior, draws))
                + (r_hat(self.by_chain(draws)), effective_size(self.by_chain(draws)))
            )
        columns = [
            "parameter",
            "mean",
            "sd",
            "lower",
            "upper",
            "prior_mean",
            "prior_sd",
            "overlap",
            "r_hat",
            "ess",
        ]
        return pd.DataFrame(rows, columns=columns).set_index("parameter")

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """Smoothed pups and adults by year and colony, and for all colonies, with 95% intervals.

        With haul-out counts, `ashore_count` has them, and `ashore` what they would be without error.
        """
        model, share = self.model, self.monitored_share
        frame = summarise(model.years, model.colonies, share, pups=self.pups, adults=self.adults)

        def placed(counts: np.ndarray, places: list[str]) -> np.ndarray:
            table = pd.DataFrame(counts, columns=places)
            return table.assign(**{ALL: counts.sum(axis=1)}).reindex(columns=frame.colony.unique()).to_numpy()

        frame.insert(2, "count", placed(model.series[0].counts, model.colonies).ravel())
        for series in model.series[1:]:
            frame["ashore_count"] = placed(series.counts, series.places).ravel()
            ashore = summarise(model.years, series.places, ashore=self.expected(series))
            frame = frame.merge(ashore.drop_duplicates(["year", "colony"]), how="left")
        known = np.column_stack([model.known, *[model.complete] * (1 + (share is not None))])
        return frame[known.ravel()].reset_index(drop=True)

    @property
    def problems(self) -> list[str]:
        """Why the draws should not be trusted; empty if the fit has converged."""
        return self.worded_problems(str)

    def worded_problems(self, name: Callable[[str], str]) -> list[str]:
        """The same, with each parameter under its `name`."""
        table, found = self.parameters, []
        if not (table.r_hat <= R_HAT_LIMIT).all():
            worst = table.r_hat.fillna(np.inf).idxmax()
            shown = np.ceil(1000 * table.r_hat[worst]) / 1000
            found.append(f"the chains disagree on {name(worst)} (R-hat {shown:.3f}, above {R_HAT_LIMIT})")
        if table.ess.min() < LEAST_EFFECTIVE_DRAWS:
            found.append(
                f"{name(table.ess.idxmin())} has an effective sample size of {table.ess.min():.0f}, "
                f"below {LEAST_EFFECTIVE_DRAWS}"
            )
        if (kept := self.effort.get("correction_efficiency", 1)) < LEAST_CORRECTION_EFFICIENCY:
            found.append(
                f"the Gaussian approximation is poor here (its correction keeps {kept:.0%} of the draws)"
            )
        return found

    @cached_property
    def misfit(self) -> str:
        """A sign that the model cannot follow the counts, however well the chains agree; or else empty."""
        found = (misfit(self.model, self.rates, one, self.expected(one)) for one in self.model.series)
        return next(filter(None, found), "")

    @cached_property
    def _astray(self) -> list[str]:
        """The places whose own trend the model cannot follow."""
        found = (astray(self.model, self.rates, one, self.expected(one)) for one in self.model.series)
        return list(dict.fromkeys(name for names in found for name in names))


def with_sums(draws: np.ndarray, monitored_share: np.ndarray | None) -> np.ndarray:
    """[draw, ..., colony], and then their sum, and the whole population if its share is given."""
    total = draws.sum(axis=-1, keepdims=True)
    whole = [] if monitored_share is None else [(total.T / monitored_share).T]
    return np.concatenate([draws, total, *whole], axis=-1)


def places(colonies: list[str], monitored_share: np.ndarray | None) -> list[str]:
    return [*colonies, ALL] + [WHOLE] * (monitored_share is not None)


def summarise(
    years: np.ndarray, colonies: list[str], share: np.ndarray | None = None, /, **quantities: np.ndarray
) -> pd.DataFrame:
    """Means and 95% intervals of arrays [draw, year, colony], and of their sums."""
    index = pd.MultiIndex.from_product([years, places(colonies, share)], names=["year", "colony"])
    frame = index.to_frame(index=False)
    for name, draws in quantities.items():
        draws = with_sums(draws, share).reshape(len(draws), -1)
        frame[name] = draws.mean(axis=0)
        frame[f"{name}_lower"], frame[f"{name}_upper"] = np.quantile(draws, [0.025, 0.975], axis=0)
    return frame


def possible_share(model: Model) -> float:
    """The share of the priors in which a capacity exists: they are cut down to it, and renormalised."""
    scores = np.random.default_rng(0).standard_normal((20_000, len(model.parameters.names)))
    return max(float(model.from_prior(scores, None)[2].mean()), 1 / len(scores))


def impossible() -> InputError:
    return InputError(
        "almost nothing that the priors allow could have given these data. A pup capacity needs rates at "
        "which a small colony grows, and photo-ID that shows moves needs a model with movement. Check the "
        "data, and widen the priors."
    )
