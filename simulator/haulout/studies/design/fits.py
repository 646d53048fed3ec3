"""The two fits behind an inferred scenario: capture-recapture of the catalogue, and a model of the counts."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from haulout.scenario.photo_id import Markings
from haulout.studies.design.catalogue import Catalogue
from haulout.studies.fit.priors import as_prior
from haulout.studies.fit.settings import Priors as Beliefs
from sealstats import abundance
from sealstats.abundance.model import Values
from sealstats.abundance.priors import Prior, ScoreMap
from sealstats.errors import InputError
from sealstats.recapture import Fit, Model
from sealstats.recapture.sightings import Sightings

DRAWS, MATURITY = 200, 6
_KEYS = {
    "adult_survival": "survival.female",
    "pup_max": "survival.pup_max",
    "fecundity": "breeding.fecundity",
    "density_shape": "density.shape",
}
_SIZE_CV = 0.25  # of a colony's size when no series of counts gives it
_FEW_SIDES = 20
_USUAL_SURVIVAL = 0.95


class CatalogueFit(NamedTuple):
    """`survival` has the residents' estimate and its standard error. `draws` are by a scenario's keys.
    `females` are those of each colony that could be photographed."""

    survival: tuple[float, float] | None
    draws: dict[str, np.ndarray]
    females: np.ndarray
    warnings: list[str]


class PopulationFit(NamedTuple):
    """`rates` are draws by dotted key. `pups`, in the catalogue's first year, and `capacity` are (draw,
    colony). `counted` has the years from then on in which every colony was counted."""

    rates: dict[str, np.ndarray]
    pups: np.ndarray
    capacity: np.ndarray
    count_cv: float | None
    counted: list[int]
    sources: list[str]
    used_catalogue: bool
    warnings: list[str]

    def source(self, key: str) -> str:
        if key not in self.rates:
            return "catalogue"
        data = ["catalogue"] * (self.used_catalogue and key == "survival.female") + ["counts"] * bool(
            self.count_cv
        )
        return f"{', '.join(data)} and a published prior" if data else "assumed: a published prior"


def fit_catalogue(catalogue: Catalogue, random: np.random.Generator) -> CatalogueFit:
    """Both sides together, with transients, and with missed matches if there are clearly some."""
    found, warnings = catalogue.sightings, []
    fit = _with_any_misses(found, "~transient")
    passing = fit is not None and _is_clear(fit, "transients")
    if fit and fit.mean("transients").estimate < 0:  # no share is below 0, and such a one lowers survival
        fit = _with_any_misses(found, "~1") or fit
    survival = fit and _typical(fit, "survival")
    if not survival:
        warnings.append("The catalogue is too small to estimate survival, so a typical range is assumed.")
        fit, passing = _fitted(found, _USUAL_SURVIVAL, 0), False
    if fit is None:
        return CatalogueFit(None, {}, np.full(len(catalogue.colonies), math.nan), warnings)

    def drawn(name: str) -> np.ndarray:
        estimate, se = _typical(fit, name) or (0, 0)
        return expit(random.normal(logit(estimate), min(se / max(estimate * (1 - estimate), 1e-9), 1), DRAWS))

    draws, side = {}, 0 * found.site if found.side is None else found.side
    seen = np.unique(
        np.column_stack([np.unique(found.animal, return_inverse=True)[1], side, found.occasion, found.site]),
        axis=0,
    )
    if passing:  # the fit's share is of the seals that are new to the catalogue
        early = seen[seen[:, 2] < seen[:, 2].max()]
        draws["photo_id.transients"] = np.minimum(
            drawn("transients") * len(np.unique(early[:, :2], axis=0)) / len(early), 0.9
        )
    if "miss_rate" in fit.extras:
        draws["photo_id.miss_rate"] = drawn("miss_rate")
    if len(catalogue.colonies) > 1 and _typical(fit, "movement"):
        draws["movement.probability"] = np.minimum(drawn("movement"), 0.9 / (len(catalogue.colonies) - 1))
    sides = np.zeros(found.layout.sampled.shape)
    np.add.at(sides, (seen[:, 2], seen[:, 3]), 1 - draws.get("photo_id.transients", np.zeros(1)).mean())
    chance = np.nan_to_num(fit.rate("recapture").estimate[0]).sum(axis=0) * len(np.unique(side))
    # A colony with few sightings takes the others' chance of being seen.
    later, visited = sides[1:].sum(axis=0), found.layout.sampled
    known = (chance > 0.01) & (later >= _FEW_SIDES)
    usual = chance[known].sum() / visited[1:, known].sum() if known.any() else math.nan
    guess = sides.sum(axis=0) / np.maximum(visited.sum(axis=0), 1) / usual
    females = np.divide(later, chance, out=guess, where=known)
    return CatalogueFit(survival or None, draws, females, warnings)


def _with_any_misses(found: Sightings, survival: str) -> Fit | None:
    fit = _fitted(found, survival, None)
    return fit if fit and _is_clear(fit, "miss_rate") else _fitted(found, survival, 0)


def _fitted(found: Sightings, survival: str | float, miss_rate: float | None) -> Fit | None:
    one_sided = replace(found, side=0 * found.site) if found.side is None else found
    try:
        fit = Model(found.layout, survival, "~site:time").fit(
            one_sided.two_sided(miss_rate), starts=1, quiet=True
        )
    except (InputError, np.linalg.LinAlgError):
        return None
    return fit if fit.converged else None


def _typical(fit: Fit, name: str) -> tuple[float, float] | None:
    """The estimate and standard error of a rate that is the same throughout, unless it has none."""
    rate = fit.rate(name)
    estimate, se = np.ravel(rate.estimate), np.ravel(rate.se)
    known = np.isfinite(se) & (se > 0)
    if name == "movement":
        known &= np.broadcast_to(~np.eye(rate.estimate.shape[-1], dtype=bool), rate.estimate.shape).ravel()
    return (float(estimate[known].mean()), float(se[known].mean())) if known.any() else None


def _is_clear(fit: Fit, name: str) -> bool:
    estimate, se = _typical(fit, name) or (0, 0)
    return estimate > 2 * se


def fit_population(
    counts: pd.DataFrame, catalogue: Catalogue, recapture: CatalogueFit, seed: int
) -> PopulationFit:
    """`counts` has a column for each of the catalogue's colonies, which may be empty."""
    first, random, warnings = catalogue.years[0], np.random.default_rng(seed), []
    evidence = _survival_evidence(recapture.survival)
    series = counts.loc[:, (counts > 0).sum() > 1]
    posterior = _fit_counts(series, first, evidence, seed) if series.shape[1] else None
    if posterior:
        chosen = np.linspace(0, len(posterior.pups) - 1, DRAWS).astype(int)
        values: Values = {name: draws[chosen] for name, draws in posterior.values.items()}
        if posterior.misfit:
            warnings.append(f"The model of the pup counts fits poorly: {posterior.misfit}.")
    else:
        values = _from_priors(evidence, random)
    pups, capacity, sources = np.empty((DRAWS, counts.shape[1])), np.empty((DRAWS, counts.shape[1])), []
    for at, name in enumerate(counts):
        if posterior and name in series:
            column = series.columns.get_loc(name)
            year = max(first - posterior.model.years[0], posterior.model.starts[column])
            pups[:, at], capacity[:, at] = (
                posterior.pups[chosen, year, column],
                values[f"pup_capacity[{name}]"],
            )
            sources.append("counts")
            continue
        size, source = counts[name].max(), "one count"
        if not size > 0:
            size, source = (
                recapture.females[at] / (1 - Markings().grown.bad) * values["fecundity"],
                "catalogue",
            )
        if not np.isfinite(size).all():
            raise InputError(
                f"too few seals were seen again at {name} to give its size. Add its pups to counts."
            )
        pups[:, at] = capacity[:, at] = np.maximum(size * random.lognormal(0, _SIZE_CV, DRAWS), 1)
        sources.append(source)
    if rough := [name for name, source in zip(counts, sources, strict=True) if source != "counts"]:
        warnings.append(
            f"There is no series of pup counts for {', '.join(rough)}. Such a colony is taken to be steady, "
            "at a size that is only roughly known."
        )
    cv = float(np.mean(values["count_precision"] ** -0.5)) if posterior else None
    counted = [int(year) for year in counts.dropna().index if year >= first]
    rates = {key: values[name] for name, key in _KEYS.items()}
    return PopulationFit(rates, pups, capacity, cv, counted, sources, evidence is not None, warnings)


def _survival_evidence(survival: tuple[float, float] | None) -> Callable[[Values], np.ndarray] | None:
    """The catalogue's log-likelihood of adult survival, taken as normal."""
    if survival is None:
        return None
    return lambda values: -0.5 * ((values["adult_survival"] - survival[0]) / survival[1]) ** 2


def _priors(*names: str) -> dict[str, Prior | float]:
    return {name: as_prior(getattr(Beliefs(), name)) for name in names}


def _fit_counts(
    counts: pd.DataFrame, first: int, evidence: Callable[[Values], np.ndarray] | None, seed: int
) -> "abundance.Posterior":
    years = counts.dropna(how="all").index
    counts = counts.reindex(range(years[0], max(years[-1], first) + 1))
    each = _priors(*_KEYS, "count_precision") | {"adults_per_female": 1.7}
    each |= {f"pup_capacity[{name}]": Prior("gamma", 4, max(counts[name].max(), 10) / 2) for name in counts}
    model = abundance.Model(counts, abundance.Priors(each), maturity=MATURITY, further=evidence)
    return abundance.fit_fast(model, seed=seed, effective_draws=DRAWS)


def _from_priors(evidence: Callable[[Values], np.ndarray] | None, random: np.random.Generator) -> Values:
    """Rates at which a small colony would grow, weighted by the catalogue's evidence."""
    values = ScoreMap(abundance.Priors(_priors(*_KEYS)))(random.standard_normal((200 * DRAWS, len(_KEYS))))
    survival = values["adult_survival"]
    recruits = 0.5 * values["fecundity"] * values["pup_max"] * survival ** (MATURITY - 1)
    log_weight = np.where(recruits > 1.05 * (1 - survival), evidence(values) if evidence else 0, -math.inf)
    weight = np.exp(log_weight - log_weight.max())
    chosen = random.choice(len(weight), DRAWS, p=weight / weight.sum())
    return {name: draws[chosen] for name, draws in values.items()}
