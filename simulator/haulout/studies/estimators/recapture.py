"""Survival, movement and numbers, by capture-recapture.

The estimators that are not joint add the left and right sides' histories. These are not independent, so the
variances are multiplied by 1 + the share of sightings that have their other side that season: 1 if the sides
never coincide, and 2 if they only repeat each other. At haul-outs the areas are the sites, and a summer is
one occasion.
"""

import functools
import math
from typing import Any

import numpy as np

from haulout.engine.sampling.photo_id.pool import UNDATED
from haulout.scenario.document import Fault
from haulout.scenario.geography import distances
from haulout.scenario.photo_id import PhotoId, Sides
from haulout.scenario.schema import Scenario
from haulout.scenario.view import SEXES, Columns
from haulout.studies.estimators.evidence import Estimate, Evidence, Z, rows
from haulout.studies.estimators.settings import Analysis, Method, Target
from haulout.studies.estimators.trend import Series, photographed
from sealstats.errors import InputError
from sealstats.recapture import (
    Covariate,
    Fit,
    Layout,
    Model,
    TwoSided,
    abundance_of,
    histories_from_sightings,
)
from sealstats.recapture.abundance import Numbers
from sealstats.recapture.formulas import words_in
from sealstats.recapture.result import with_interval

_EFFECTS = {"distance": "I(1 / distance)", "abundance": "pups_difference"}


class Recapture:
    """One estimator, for one target."""

    def __init__(
        self, scenario: Scenario, target: Target, analysis: Analysis, method: Method, summer: bool
    ) -> None:
        self.scenario, self.target, self.analysis, self.method = scenario, target, analysis, method
        self.summer = scenario.summer_photo_id if summer else None
        self.sites = self.summer.area_names if self.summer else scenario.colony_names
        self.photography = scenario.photo_id or PhotoId()
        self.season = self.photography.season
        movement = analysis.movement
        if target.quantity == "effect":
            # The other effect, if the scenario has it, is allowed for.
            others = [e for e in _EFFECTS if e != target.effect and getattr(scenario.movement, f"{e}_effect")]
            movement = "~" + " + ".join(_EFFECTS[effect] for effect in [target.effect, *others])
        elif movement is None:
            movement = "~origin:destination" if target.route else "~1"
        survival, recapture = analysis.survival, analysis.recapture
        if method not in ("plain", "joint") and isinstance(survival, str):
            survival += " + transient"
        self.formulas = (survival, recapture + " + mixture" * (method == "mixture"), movement)
        self._words = {word.split("_")[0] for formula in self.formulas for word in words_in(formula)}
        if self.summer and "distance" in self._words:
            raise InputError(
                f"{scenario.name}: summer areas have no distances. Take distance out of the analysis."
            )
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
        names = tuple(self.sites[site] for site in sites)
        link = "logit" if self.target.quantity == "effect" else "multinomial"
        return _model(
            tuple(years.tolist()), names, _frozen(photographs > 0), self.formulas, link, tuple(covariates)
        ), sites

    def options(self, sides: Sides, numbers: bool) -> list[str]:
        """Those with which `haulout recapture` fits this model, and gives `numbers` if they are wanted."""
        survival, recapture, movement = (str(formula).replace("~1 + ", "~") for formula in self.formulas)
        survival += " + transient:time" * ("transient" in survival and not numbers)  # --abundance adds this
        is_joint = self.method.startswith("joint")
        found = [f"--side {sides if is_joint or sides != 'both' else 'pooled'}"]
        if is_joint:
            found.append(f"--miss-rate {'estimate' if (rate := self.analysis.miss_rate) is None else rate}")
        for name, formula in (("survival", survival), ("recapture", recapture), ("movement", movement)):
            found += [f'--{name} "{formula}"'] * (formula != "~1")
        found += ["--link logit"] * (self.target.quantity == "effect")
        return (
            found
            + ["--abundance"] * numbers
            + [f"--unmarked {self.unmarked:g}"] * (numbers and self.unmarked > 0)
        )

    def estimate(self, evidence: Evidence) -> Estimate:
        if self.target.quantity == "breeding-females":
            return self._females(evidence)
        fit, sites = self._fitted(evidence)
        if self.target.quantity == "effect":
            return self._effect(fit)
        layout = fit.model.layout
        size = (
            self._pups(evidence)[np.ix_(layout.times[:-1].astype(int) - self.scenario.start_year, sites)]
            + 1e-9
        )
        if self.target.quantity == "survival":
            return _average(fit, "survival", size, np.ones(1))
        names = np.array(layout.sites)
        moves = names[:, None] != names
        if self.target.route:
            moves = np.outer(*(names == name for name in self.target.route))
        return _average(fit, "movement", size * moves.any(axis=1), moves)

    def numbers(self, evidence: Evidence) -> Series:
        """The residents of each season that has an estimate, at all the sites of the model."""
        return photographed(self._abundance(evidence))

    def _females(self, evidence: Evidence) -> Estimate:
        found = self._abundance(evidence)
        if not np.isfinite(found.estimate[-1]):
            raise InputError(
                "the number in the last season cannot be estimated at every colony of the catalogue."
            )
        # Pooled histories count each seal once for each side.
        each = 1 + (evidence.sides == "both" and not self.method.startswith("joint"))
        estimate, se, lower, upper = (float(part[-1]) / each for part in found[1:5])
        return estimate, se, lower, upper

    def _abundance(self, evidence: Evidence) -> Numbers:
        key = self.method, self.formulas, self.target.sex, "numbers"
        if key not in evidence.fits:
            evidence.fits[key] = abundance_of(self._fitted(evidence)[0], unmarked=self.unmarked)
        return evidence.fits[key]

    @property
    def unmarked(self) -> float:
        """The share of grown females that is never photographed."""
        classes = zip(
            self.scenario.markings.grown.values(), self.photography.preference.values(), strict=True
        )
        return sum(share for share, preference in classes if not preference)

    def _pups(self, evidence: Evidence) -> np.ndarray:
        """By year and site. An area has its share of them all."""
        if not self.summer:
            return evidence.pups
        shares = np.array([area.share for area in self.summer.areas], float)
        return np.outer(evidence.pups.sum(axis=1), shares / shares.sum())

    def _fitted(self, evidence: Evidence) -> tuple[Fit, np.ndarray]:
        """The fit and its colonies."""
        key = self.method, self.formulas, self.target.sex
        if key not in evidence.fits:
            seen, effort = self._tables(evidence)
            model, sites = self.model(effort, self._pups(evidence))
            evidence.fits[key] = self._fit(model, sites, evidence.on_side(seen)), sites
        if not evidence.fits[key][0].converged:
            raise InputError("the fit did not converge.")
        return evidence.fits[key]

    def _tables(self, evidence: Evidence) -> tuple[Columns, Columns]:
        """The sightings and the effort."""
        tables = evidence.tables
        if not evidence.summer:
            return tables["observed/sightings"], tables["observed/effort"]
        seen, effort = tables["observed/summer_sightings"], tables["observed/summer_effort"]
        if self.target.quantity == "survival" and self.target.sex != "both":
            seen = rows(seen, tables["truth/summer_sightings"]["sex"] == SEXES.index(self.target.sex))
        undated = np.full(len(seen["area"]), UNDATED)
        return seen | {"colony": seen["area"], "day": undated}, effort | {"colony": effort["area"]}

    def _fit(self, model: Model, sites: np.ndarray, seen: Columns) -> Fit:
        if not len(seen["animal"]):
            raise InputError("no seal was photographed.")
        layout, animal, side = model.layout, seen["animal"], seen["side"]
        occasion, site = np.searchsorted(layout.times, seen["year"]), np.searchsorted(sites, seen["colony"])
        day = np.where(seen["day"] == UNDATED, np.nan, seen["day"])
        dates: dict[str, Any] = {"day": day, "peak": [self.season.birth_day(name) for name in layout.sites]}
        if self.method.startswith("joint"):
            more = {"photographs": seen["photographs"], "linked": seen["linked"], **dates}
            data = TwoSided(layout, animal, occasion, site, side, miss_rate=self.analysis.miss_rate, **more)
            return model.fit(data, starts=1, quiet=True)
        histories = histories_from_sightings(layout, 2 * animal + side, occasion, site, **dates)
        if np.count_nonzero(histories.seen) == len(histories.seen):
            raise InputError("no seal was seen again.")
        shown = np.zeros((2, animal.max() + 1, len(layout.times)), bool)
        shown[side, animal, occasion] = True
        repeated = 2 * np.count_nonzero(shown[0] & shown[1]) / np.count_nonzero(shown)
        return model.fit(histories, starts=1, c_hat=1 + repeated, quiet=True)

    def _effect(self, fit: Fit) -> Estimate:
        wanted = ("movement", _EFFECTS[self.target.effect])
        if wanted not in fit.names or not fit.rate("movement").estimable.any():
            raise InputError("the effect cannot be estimated from these colonies.")
        at = fit.names.index(wanted)
        estimate, se = float(fit.coefficients[at]), math.sqrt(fit.covariance[at, at])
        return estimate, se, estimate - Z * se, estimate + Z * se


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
    return Model(
        Layout(years, sites, sampled=sampled), *formulas, link=link, covariates=given, abundance=True
    )
