"""Adjusting an inferred scenario until it makes catalogues like the real one.

Two things decide what a catalogue can tell: how many different seals it has each season, and how often they
are seen again. A file's rows are a poor guide to the first, as some teams photograph the same mother daily
and others keep one row a season. So each colony's effort is scaled until it gives as many sides.

The resighting rate also varies with survival, fecundity and the colonies' sizes, which are uncertain. If it
is within the spread that they and chance give, it is evidence about them: the draws are weighted by it. Only
a rate beyond that spread is a fault: too high, and only part of the ground is covered; too low, transients.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from haulout.scenario.photo_id import PhotoId
from haulout.scenario.schema import Scenario
from haulout.studies.design.catalogue import Catalogue, different_sides
from haulout.studies.design.resighting import Replay, Resighting, observed
from haulout.studies.design.settings import DesignStudy

TRANSIENTS = "photo_id.transients"
_ROUNDS = 10
_POPULATIONS = 36  # enough for the spread between catalogues, and for a regression on five rates
_CLEAR = 2  # standard deviations between catalogues
_CLOSE = 0.04
_MOST_TRANSIENTS = 0.9


@dataclass
class Tuning:
    """`worth` is that of one of the catalogue's photographs at each colony, in photographs of seals met at
    random. `residents` multiplies their share of the females ashore."""

    worth: dict[str, float]
    residents: float = 1
    covered: float = 1
    rates: Resighting | None = None

    def __call__(self, settings: PhotoId) -> PhotoId:
        effort = [
            each.model_copy(update={"photographs": [self._scaled(each.photographs[0], each.colony)]})
            for each in settings.effort
        ]
        transients = min(1 - (1 - settings.transients) * self.residents, _MOST_TRANSIENTS)
        ground = settings.ground.model_copy(update={"covered": round(self.covered, 2)})
        return settings.model_copy(update={"effort": effort, "transients": transients, "ground": ground})

    def _scaled(self, photographs: int, colony: str | None) -> int:
        return max(round(photographs * self.worth[colony or ""]), 1)

    @property
    def has_fault(self) -> bool:
        return self.covered < 1 or self.residents < 1

    def follow(self, rates: Resighting, spread: float) -> bool:
        """Take a step towards the real resighting rate, unless it is near enough. `spread` is the standard
        deviation between the simulated catalogues."""
        allowed = (
            _CLOSE / 2 * rates.observed if self.has_fault else max(_CLEAR * spread, _CLOSE * rates.observed)
        )
        if abs(rates.simulated - rates.observed) < allowed:
            return False
        ratio = max(rates.simulated / rates.observed, 0.2)
        if self.covered < 1 or (ratio < 1 and self.residents == 1):
            self.covered = min(max(self.covered * ratio**1.2, 0.05), 1)
        else:  # transients both take up photographs and are never seen again
            self.residents = min(self.residents * ratio**-0.6, 1)
        return True


def tuned(catalogue: Catalogue, scenario: Scenario, study: DesignStudy, seed: int) -> tuple[Scenario, Tuning]:
    names = scenario.colony_names
    tuning, real = Tuning(dict.fromkeys(names, 1.0)), observed(catalogue, scenario, catalogue.years)
    assert real is not None and scenario.photo_id is not None and scenario.posterior is not None
    replay, wanted = Replay(real, study, scenario, _POPULATIONS), catalogue.different_sides
    for left in reversed(range(_ROUNDS)):
        made = replay.catalogues(tuning)
        rates, tuning.rates = replay.rates(made), replay.compare(made)
        if not left:
            break
        each = [different_sides(s["animal"], s["side"], s["year"], s["colony"], len(names)) for s in made]
        usual = np.maximum(np.mean(each, axis=0), 1)
        ratios, chance = wanted / usual, np.std(each, axis=0, ddof=1) / usual
        is_scaled = np.array([tuning.worth[name] != 1 for name in names])
        far = np.abs(ratios - 1) > np.maximum(_CLOSE, np.where(is_scaled, 0.5, _CLEAR) * chance)
        for at in np.flatnonzero(far):
            tuning.worth[names[at]] = float(np.clip(tuning.worth[names[at]] * ratios[at] ** 1.3, 0.02, 4))
        is_rough = abs(np.average(ratios, weights=wanted) - 1) > 0.15 and left > _ROUNDS - 3
        moved = bool(real.again) and not is_rough and tuning.follow(tuning.rates, float(rates.std(ddof=1)))
        if not moved and not far.any():
            break
    settings = tuning(scenario.photo_id)
    changes = {
        "photo_id.effort": [each.model_dump(exclude_none=True) for each in settings.effort],
        "photo_id.ground.covered": settings.ground.covered,
    }
    draws = pd.DataFrame(scenario.posterior.rows, columns=scenario.posterior.keys)
    if tuning.residents < 1:
        # Where no fit gave them, transients are as uncertain as the resighting rate that implies them.
        error = 0 if TRANSIENTS in draws else 0.6 * real.variance**0.5 / real.rate
        noise = np.random.default_rng(seed).lognormal(0, error, len(draws))
        residents = (1 - draws.get(TRANSIENTS, 0)) * tuning.residents * noise
        draws[TRANSIENTS] = np.clip(1 - residents, 0, _MOST_TRANSIENTS).round(4)
    elif real.again and not tuning.has_fault and tuning.rates:
        tried = pd.DataFrame(scenario.draws(replicate) for replicate in range(1, _POPULATIONS + 1))
        chosen, expected = likely_draws(draws, tried, rates, real.rate, np.random.default_rng(seed))
        draws, tuning.rates = draws.iloc[chosen], tuning.rates._replace(simulated=expected)
    changes["posterior"] = {"keys": list(draws), "rows": draws.to_numpy().tolist()}
    return scenario.changed(changes), tuning


def likely_draws(
    draws: pd.DataFrame, tried: pd.DataFrame, rates: np.ndarray, real: float, random: np.random.Generator
) -> tuple[np.ndarray, float]:
    """The rows of `draws`, resampled by the likelihood of the `real` resighting rate, and the rate that they
    lead one to expect. The likelihood is from a regression of the simulated `rates` on the draws `tried`."""

    def predictors(rows: pd.DataFrame) -> np.ndarray:
        pups = rows[[key for key in draws if key.endswith(".pups")]].sum(axis=1)
        keys = [
            key
            for key in ("survival.female", "breeding.fecundity", TRANSIENTS, "photo_id.miss_rate")
            if key in draws
        ]
        return np.column_stack([np.ones(len(rows)), np.log1p(pups), rows[keys]])

    known = predictors(tried)
    slopes, _, rank, _ = np.linalg.lstsq(known, rates, rcond=None)
    variance = max(((rates - known @ slopes) ** 2).sum() / (len(rates) - rank), 1e-6)
    expected = predictors(draws) @ slopes
    misfit = (expected - real) ** 2 / variance
    total = np.cumsum(np.exp((misfit.min() - misfit) / 2))
    # Evenly spaced picks keep as many different draws as the weights allow.
    chosen = np.searchsorted(total, (np.arange(len(draws)) + 0.5) / len(draws) * total[-1])
    return random.permutation(chosen), float(expected[chosen].mean())
