"""What the numbers in a scenario's form come to, for showing beside them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from haulout.scenario.formula_notes import changes_vital_rates
from haulout.scenario.founders import founder_counts
from haulout.scenario.holding import same_start
from haulout.scenario.notes import habitat_notes
from haulout.scenario.rates import Rates, shift_logit
from haulout.scenario.schema import Scenario
from haulout.scenario.selection import covers

Remark = dict[str, Any]

_NORMAL_95 = np.array([-1.96, 1.96])
_WILD = 2  # an SD on the logit scale, from which a rate of a half runs from 0.02 to 0.98


def spreads(scenario: Scenario) -> Iterator[Remark]:
    """Each SD on the logit scale, as the range that it gives its rate."""
    pup, adult = ("A pup survival", scenario.survival.pup_max), ("A survival", scenario.survival.female)
    fecundity = "A fecundity", scenario.breeding.fecundity
    for section, key, (name, rate), among in (
        ("environment", "pup_survival_sd", pup, "in 95% of years"),
        ("environment", "adult_survival_sd", adult, "in 95% of years"),
        ("environment", "fecundity_sd", fecundity, "in 95% of years"),
        ("quality", "survival_sd", adult, "among 95% of females"),
        ("quality", "fecundity_sd", fecundity, "among 95% of females"),
    ):
        if sd := getattr(getattr(scenario, section), key, 0):
            low, high = shift_logit(np.array(rate), sd * _NORMAL_95)
            digits = 2 if high - low > 0.1 else 3
            text = f"{name} of {rate:.3g} would run from {low:.{digits}f} to {high:.{digits}f} {among}."
            doubt = " Unlike Vortex's, this SD is not in percentage points." * (sd >= _WILD)
            yield {"at": [section, key], "text": text + doubt, "doubtful": bool(doubt)}


def holding(held: Scenario, afresh: Scenario | None) -> dict[str, Any] | None:
    """How a scenario with a baseline differs from the same without, if it does.

    There is none `afresh` where the rates could reach no capacity.
    """
    if afresh and same_start(held, afresh):
        return None
    return {
        "notes": habitat_notes(held),
        "seals": [None if not one or one.continue_from else _older(Rates(one)) for one in (held, afresh)],
    }


def _older(rates: Rates) -> int:
    return int(founder_counts(rates)[:, :, 1:].sum())


def first_year(scenario: Scenario) -> dict[str, Any] | None:
    """The expected change in the seals aged 1 and over in a usual first year, as a share of them.

    A figure that only a run could give is None.
    """
    if scenario.continue_from or scenario.processes or changes_vital_rates(scenario):
        return None
    rates, year = Rates(scenario), scenario.start_year + 1
    is_open = np.array([colony.is_open(scenario.start_year) for colony in scenario.colonies])
    founders, last = founder_counts(rates) * is_open[:, None, None], rates.ages[-1]
    seals = np.dstack([founders[:, :, :last], founders[:, :, last:].sum(axis=2)])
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
