"""The seals that a scenario starts with, by colony, sex and age."""

import numpy as np

from haulout.scenario.baseline import remembered
from haulout.scenario.document import Fault
from haulout.scenario.rates import Rates
from haulout.scenario.selection import OLDEST_AGE
from haulout.scenario.view import FEMALE, MALE, SEXES


def founder_counts(rates: Rates) -> np.ndarray:
    """Whole numbers of shape (colony, sex, OLDEST_AGE + 1), which are shared and must not be changed."""
    scenario, baseline = rates.scenario, rates.scenario.baseline
    return remembered(
        "founders", scenario, lambda: _counts(Rates(baseline.start(scenario)) if baseline else rates)
    )


def _counts(rates: Rates) -> np.ndarray:
    colonies = rates.scenario.colonies
    expected = np.zeros((len(colonies), 2, OLDEST_AGE + 1))
    pups = np.zeros(len(colonies))
    if any(colony.pups or colony.seals or colony.females for colony in colonies):
        pups, crowding = _starting_density(rates)
        _fill_structure(rates, pups, crowding, expected)
    # Rounding the running total keeps the rare old ages, which rounding each age would lose.
    running = np.floor(np.cumsum(np.minimum(expected, 1e12), axis=2) + 0.5).astype(np.int64)
    counts = np.diff(running, axis=2, prepend=0)
    for i, colony in enumerate(colonies):
        born = round(min(pups[i], 1e12))
        counts[i, :, 0] = born - born // 2, born // 2
        for group in colony.founders:
            counts[i, SEXES.index(group.sex), group.age] += group.count
    return counts


def _fill_structure(rates: Rates, pups: np.ndarray, crowding: np.ndarray, expected: np.ndarray) -> None:
    colonies = rates.scenario.colonies
    growth = growth_rate(rates, crowding)
    survival = rates.baseline[0][:, :, np.minimum(np.arange(OLDEST_AGE + 1), rates.ages[-1])]
    if rates.scenario.density.acts_on == "pup_survival":
        survival[:, :, 0] *= crowding[:, None]
    breeds = rates.daughters() * crowding > 0
    for i, colony in enumerate(colonies):
        if (colony.pups or colony.seals) and not colony.females and not breeds[i]:
            cause = "there is no stable age structure when no female lives to breed. List founders instead"
            raise Fault(cause, "colonies", i, "seals" if colony.seals else "pups")
        if colony.pups or colony.seals or colony.females:
            carried = survival[i] / (growth[i] if breeds[i] else 1.0)
            if carried[MALE, -1] >= 1:  # males outlast the decline, and would pile up at the oldest ages
                carried[MALE] = survival[i, MALE]
            with np.errstate(over="ignore"):
                per_pup = np.minimum(0.5 * np.cumprod(carried[:, :-1], axis=1), 1e100)
                # The oldest age takes the tail, which matters only where survival is close to growth.
                per_pup[:, -1] /= np.where(carried[:, -1] < 1, 1 - carried[:, -1], 1)
            scale = colony.seals / per_pup.sum() if colony.seals else pups[i]
            expected[i, :, 1:] = _as_given(per_pup, colony.females) if colony.females else scale * per_pup


def _as_given(stable: np.ndarray, females: list[float]) -> np.ndarray:
    """Rescale each age class of the stable structure to the number of females given."""
    classes = np.minimum(np.arange(stable.shape[1]), len(females) - 1)
    totals = np.bincount(classes, stable[FEMALE])
    empty = np.flatnonzero(totals < 1e-200)
    scaled = stable * (np.array(females) / np.maximum(totals, 1e-200))[classes]
    scaled[:, empty] = np.array(females)[empty]
    return scaled


def _starting_density(rates: Rates) -> tuple[np.ndarray, np.ndarray]:
    """Each colony's pups, and its crowding.

    Crowding may respond to older seals, whose number for each pup depends on it: find the fixed point.
    """
    pups, seals = np.array([(colony.pups, colony.seals) for colony in rates.scenario.colonies], float).T
    by_pups = rates.counted[FEMALE, 0]
    if by_pups and not seals.any():
        return pups, rates.crowding(pups)
    crowding, least = np.ones(pups.size), 0 if by_pups else rates.crowding_at_capacity
    for _ in range(30):
        growth = growth_rate(rates, crowding)
        with np.errstate(over="ignore"):
            per_pup = np.minimum(rates.structure(crowding, growth), 1e100)
        # Males that outlast a decline have no stable structure, and are taken as in a steady population.
        outlast = rates.baseline[0][:, MALE, -1] >= growth
        per_pup[outlast, MALE] = np.minimum(rates.structure(crowding)[outlast, MALE], 1e100)
        pups = np.where(seals > 0, seals / np.maximum(per_pup[:, :, 1:].sum(axis=(1, 2)), 1e-200), pups)
        before = crowding
        crowding = np.maximum(rates.crowding(pups * (per_pup * rates.counted).sum(axis=(1, 2))), least)
        if np.abs(crowding - before).max() < 1e-9:
            break
    full = rates.pooled(pups) >= rates.capacity() * (1 - 1e-9)
    return pups, crowding if by_pups else np.where(full, least, crowding)


def growth_rate(rates: Rates, crowding: np.ndarray | float = 1.0) -> np.ndarray:
    """Each colony's yearly growth at a fixed density, without movement.

    It is the root of Euler and Lotka's equation, found by Newton's method on the logs of both sides. A step
    that would leave the bracket halves it instead.
    """
    survival, fecundity = (table[:, FEMALE] for table in rates.baseline)
    ages = rates.ages[1:]
    daughters = 0.5 * np.reshape(crowding, (-1, 1)) * np.cumprod(survival[:, :-1], axis=1) * fecundity[:, 1:]
    low, growth, high = (np.full(rates.shape[0], start) for start in (1e-3, 1.05, 2.0))
    with np.errstate(all="ignore"):
        logs = np.log(daughters)
        for _ in range(60):
            discounted = np.exp(logs - np.log(growth)[:, None] * ages)
            # The last age stands for all older ones, which form a geometric series.
            years_left = 1 / np.maximum(1 - survival[:, -1] / growth, 0)
            older = np.where(daughters[:, -1] > 0, discounted[:, -1] * (years_left - 1), 0)
            total = discounted.sum(axis=1) + older
            slope = discounted @ ages + np.where(older > 0, older * (ages[-1] + years_left), 0)
            low, high = np.where(total < 1, low, growth), np.where(total < 1, growth, high)
            step = growth * total ** (total / slope)
            before, growth = growth, np.where((low <= step) & (step <= high), step, (low + high) / 2)
            if np.abs(growth - before).max() < 1e-12:
                break
    return growth
