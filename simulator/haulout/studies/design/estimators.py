"""From one simulated catalogue to an estimate of the target, as an analyst would get it.

Each estimator gives the estimate, its standard error and its 95% limits, or raises InputError with the reason
why it cannot. The plain estimator adds the m-arrays of the left and right sides. These are not independent,
so its variances are multiplied by 1 + the share of sightings that have their other side that season: 1 if the
sides never coincide, and 2 if they only repeat each other.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from haulout.engine.sampling.photo_id.pool import UNDATED
from haulout.scenario.document import Fault
from haulout.scenario.geography import distances
from haulout.scenario.photo_id import LABELS, PhotoId, Sides
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns
from haulout.studies.design.settings import Analysis, Target
from sealstats.errors import InputError
from sealstats.recapture import (
    Covariate,
    Fit,
    Layout,
    Model,
    TwoSided,
    histories_from_sightings,
    selection_factor,
    stratified_abundance,
)
from sealstats.recapture.formulas import words_in
from sealstats.recapture.result import with_interval

Estimate = tuple[float, float, float, float]
Tables = dict[str, Columns]

_Z = float(ndtri(0.975))
_EFFECTS = {"distance": "I(1 / distance)", "abundance": "pups_difference"}


def _on_side(sightings: Columns, sides: Sides) -> Columns:
    if sides == "both":
        return sightings
    chosen = sightings["side"] == LABELS["side"].index(sides)
    return {name: column[chosen] for name, column in sightings.items()}


def estimate_abundance(tables: Tables, sides: Sides, mark_survival: float | None) -> Estimate:
    """Hiby's estimator for the areas sampled in the last year."""
    seen = _on_side(tables["observed/summer_sightings"], sides)
    effort, scores = tables["observed/summer_effort"], tables["observed/summer_markings"]
    last = seen["year"] == effort["year"].max(initial=np.iinfo(np.int32).min)
    if not last.any():
        raise InputError("no seal was photographed in the last year.")
    areas = np.unique(seen["area"][last])
    kept = np.isin(seen["area"], areas)
    seen, last = {name: column[kept] for name, column in seen.items()}, last[kept]
    population = np.bincount(scores["marking"], scores["seals"], 3)
    if not population.any():
        raise InputError("no seals were scored for markings. Raise summer_photo_id.scored.")
    released, sampled = (np.bincount(part, minlength=3) for part in (seen["marking"], seen["marking"][last]))
    selection = selection_factor(population, released, sampled)
    # The variance of Q by the delta method, from the multinomial sample of markings.
    shares = population / population.sum()
    slopes = released * sampled / (released.sum() * sampled.sum()) / np.maximum(shares, 1e-9) ** 2
    variance = max(shares @ slopes**2 - selection**2, 0) / population.sum()
    found = stratified_abundance(
        seen["animal"],
        seen["year"],
        seen["trip"],
        np.searchsorted(areas, seen["area"]),
        seen["side"],
        areas=len(areas),
        linked=seen["linked"] & (sides == "both"),
        survival=mark_survival,
        selection=selection,
        selection_cv=math.sqrt(variance) / selection,
        draws=400,
    )
    if not found.total > 0:
        raise InputError("the estimate of abundance is not above 0.")
    return found.total, (found.upper - found.lower) / (2 * _Z), found.lower, found.upper


class Recapture:
    """Survival, movement or an effect on movement, from the catalogue of the breeding colonies."""

    def __init__(self, scenario: Scenario, target: Target, analysis: Analysis) -> None:
        self.scenario, self.target, self.analysis = scenario, target, analysis
        self.colonies = scenario.colony_names
        self.season = (scenario.photo_id or PhotoId()).season
        movement = analysis.movement
        if target.quantity == "effect":
            # The other effect, if the scenario has it, is allowed for.
            others = [e for e in _EFFECTS if e != target.effect and getattr(scenario.movement, f"{e}_effect")]
            movement = "~" + " + ".join(_EFFECTS[effect] for effect in [target.effect, *others])
        elif movement is None:
            movement = "~origin:destination" if target.route else "~1"
        self.formulas = (analysis.survival, analysis.recapture, movement)
        self._words = {word.split("_")[0] for formula in self.formulas for word in words_in(formula)}
        try:
            self._km = distances(scenario) if "distance" in self._words else None
        except Fault as fault:
            raise InputError(f"{scenario.name}: {fault}.") from None

    def model(self, effort: Columns, pups: np.ndarray, every: bool = False) -> tuple[Model, np.ndarray]:
        """The model for the visits made, and its colonies. `pups` is (year from the start, colony).

        Covariates that no formula names are left out, so that replicates can share a model, unless `every`.
        """
        made = effort["photographs"] > 0
        years, when = np.unique(effort["year"][made], return_inverse=True)
        sites, where = np.unique(effort["colony"][made], return_inverse=True)
        if len(years) < 2:
            raise InputError("photographs were taken in fewer than two seasons.")
        # Moves are yearly, so the idle years are occasions too, with no recaptures.
        years, when = np.arange(years[0], years[-1] + 1), years[when] - years[0]
        photographs = np.zeros((len(years), len(sites)))
        np.add.at(photographs, (when, where), effort["photographs"][made])
        born = pups[np.ix_(years - self.scenario.start_year, sites)].astype(float)
        by_year = {"photographs": photographs, "pups": born, "effort": photographs / np.maximum(born, 1)}
        covariates = [
            (name, _frozen(values), ("time", "site"))
            for name, values in by_year.items()
            if every or name in self._words
        ]
        if self._km is not None:
            covariates.append(
                ("distance", _frozen(self._km[np.ix_(sites, sites)]), ("origin", "destination"))
            )
        names = tuple(self.colonies[site] for site in sites)
        link = "logit" if self.target.quantity == "effect" else "multinomial"
        return _model(
            tuple(years.tolist()), names, _frozen(photographs > 0), self.formulas, link, tuple(covariates)
        ), sites

    def estimate(self, tables: Tables, pups: np.ndarray, sides: Sides) -> Estimate:
        model, sites = self.model(tables["observed/effort"], pups)
        fit = self._fit(model, sites, _on_side(tables["observed/sightings"], sides))
        if not fit.converged:
            raise InputError("the fit did not converge.")
        if self.target.quantity == "effect":
            return self._effect(fit)
        size = pups[np.ix_(model.layout.times[:-1].astype(int) - self.scenario.start_year, sites)] + 1e-9
        if self.target.quantity == "survival":
            return _average(fit, "survival", size, np.ones(1))
        names = np.array(model.layout.sites)
        moves = names[:, None] != names
        if self.target.route:
            moves = np.outer(*(names == name for name in self.target.route))
        return _average(fit, "movement", size * moves.any(axis=1), moves)

    def _fit(self, model: Model, sites: np.ndarray, seen: Columns) -> Fit:
        if not len(seen["animal"]):
            raise InputError("no seal was photographed.")
        layout, animal, side = model.layout, seen["animal"], seen["side"]
        occasion, site = np.searchsorted(layout.times, seen["year"]), np.searchsorted(sites, seen["colony"])
        day = np.where(seen["day"] == UNDATED, np.nan, seen["day"])
        dates: dict[str, Any] = {"day": day, "peak": [self.season.birth_day(name) for name in layout.sites]}
        if self.analysis.method == "joint":
            more = {"photographs": seen["photographs"], "linked": seen["linked"], **dates}
            data = TwoSided(layout, animal, occasion, site, side, miss_rate=self.analysis.miss_rate, **more)
            return model.fit(data, starts=1, quiet=True)
        m_array = histories_from_sightings(layout, 2 * animal + side, occasion, site, **dates).m_array()
        if not m_array.recaptured.any():
            raise InputError("no seal was seen again.")
        shown = np.zeros((2, animal.max() + 1, len(layout.times)), bool)
        shown[side, animal, occasion] = True
        repeated = 2 * np.count_nonzero(shown[0] & shown[1]) / np.count_nonzero(shown)
        return model.fit(m_array, starts=1, c_hat=1 + repeated, quiet=True)

    def _effect(self, fit: Fit) -> Estimate:
        wanted = ("movement", _EFFECTS[self.target.effect])
        if wanted not in fit.names or not fit.rate("movement").estimable.any():
            raise InputError("the effect cannot be estimated from these colonies.")
        at = fit.names.index(wanted)
        estimate, se = float(fit.coefficients[at]), math.sqrt(fit.covariance[at, at])
        return estimate, se, estimate - _Z * se, estimate + _Z * se


def _average(fit: Fit, name: str, size: np.ndarray, cells: np.ndarray) -> Estimate:
    """A rate, summed over any destinations in `cells`, and averaged with `size` by interval and colony."""
    rate = fit.rate(name)
    values = rate.estimate.reshape(*size.shape, -1)
    size = size * ~(np.isnan(values) & (cells > 0)).any(axis=2)
    if not size.any():
        raise InputError(f"{name} cannot be estimated from these seasons and colonies.")
    weights = (size[:, :, None] * cells / size.sum()).ravel()
    estimate = weights @ np.nan_to_num(values).ravel()
    se = np.sqrt(max(weights @ fit.rate_covariance(name) @ weights, 0))
    found = with_interval(estimate, se, np.array(True), np.array(False), 0.95)
    if found.boundary:  # an estimate, but no interval worth the name
        return float(estimate), math.nan, math.nan, math.nan
    return float(estimate), float(se), float(found.lower), float(found.upper)


def _frozen(values: np.ndarray) -> tuple[tuple[Any, ...], ...]:
    return tuple(map(tuple, values.tolist()))


@functools.lru_cache(maxsize=1024)
def _model(
    years: tuple, sites: tuple, sampled: tuple, formulas: tuple, link: str, covariates: tuple
) -> Model:
    """Reading the formulas takes longer than a fit, and most replicates can share the result."""
    given = {name: Covariate(np.array(values), by) for name, values, by in covariates}
    return Model(Layout(years, sites, sampled=sampled), *formulas, link=link, covariates=given)


Estimator = Callable[[Tables, np.ndarray, Sides], Estimate]


def estimator(scenario: Scenario, target: Target, analysis: Analysis) -> Estimator:
    """A function of a catalogue, the pups by year and colony, and the sides to use."""
    if target.quantity == "abundance":
        return lambda tables, pups, sides: estimate_abundance(tables, sides, analysis.mark_survival)
    return Recapture(scenario, target, analysis).estimate
