"""The settings of two things that go wrong in photo-ID: the ground covered, and automatic matching."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from haulout.scenario.document import Fault, Probability, Section, Year

# Medians over 39 cetacean catalogues, for each recapture (Patton and others 2025, Conservation Biology).
_UNCHECKED_REJECTS, _UNCHECKED_ACCEPTS = 0.046, 0.089
# A check of the first candidate alone would turn each false accept into a false reject.
_CHECKED_REJECTS = {1: _UNCHECKED_REJECTS + _UNCHECKED_ACCEPTS, 5: 0.049, 10: 0.031, 25: 0.025, 50: 0.021}

Candidates = Annotated[int, Field(ge=1, le=1000)]


class Ground(Section):
    """The part of each colony that the team covers. A female has her own spot, and is met only if it is
    on that part."""

    covered: Annotated[float, Field(gt=0, le=1)] = 1
    """The share of the ground that is covered."""
    fidelity: Probability = 1
    """The chance that a female is at her own spot in a season, and not at one picked at random."""
    shift: Probability = 0
    """The share of the covered ground that is given up for new ground, at each change."""
    shift_years: list[Year] = []
    """The seasons in which the ground changes. Left out: every season."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shift * self.covered > 1 - self.covered + 1e-9:
            cause = f"needs {self.shift * self.covered:.0%} of the ground, but {1 - self.covered:.0%} is left"
            raise Fault(f"{cause} to move to. Lower it, or lower covered", "shift")
        return self

    def edge(self, year: int) -> float:
        """Where the covered ground starts, with the colony as a ring of length 1."""
        changes = sum(each <= year for each in set(self.shift_years)) if self.shift_years else year
        return changes * self.shift * self.covered % 1


class AutomaticMatching(Section):
    """Software ranks the catalogue against each new sighting, and a person checks the first few. Its errors
    come on top of `miss_rate`. The default rates are those of Patton and others (2025)."""

    candidates: Candidates = 10
    """The ranked candidates that are checked. With 1, the first is accepted unchecked."""
    false_rejects: Probability | None = None
    """The chance that a recapture is taken for a new seal. Left out: from `candidates`."""
    false_accepts: Probability | None = None
    """The chance that a recapture is filed under another seal. Left out: from `candidates`."""
    ghosts: Probability = 0.5
    """The share of false rejects that are never matched again. The rest take over the seal's history."""

    def error_rates(self) -> tuple[float, float]:
        """False rejects and false accepts."""
        rejects, accepts = _UNCHECKED_REJECTS, _UNCHECKED_ACCEPTS
        if self.candidates > 1:
            known = np.log(list(_CHECKED_REJECTS)), list(_CHECKED_REJECTS.values())
            rejects, accepts = float(np.interp(math.log(self.candidates), *known)), 0.0
        return (
            rejects if self.false_rejects is None else self.false_rejects,
            accepts if self.false_accepts is None else self.false_accepts,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(self.error_rates()) > 1:
            raise Fault("false_rejects and false_accepts add to more than 1. Lower one")
        return self
