"""Pup production from counts within a season (Hiby et al. 1992, section 3.2).

No count sees every pup: the first have left before the last are born. Birth days are normal about a mean
that is estimated, and a pup stays visible for a normal time. So with production P, the count on day t has
mean P p(t), where p(t) is the chance of being born and not yet gone. Pups are independent, so two counts
have covariance P (p(s, t) - p(s) p(t)), where p(s, t) is the chance of being present on both days. That
matrix is multiplied by an estimated `scale`, for counting error and lack of fit, and the counts are taken
as multivariate normal.

Three counts give production, mean birth date and scale, and so a CV. Two give no CV. One needs a mean
birth date, which is interpolated from the colony's other seasons.
"""

import datetime
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar
from scipy.special import ndtr, ndtri

_STAY_SCORES = ndtri((np.arange(200) + 0.5) / 200)
# Far from the peak the model expects no pup at all. This much variance keeps a straggler from ruling the fit.
_LEAST_VARIANCE = 1.0
# A fit whose counts all saw less than this share of the pups is mostly extrapolation.
_LEAST_SEEN = 0.4
NEVER_FALL = "the counts never fall"
_COUNTING_CV = 0.025  # of a count from photographs (section 3.2.1)


@dataclass(frozen=True)
class Season:
    """The timing of a season, in days."""

    birth_sd: float = 10.0
    stay_mean: float = 30.5
    stay_sd: float = 5.0

    def present(self, age: np.ndarray) -> np.ndarray:
        """The share of the season's pups that is visible `age` days after the mean birth date."""
        gone = ndtr((age - self.stay_mean) / math.hypot(self.birth_sd, self.stay_sd))
        return np.maximum(ndtr(age / self.birth_sd) - gone, 0)

    def covariance(self, age: np.ndarray) -> np.ndarray:
        """The covariance of one pup's presence on these days."""
        first, last = np.minimum.outer(age, age)[..., None], np.maximum.outer(age, age)[..., None]
        stay = self.stay_mean + self.stay_sd * _STAY_SCORES
        both = np.maximum(ndtr(first / self.birth_sd) - ndtr((last - stay) / self.birth_sd), 0).mean(-1)
        return both - np.outer(both.diagonal(), both.diagonal())

    @property
    def production_per_peak(self) -> float:
        """Production over the greatest number of pups ever present."""
        peak = minimize_scalar(lambda age: -self.present(age), bounds=(0, self.stay_mean + self.birth_sd))
        return float(-1 / peak.fun)


@dataclass(frozen=True)
class _Estimate:
    production: float
    birth_day: float = math.nan
    cv: float = math.nan
    scale: float = math.nan
    birth_sd: float = math.nan
    note: str = ""


def pup_production(
    surveys: pd.DataFrame, season: Season | None = None, estimate_spread: bool = False
) -> pd.DataFrame:
    """A row for each colony and season in `surveys`, as `formats.surveys.read_surveys` gives them.

    With `estimate_spread`, the SD of birth dates is estimated where there are four counts or more. The CV
    then covers the length of the season too, which the paper found necessary (its section 3.3.2).
    """
    season = season or Season()
    groups = dict(list(surveys.sort_values("date", kind="stable").groupby(["colony", "year"])))
    order = list(dict.fromkeys(zip(surveys.colony, surveys.year, strict=True)))
    days = {key: np.array([_day(date, key[1]) for date in groups[key].date]) for key in order}
    counts = {key: groups[key]["count"].to_numpy(float) for key in order}
    totals = {key for key in order if "to_date" in surveys and groups[key].to_date.all()}
    found = {
        key: _from_births(counts[key])
        if key in totals
        else _fit(days[key], counts[key], season, estimate_spread and len(days[key]) > 3)
        for key in order
        if (len(days[key]) > 1 or key in totals) and counts[key].any()
    }
    births = pd.DataFrame(
        [(*key, groups[key].group.iloc[0], fit.birth_day) for key, fit in found.items()],
        columns=["colony", "year", "group", "day"],
    ).dropna()
    rows = []
    for key in order:
        (colony, year), rows_here = key, groups[key]
        if not counts[key].any():
            found[key] = _Estimate(0.0, note="no pups were seen")
        elif key not in found:
            given = rows_here.birth_date.dropna()
            birth, origin = (
                (_day(given.iloc[0], year), "as given")
                if len(given)
                else _interpolate(births, colony, year, rows_here.group.iloc[0])
            )
            found[key] = _from_one(days[key][0], counts[key][0], birth, origin, season)
        fit = found[key]
        if "never_falls" in surveys and rows_here.never_falls.any():
            fit = replace(fit, note=f"{NEVER_FALL}; {fit.note}".removesuffix("; "))
        birth_date = None
        if not math.isnan(fit.birth_day):
            birth_date = datetime.date(year, 1, 1) + datetime.timedelta(round(fit.birth_day))
        rows.append(
            {
                "colony": colony,
                "year": year,
                "production": fit.production,
                "cv": fit.cv,
                "counts": len(rows_here),
                "peak_count": counts[key].max(),
                "birth_date": birth_date,
                "birth_day": fit.birth_day,
                "birth_sd": fit.birth_sd,
                "scale": fit.scale,
                "note": fit.note,
            }
        )
    return pd.DataFrame(rows)


def _day(date: datetime.date, year: int) -> float:
    return float((date - datetime.date(year, 1, 1)).days)


def _fit(days: np.ndarray, counts: np.ndarray, season: Season, free_spread: bool) -> _Estimate:
    """Maximise over log production, mean birth day and perhaps log spread, with the scale profiled out."""
    n = len(days)

    def moments(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        timing = replace(season, birth_sd=math.exp(x[2])) if free_spread else season
        production = math.exp(x[0])
        covariance = production * timing.covariance(days - x[1]) + _LEAST_VARIANCE * np.eye(n)
        return production * timing.present(days - x[1]), covariance

    def misfit(x: np.ndarray) -> tuple[float, float]:
        mean, covariance = moments(x)
        squares = (counts - mean) @ np.linalg.solve(covariance, counts - mean)
        return float(squares), float(np.linalg.slogdet(covariance)[1])

    def deviance(x: np.ndarray) -> float:
        squares, log_determinant = misfit(x)
        scale = max(squares / n, 1.0)  # counts cannot vary less than independent pups make them
        return squares if n == 2 else squares / scale + n * math.log(scale) + log_determinant

    # Least squares over a grid of birth days finds the right hill.
    reach = season.stay_mean + 3 * season.birth_sd
    grid = np.arange(days[0] - reach, days[-1] + 2 * season.birth_sd)
    shares = season.present(days - grid[:, None])
    sizes = shares @ counts / np.maximum((shares**2).sum(1), 1e-6)
    best = np.argmin(((counts - sizes[:, None] * shares) ** 2).sum(1) + 1e-12 * sizes**2)
    start = np.array([math.log(max(sizes[best], counts.max())), grid[best], math.log(season.birth_sd)])
    steps = np.diag([0.05, 2.0, 0.1])
    bounds = [(start[0] - 8, start[0] + 8), (grid[0] - 5, grid[-1] + 5), (start[2] - 2, start[2] + 2)]
    size = 3 if free_spread else 2
    simplex = start[:size] + np.vstack([np.zeros(size), steps[:size, :size]])
    options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-7}
    x = minimize(deviance, start[:size], method="Nelder-Mead", bounds=bounds[:size], options=options).x

    mean, covariance = moments(x)
    fit = _Estimate(math.exp(x[0]), x[1], birth_sd=math.exp(x[2]) if free_spread else season.birth_sd)
    if mean.max() < _LEAST_SEEN * fit.production:
        return _at_least(counts.max(), season, "the counts miss the peak of the season")
    if n == 2:
        return replace(fit, note="two counts: no CV")
    slopes = np.array([(moments(x + h)[0] - moments(x - h)[0]) / 2e-4 for h in 1e-4 * np.eye(size)])
    # A few counts can fit well by luck, so the scale is at least that of the error in the highest count.
    peak = np.argmax(mean)
    scale = max(misfit(x)[0] / (n - size), 1 + (_COUNTING_CV * mean[peak]) ** 2 / covariance[peak, peak])
    variance = scale * np.linalg.pinv(slopes @ np.linalg.solve(covariance, slopes.T))[0, 0]
    poor = np.abs(counts - mean).max() > 0.25 * counts.max() + 3 * math.sqrt(counts.max())
    note = "poor fit: check the counts and their dates" if poor else ""
    return replace(fit, cv=math.sqrt(variance), scale=scale, note=note)


def _from_births(totals: np.ndarray) -> _Estimate:
    """A running total of births needs no model."""
    if (np.diff(totals) < 0).any():
        return _Estimate(totals.max(), note="poor fit: a running total of births cannot fall")
    if len(totals) == 1 or totals[-1] - totals[-2] > 0.05 * totals[-1]:
        return _Estimate(totals[-1], note="a lower bound: births to the last visit, which may not be all")
    return _Estimate(totals[-1], note="births to the last visit")


def _at_least(count: float, season: Season, why: str) -> _Estimate:
    return _Estimate(count * season.production_per_peak, note=f"a lower bound: {why}")


def _from_one(day: float, count: float, birth: float, origin: str, season: Season) -> _Estimate:
    if math.isnan(birth):
        return _at_least(count, season, "one count, and no mean birth date")
    share = float(season.present(np.array(day - birth)))
    if share < _LEAST_SEEN / 4:
        return _at_least(count, season, "one count, far from the peak of the season")
    return _Estimate(count / share, birth, birth_sd=season.birth_sd, note=f"one count: birth date {origin}")


def _interpolate(births: pd.DataFrame, colony: str, year: int, group: str) -> tuple[float, str]:
    """The mean birth day from other seasons, and where it came from.

    As in the paper it is a cubic in the year, whose constant and slope are the colony's own and whose higher
    terms are shared in its island group. Terms that the seasons in hand cannot fix are dropped, and the
    curve is not followed beyond them.
    """
    near = births[births.group == group]
    own = births[births.colony == colony]
    if own.empty:
        same = near[near.year == year]
        return (same.day.mean() if len(same) else math.nan), "borrowed from other colonies"
    near = pd.concat([own, near[near.colony != colony]])
    time = (near.year.to_numpy(float) - np.clip(year, own.year.min(), own.year.max())) / 10
    sites = pd.get_dummies(near.colony)
    sites = sites[[colony, *sites.columns.drop(colony)]].to_numpy(float)
    design = np.hstack([sites, (sites * time[:, None])[:, sites.sum(0) > 1]])
    for power in (2, 3):
        wider = np.column_stack([design, time**power])
        if np.linalg.matrix_rank(wider) == wider.shape[1] < len(near):
            design = wider
    return float(np.linalg.lstsq(design, near.day.to_numpy(float))[0][0]), "from the colony's other seasons"
