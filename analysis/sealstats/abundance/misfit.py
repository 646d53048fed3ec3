"""Signs that the model cannot follow the counts, however well the chains agree."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from sealstats.abundance import layout, leslie
from sealstats.abundance.counting import Series
from sealstats.abundance.model import Model

TREND_YEARS, _FEWEST_YEARS = 10, 5
_GREATEST_CV, _GREATEST_MISS = 0.3, 4.5  # the second in SDs
_GREATEST_DRIFT, _DRIFT_LEVEL = 0.02, 0.005
_LARGE_SHARE = 0.2  # of all the counts: a place with so many can spoil the total
_SEPARATELY = "All places share one survival and fecundity, so fit those with unlike trends separately"


class Fitted(NamedTuple):
    """Some counts, with the fit's value and CV for each."""

    years: np.ndarray
    counts: np.ndarray
    means: np.ndarray
    cvs: np.ndarray

    def among(self, chosen: np.ndarray) -> "Fitted":
        return Fitted(*(column[chosen] for column in self))

    def trend(self) -> tuple[float, float]:
        """The slope of the log counts, and its variance from their errors and from chance among few seals."""
        weights = (self.cvs**2 + 1 / (self.means + 1)) ** -0.5
        years = self.years - self.years.max()
        (slope, _), covariance = np.polyfit(years, np.log1p(self.counts), 1, w=weights, cov="unscaled")
        return slope, covariance[0, 0] + 0.5 * np.mean(1 / (self.means + 1)) / np.ptp(years)

    def drift(self, level: float = _DRIFT_LEVEL) -> float:
        """The yearly change in count over fit, if it is both clear and large; or else 0."""
        years, counts, means, cvs = self.among(self.means >= 1)
        if len(set(years)) < _FEWEST_YEARS:
            return 0.0
        weights = (cvs**2 + 1 / means) ** -0.5
        (slope, _), covariance = np.polyfit(years - years.max(), counts / means, 1, w=weights, cov=True)
        clear = abs(slope) > -stdtrit(len(years) - 2, level / 2) * np.sqrt(covariance[0, 0])
        return float(slope) if clear and abs(slope) > _GREATEST_DRIFT else 0.0


def misfit(model: Model, rates: np.ndarray, series: Series, expected: np.ndarray) -> str:
    """Why the fit as a whole should not be trusted, or else empty. `expected` is [draw, year, place]."""
    if not (used := series.fitted).any():
        return ""
    fitted, place = _fitted(model, rates, series, expected)
    _, counts, mean, cvs = fitted
    kind = f"{'haul-out ' * series.hauled_out}counts"
    unexplained = np.sqrt(cvs**2 - np.nan_to_num(series.own_cvs[used]) ** 2 + 1e-12).max()
    # Wilson and Hilferty's cube root makes a gamma error about normal.
    gaps = np.where(series.skewed[used], 3 * (np.cbrt(counts * mean**2) - mean), counts - mean)
    misses = np.abs(gaps) / np.sqrt((cvs * mean) ** 2 + expected[:, used].var(axis=0) + 1)
    if unexplained >= _GREATEST_CV or misses.max() >= _GREATEST_MISS:
        beyond, worst = " beyond their own errors" * bool(np.isfinite(series.own_cvs).any()), misses.argmax()
        return (
            f"the {kind} scatter about it with a CV of {unexplained:.0%}{beyond}, and the worst is "
            f"{counts[worst]:,.0f} at {series.places[place[worst]]} in {fitted.years[worst]}, where it has "
            f"{mean[worst]:,.0f}"
        )
    shares = dict(
        zip(series.places, np.bincount(place, counts, len(series.places)) / counts.sum(), strict=True)
    )
    for name, wrong in astray(model, rates, series, expected).items():
        if shares[name] >= _LARGE_SHARE:
            return f"the {kind} at {name} {wrong}. {_SEPARATELY}"
    recent = fitted.years >= fitted.years.max() - TREND_YEARS
    lately = f"in the last {TREND_YEARS} years the {kind}"
    remedy = "Its rates cannot change with time, so try fitting only the later years"
    if drift := fitted.among(recent).drift():
        return f"{lately} {_drifted(drift)}. {remedy}"
    # A population that rose and then fell can pass for one that is about to recover.
    level = np.bincount(place, counts * recent) / np.maximum(np.bincount(place, recent), 1)
    if (
        _unharmed(model)
        and _can_grow(model, rates)
        and (fall := fitted._replace(means=level[place]).among(recent).drift()) < 0
    ):
        return f"{lately} {_overshot(fall)}. {remedy}"
    return ""


def astray(model: Model, rates: np.ndarray, series: Series, expected: np.ndarray) -> dict[str, str]:
    """Among several places, those whose own trend the shared rates cannot give, and how each shows it."""
    if len(series.places) < 2 or not series.fitted.any():
        return {}
    fitted, place = _fitted(model, rates, series, expected)
    found, level = {}, 0.01 / len(series.places)
    places = {series.places[at]: fitted.among(place == at) for at in np.unique(place)}
    trends = {name: own.trend() for name, own in places.items() if len(set(own.years)) >= _FEWEST_YEARS}
    alone, can_grow = _unharmed(model) and not model.moves, _can_grow(model, rates)
    for name, (slope, variance) in trends.items():
        own, others = places[name], np.array([trend for other, trend in trends.items() if other != name])
        if alone and can_grow:
            if slope < min(-_GREATEST_DRIFT, ndtri(level) * np.sqrt(variance)):
                found[name] = _overshot(np.expm1(slope))
        elif alone and len(others):  # with no growth there is no crowding, and so one trend for all
            elsewhere, precision = np.average(others[:, 0], weights=1 / others[:, 1], returned=True)
            if abs(slope - elsewhere) > max(
                _GREATEST_DRIFT, -ndtri(level) * np.sqrt(variance + 1 / precision)
            ):
                here, there = np.expm1([slope, elsewhere])
                found[name] = f"have changed by {here:+.0%} a year, and elsewhere by {there:+.0%}"
        if name not in found and (drift := own.drift(level)):
            found[name] = _drifted(drift)
    return found


def _fitted(
    model: Model, rates: np.ndarray, series: Series, expected: np.ndarray
) -> tuple[Fitted, np.ndarray]:
    used = series.fitted
    t, place = np.nonzero(used)
    cvs = np.median(series.cvs(rates, used), axis=0)
    return Fitted(model.years[t], series.counts[used], expected[:, used].mean(axis=0), cvs), place


def _can_grow(model: Model, rates: np.ndarray) -> bool:
    survival, pup_max, fecundity = rates[:, [layout.SURVIVAL, layout.PUP_MAX, layout.FECUNDITY]].T
    return bool(np.mean(leslie.surplus(survival, pup_max, fecundity, model.maturity) > 0) > 0.5)


def _unharmed(model: Model) -> bool:
    return model.activity is None and model.pups_killed is None and model.females_killed is None


def _drifted(drift: float) -> str:
    way = "risen above" if drift > 0 else "fallen below"
    return f"have {way} it by {abs(drift):.0%} a year, so its trend is wrong"


def _overshot(fall: float) -> str:
    return (
        f"have fallen by {-fall:.0%} a year, which it can explain only as a passing effect of crowding, so "
        "it expects a recovery that may not come"
    )
