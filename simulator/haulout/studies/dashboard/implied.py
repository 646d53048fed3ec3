"""What the numbers in a scenario's form come to, for showing beside them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from haulout.scenario.founders import founder_counts
from haulout.scenario.holding import same_start
from haulout.scenario.notes import habitat_notes
from haulout.scenario.rates import Rates, shift_logit
from haulout.scenario.schema import Scenario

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
