"""What each of a scenario's SDs on the logit scale means for its rate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haulout.scenario.rates import shift_logit
from haulout.scenario.schema import Scenario

_WILD = 2  # an SD from which a rate of a half runs from 2% to 98%


class Spread(NamedTuple):
    """The SD at `key` makes the rate called `name` run from `low` to `high`, `among` years or seals."""

    key: str
    sd: float
    name: str
    rate: float
    low: float
    high: float
    among: str

    @property
    def is_wild(self) -> bool:
        """So large that it was probably meant as percentage points."""
        return self.sd >= _WILD


def logit_spreads(scenario: Scenario) -> Iterator[Spread]:
    pup, adult = ("pup survival", scenario.survival.pup_max), ("survival", scenario.survival.female)
    fecundity = "fecundity", scenario.breeding.fecundity
    for section, key, (name, rate) in (
        ("environment", "pup_survival_sd", pup),
        ("environment", "adult_survival_sd", adult),
        ("environment", "fecundity_sd", fecundity),
        ("quality", "survival_sd", adult),
        ("quality", "fecundity_sd", fecundity),
    ):
        if sd := getattr(getattr(scenario, section), key, 0):
            low, high = shift_logit(np.array(rate), sd * np.array([-1.96, 1.96]))
            among = "in 95% of years" if section == "environment" else "among 95% of females"
            yield Spread(f"{section}.{key}", sd, name, rate, low, high, among)
