"""The number of females behind a series of pup production (Hiby et al. 1992, section 4 and appendix 1).

Each year's observed pups, less those culled, feed a deterministic model of females aged 1 to 29 and over,
which starts from a stable age structure. The model expects

    0.16 n5 + (0.45 + 0.16 F) n6 + F (n7 and older)

pups, and the observed production is normal about that. The parameters are survival from age 1 (S), survival
in the first year (Sj), fecundity (F) and the starting number. A pregnancy sample informs F, and the ages of
culled females inform S. Intervals come from the profile likelihood. They ignore chance in survival, so the
paper's own simulations found them too narrow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize
from scipy.special import xlogy
from scipy.stats import chi2

from sealstats.errors import InputError

OLDEST = 29
BEACH_SURVIVAL = 0.8  # of pups until any cull, and so the most that can reach age 1
OLDER_FEMALES_PER_MALE = 1.6  # from age 6; younger seals are of even sex
_LIMITS = {
    "survival": (0.7, 0.999),
    "pup_survival": (0.02, BEACH_SURVIVAL),
    "fecundity": (0.3, 1.0),
    "start": (-3.0, 4.0),  # log of females per pup in the first year
    "pregnancy": (0.01, 0.9999),
}


def females_per_pup(growth: float, maturity: int = 5) -> tuple[float, float]:
    """The least and the most females aged 1+ per pup that any rates allow, at this yearly growth.

    The least has every female surviving and breeding. The most has no deaths after the beach, and is
    infinite unless the population grows.
    """
    most = BEACH_SURVIVAL / (2 * (growth - 1)) if growth > 1 else math.inf
    return growth ** (maturity - 1), most


class Pregnancy(NamedTuple):
    """A random sample of mature females, taken before the season of `year`."""

    year: int
    pregnant: int
    examined: int


@dataclass(frozen=True)
class PopulationFit:
    """`females` and its 95% `interval` are for `year`. A limit that the data do not set is 0 or infinite."""

    year: int
    females: float
    interval: tuple[float, float]
    estimates: dict[str, float]
    at_limit: list[str]
    trajectory: pd.DataFrame

    @property
    def misfit(self) -> tuple[int, float, float] | None:
        """If the model fails to follow the counts, the worst year, and the pups counted and expected in it.

        Noisy counts scatter about a good fit. A poor one misses on the same side for years together, so its
        misses are large beside their changes from year to year (Durbin and Watson's ratio is under 1).
        """
        rows = self.trajectory[self.trajectory.fitted].dropna(subset="pups")
        misses = np.log((rows.pups.to_numpy() + 10) / (rows.expected_pups.to_numpy() + 10))
        worst = rows.iloc[int(np.abs(misses).argmax())]
        is_drifting = (np.diff(misses) ** 2).sum() < (misses**2).sum()
        if np.abs(misses).max() > math.log(1.2 if is_drifting else 2):
            return int(worst.year), float(worst.pups), float(worst.expected_pups)
        return None


def _births(fecundity: float) -> np.ndarray:
    """Pups per female aged 1 to OLDEST, from Harwood and Prime's (1978) ages at first pupping."""
    return np.array([0, 0, 0, 0, 0.16, 0.45 + 0.16 * fecundity] + [fecundity] * (OLDEST - 6))


def _stable(survival: float, pup_survival: float, fecundity: float) -> tuple[float, np.ndarray]:
    """The growth rate, and the share of females at each age."""

    def per_pup(growth: float) -> np.ndarray:
        ages = 0.5 * pup_survival / growth * (survival / growth) ** np.arange(OLDEST)
        ages[-1] /= 1 - survival / growth
        return ages

    births = _births(fecundity)
    growth = brentq(lambda growth: per_pup(growth) @ births - 1, survival + 1e-9, 2, xtol=1e-14)
    return growth, per_pup(growth) / per_pup(growth).sum()


def _project(rates: dict[str, float], pups: np.ndarray, culls: np.ndarray) -> np.ndarray:
    """Females [year, age] before each year's cull, to the year after the last. Gaps take expected pups."""
    survival, births = rates["survival"], _births(rates["fecundity"])
    females = np.zeros((len(pups) + 1, OLDEST))
    shares = _stable(survival, rates["pup_survival"], rates["fecundity"])[1]
    females[0] = pups[0] * math.exp(rates["start"]) * shares
    for t, (born, (pups_killed, females_killed)) in enumerate(zip(pups, culls, strict=True)):
        left = females[t] * survival
        if females_killed:
            left[5:] *= max(1 - females_killed / females[t, 5:].sum(), 1e-9)
        born = females[t] @ births if math.isnan(born) else born
        weaned = max(BEACH_SURVIVAL * born - pups_killed, 0) / 2
        females[t + 1, 0] = weaned * rates["pup_survival"] / BEACH_SURVIVAL
        females[t + 1, 1:] = left[:-1]
        females[t + 1, -1] += left[-1]
    return females


def fit_population(
    pups: pd.Series,
    *,
    fit_years: tuple[int, int] | None = None,
    year: int | None = None,
    survival: float | None = None,
    fecundity: float | None = None,
    pregnancy: Pregnancy | None = None,
    culls: pd.DataFrame | None = None,
    cull_ages: pd.DataFrame | None = None,
) -> PopulationFit:
    """Fit the production `pups`, indexed by year, over `fit_years`, and estimate the females of `year`.

    `survival` and `fecundity` are estimated unless given. `culls`, indexed by year, has `pups` of both sexes
    and breeding `females`. `cull_ages` has `year`, `age` and `females`, from the youngest age that the cull
    samples fairly. `year` is by default the one after the last that is fitted.
    """
    counted = pups.index[pups > 0]
    if len(counted) == 0:
        raise InputError("no pups were counted in any year.")
    years = np.arange(counted.min(), pups.dropna().index.max() + 1)
    series = pups.reindex(years).to_numpy(float)
    first, last = fit_years or (years[0], years[-1])
    fitted = (years >= first) & (years <= last) & ~np.isnan(series)
    year = int(min(last, years[-1]) + 1 if year is None else year)
    known = {"survival": survival, "fecundity": fecundity}
    fixed = {name: value for name, value in known.items() if value is not None}
    free = [name for name in _LIMITS if name not in fixed and (pregnancy or name != "pregnancy")]
    _check(pups, years, int(fitted.sum()), year, len(free), fecundity, pregnancy, cull_ages)
    killed = np.zeros((len(years), 2))
    if culls is not None:
        killed = culls[["pups", "females"]].reindex(years).fillna(0).to_numpy(float)
    samples = [
        (when - years[0], np.bincount(rows.age.clip(upper=OLDEST) - 1, rows.females, OLDEST), rows.age.min())
        for when, rows in ([] if cull_ages is None else cull_ages.groupby("year"))
    ]

    def unpack(x: np.ndarray) -> dict[str, float]:
        return fixed | dict(zip(free, map(float, x), strict=True))

    def deviance(x: np.ndarray) -> float:
        rates = unpack(x)
        females = _project(rates, series, killed)
        residuals = list((females[:-1] @ _births(rates["fecundity"]) - series)[fitted])
        log_likelihood = 0.0
        if pregnancy:
            rate, (sampled, pregnant, examined) = rates["pregnancy"], pregnancy
            residuals.append(pups[sampled] * (rates["fecundity"] / rate - 1))
            log_likelihood += pregnant * math.log(rate) + (examined - pregnant) * math.log1p(-rate)
        for t, ages, youngest in samples:
            alive = females[t, min(youngest, OLDEST) - 1 :] + 1e-9
            log_likelihood += xlogy(ages[-len(alive) :], alive / alive.sum()).sum()
        return len(residuals) * math.log(np.square(residuals).sum() + 1e-9) - 2 * log_likelihood

    def log_females(x: np.ndarray) -> float:
        return math.log(_project(unpack(x), series, killed)[year - years[0]].sum())

    bounds = [_LIMITS[name] for name in free]
    guess = {"pup_survival": 0.5, "fecundity": 0.9, "start": 0.7, "pregnancy": 0.9}
    starts = [np.array([(guess | {"survival": s})[name] for name in free]) for s in (0.9, 0.97)]
    climbs = [minimize(deviance, x, method="SLSQP", bounds=bounds, tol=1e-10) for x in starts]
    best = min(climbs, key=lambda climb: climb.fun)
    rates = unpack(best.x)
    females = _project(rates, series, killed)
    growth = _stable(rates["survival"], rates["pup_survival"], rates["fecundity"])[0]
    estimates = {name: rates[name] for name in ("survival", "pup_survival", "fecundity")} | {"growth": growth}
    if pregnancy:
        estimates["mature_females_when_sampled"] = float(pups[pregnancy.year] / rates["pregnancy"])
    trajectory = pd.DataFrame(
        {
            "year": np.append(years, years[-1] + 1),
            "pups": np.append(series, np.nan),
            "fitted": np.append(fitted, False),
            "expected_pups": females @ _births(rates["fecundity"]),
            "females": females.sum(1),
            "total": females.sum(1) + females[:, :5].sum(1) + females[:, 5:].sum(1) / OLDER_FEMALES_PER_MALE,
        }
    )
    at_limit = [
        name
        for name in estimates
        if name in free and min(abs(rates[name] - end) for end in _LIMITS[name]) < 1e-5
    ]
    lower, upper = (_profile_limit(deviance, log_females, best.x, bounds, step) for step in (-0.1, 0.1))
    return PopulationFit(year, math.exp(log_females(best.x)), (lower, upper), estimates, at_limit, trajectory)


def _profile_limit(
    deviance: Callable[[np.ndarray], float],
    target: Callable[[np.ndarray], float],
    best: np.ndarray,
    bounds: list[tuple[float, float]],
    step: float,
) -> float:
    """Walk the log of the target away from its estimate until the best fit through it is rejected at 5%."""
    threshold = deviance(best) + chi2.ppf(0.95, 1)
    x = best

    def excess(value: float) -> float:
        nonlocal x
        through = {"type": "eq", "fun": lambda x: target(x) - value}
        result = minimize(deviance, x, method="SLSQP", bounds=bounds, constraints=through, tol=1e-8)
        if abs(target(result.x) - value) > 1e-4:
            return 1e3  # no rates lead there
        x = result.x if result.fun < threshold else x
        return float(result.fun - threshold)

    inside = target(best)
    for _ in range(30):
        if excess(inside + step) > 0:
            outside = inside + step
            for _ in range(8):
                middle = (inside + outside) / 2
                inside, outside = (inside, middle) if excess(middle) > 0 else (middle, outside)
            return math.exp((inside + outside) / 2)
        inside += step
    return math.inf if step > 0 else 0.0


def _check(
    pups: pd.Series,
    years: np.ndarray,
    fitted: int,
    year: int,
    free: int,
    fecundity: float | None,
    pregnancy: Pregnancy | None,
    cull_ages: pd.DataFrame | None,
) -> None:
    span = f"from {years[0]} to {years[-1] + 1}"
    if fecundity is None and pregnancy is None:
        raise InputError("pup counts alone cannot show fecundity. Give `fecundity`, or a `pregnancy` sample.")
    if fitted < free + 2:
        raise InputError(f"{fitted} years of pups are too few to fit. At least {free + 2} are needed.")
    if not years[0] <= year <= years[-1] + 1:
        raise InputError(f"there is no estimate for {year}. Choose a year {span}.")
    if pregnancy and not pups.get(pregnancy.year, 0) > 0:
        raise InputError(f"the pregnancy sample needs the pup production of its year, {pregnancy.year}.")
    if cull_ages is not None and not cull_ages.year.between(years[0], years[-1] + 1).all():
        raise InputError(f"the ages of culled females must be for years {span}.")
