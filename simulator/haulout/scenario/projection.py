"""The numbers that a scenario's usual rates lead to, without chance."""

from typing import Any

import numpy as np

from haulout.scenario.formula_notes import changes_vital_rates
from haulout.scenario.founders import founder_counts
from haulout.scenario.geography import Routes, distances
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.scenario.selection import covers


def projected_pups(rates: Rates, years: int, moving: bool = True) -> np.ndarray:
    """Each colony's pups after so many years, with crowding and movement but no kills."""
    scenario, routes = rates.scenario, Routes(rates.scenario)
    founders = _founders(rates)
    opens = [scenario.start_year if colony.opens is None else colony.opens for colony in scenario.colonies]
    arrives = np.maximum(opens, scenario.start_year)
    seals = 1.0 * founders * (arrives == scenario.start_year)[:, None, None]
    on_pups, mobility = scenario.density.acts_on == "pup_survival", rates.mobility()

    def crowding() -> np.ndarray:
        return rates.crowding((seals * rates.counted).sum(axis=(1, 2)))

    for year in range(scenario.start_year + 1, scenario.start_year + years + 1):
        survival, pups = rates.baseline[0].copy(), seals[:, :, 0].sum(axis=1)
        survival[:, :, 0] *= crowding()[:, None] if on_pups else 1
        alive = seals * survival
        seals = np.dstack([np.zeros(alive.shape[:2]), alive[:, :, :-1]])
        seals[:, :, -1] += alive[:, :, -1]
        if moving and scenario.dispersal:
            recruits = rates.mask(sex=scenario.dispersal.sex) & (rates.ages == rates.maturity[:, None])
            seals = _moved(seals, recruits, _dispersal(rates, survival[:, 0, 0], routes.open(year)))
        if moving and scenario.movement.rule != "none":
            seals = _moved(seals, mobility, routes.chances(routes.open(year), pups))
        births = (seals * rates.baseline[1]).sum(axis=(1, 2)) * (1 if on_pups else crowding())
        seals[:, :, 0] = births[:, None] / 2
        seals = np.minimum(seals + founders * (arrives == year)[:, None, None], 1e100)
    return seals[:, :, 0].sum(axis=1)


def first_year(scenario: Scenario) -> dict[str, Any] | None:
    """The expected change in the seals aged 1 and over in a usual first year, as a share of them.

    A figure that only a run could give is None.
    """
    if scenario.continue_from or scenario.processes or changes_vital_rates(scenario):
        return None
    rates, year = Rates(scenario), scenario.start_year + 1
    is_open = np.array([colony.is_open(scenario.start_year) for colony in scenario.colonies])
    seals = _founders(rates) * is_open[:, None, None]
    if not (older := seals[:, :, 1:].sum()):
        return None
    alive = seals * rates.survival(year)
    if scenario.density.acts_on == "pup_survival":
        alive[:, :, 0] *= rates.crowding((seals * rates.counted).sum(axis=(1, 2)))[:, None]
    spared = _spared(rates, alive, year)
    return {
        "unharmed": float(alive.sum() / older - 1),
        "with_kills": None if spared is None else float(spared / older - 1),
        "killed": None if spared is None else float(alive.sum() - spared),
    }


def _spared(rates: Rates, alive: np.ndarray, year: int) -> float | None:
    scenario, left = rates.scenario, alive.copy()
    if scenario.quota or scenario.covariate_mortality:
        return None
    for removal in scenario.removals:
        if isinstance(removal.rate, str) or removal.timing == "after-census":
            return None
        if covers(removal.year, year):
            for cell, amount in zip(removal.classes(), removal.amounts(), strict=True):
                there = left[exposed := rates.mask(*cell)].sum()
                left[exposed] *= 1 - (amount if removal.count is None else amount / max(there, amount, 1e-9))
    return float(left.sum())


def _founders(rates: Rates) -> np.ndarray:
    """By colony, sex and age, with the oldest in one class."""
    founders, last = founder_counts(rates), rates.ages[-1]
    return np.dstack([founders[:, :, :last], founders[:, :, last:].sum(axis=2)])


def _moved(seals: np.ndarray, mobility: np.ndarray, chances: np.ndarray) -> np.ndarray:
    movers = seals * mobility
    return seals - movers * chances.sum(axis=1)[:, None, None] + np.tensordot(chances.T, movers, 1)


def _dispersal(rates: Rates, pup_survival: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """A recruit's chance of each move."""
    given = rates.scenario.dispersal
    assert given is not None
    gain = pup_survival - pup_survival[:, None]
    km = distances(rates.scenario) / given.distance_scale if given.distance_scale else 0
    allowed = is_open & ~np.eye(len(gain), dtype=bool) & ((gain > 0) | (not given.only_better))
    weights = np.exp(given.attraction * gain - km) * allowed
    return weights / (given.philopatry + weights.sum(axis=1, keepdims=True))
