"""The result of a fit, by either method, and its summaries."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sealstats.abundance import layout, leslie
from sealstats.abundance.counting import Series
from sealstats.abundance.diagnostics import effective_size, r_hat
from sealstats.abundance.model import ALL, Model, Values
from sealstats.abundance.priors import overlap
from sealstats.errors import InputError

R_HAT_LIMIT = 1.01
LEAST_EFFECTIVE_DRAWS = 400  # Vehtari et al. (2021) advise both
LEAST_CORRECTION_EFFICIENCY = 0.1
WHOLE = "Whole population"
_GREATEST_CV, _GREATEST_MISS = 0.3, 4.5  # the second in SDs
TREND_YEARS, _GREATEST_DRIFT, _DRIFT_LEVEL = 10, 0.02, 0.005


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

    @property
    def misfit(self) -> str:
        """A sign that the model cannot follow the counts, however well the chains agree; or else empty."""
        for series in self.model.series:
            if not (used := series.fitted).any():
                continue
            expected, counts = self.expected(series)[:, used], series.counts[used]
            mean, cvs = expected.mean(axis=0), np.median(series.cvs(self.rates, used), axis=0)
            unexplained = np.sqrt(cvs**2 - np.nan_to_num(series.own_cvs[used]) ** 2 + 1e-12).max()
            # Wilson and Hilferty's cube root makes a gamma error about normal.
            gaps = np.where(series.skewed[used], 3 * (np.cbrt(counts * mean**2) - mean), counts - mean)
            misses = np.abs(gaps) / np.sqrt((cvs * mean) ** 2 + expected.var(axis=0) + 1)
            beyond = " beyond their own errors" * bool(np.isfinite(series.own_cvs).any())
            if unexplained >= _GREATEST_CV or misses.max() >= _GREATEST_MISS:
                t, place = np.argwhere(used)[worst := misses.argmax()]
                return (
                    f"the {'haul-out ' * series.hauled_out}counts scatter about it with a CV of "
                    f"{unexplained:.0%}{beyond}"
                    f", and the worst is {counts[worst]:,.0f} at {series.places[place]} in "
                    f"{self.model.years[t]}, where it has {mean[worst]:,.0f}"
                )
            if wrong := self._wrong_trend(series, mean, cvs):
                return f"{wrong}. Its rates cannot change with time, so try fitting only the later years"
        return ""

    def _wrong_trend(self, series: Series, fitted: np.ndarray, cvs: np.ndarray) -> str:
        """A population that rose and then fell can pass for a steady one, or for one about to recover."""
        model, (t, place) = self.model, np.nonzero(series.fitted)
        years, counts = model.years[t], series.counts[t, place]
        lately = f"in the last {TREND_YEARS} years the {'haul-out ' * series.hauled_out}counts have"
        if drift := _drift(years, counts, fitted, cvs):
            way = "risen above" if drift > 0 else "fallen below"
            return f"{lately} {way} it by {abs(drift):.0%} a year, so its trend is wrong"
        recent = years >= years.max() - TREND_YEARS
        level = np.bincount(place, counts * recent) / np.maximum(np.bincount(place, recent), 1)
        survival, pup_max, fecundity = self.rates[:, [layout.SURVIVAL, layout.PUP_MAX, layout.FECUNDITY]].T
        can_grow = np.mean(leslie.surplus(survival, pup_max, fecundity, model.maturity) > 0) > 0.5
        unharmed = model.activity is None and model.pups_killed is None and model.females_killed is None
        if can_grow and unharmed and (change := _drift(years, counts, level[place], cvs)) < 0:
            return (
                f"{lately} fallen by {-change:.0%} a year, which it can explain only as a passing effect of "
                "crowding, so it expects a recovery that may not come"
            )
        return ""


def _drift(years: np.ndarray, counts: np.ndarray, fitted: np.ndarray, cvs: np.ndarray) -> float:
    """The recent yearly change in count over fit, if it is both clear and large; or else 0."""
    recent = (years >= years.max() - TREND_YEARS) & (fitted >= 1)
    if len(set(years[recent])) < 5:
        return 0.0
    ratio, weight = counts[recent] / fitted[recent], (cvs[recent] ** 2 + 1 / fitted[recent]) ** -0.5
    (slope, _), covariance = np.polyfit(years[recent] - years.max(), ratio, 1, w=weight, cov=True)
    clear = abs(slope) > -stdtrit(recent.sum() - 2, _DRIFT_LEVEL / 2) * np.sqrt(covariance[0, 0])
    return float(slope) if clear and abs(slope) > _GREATEST_DRIFT else 0.0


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
