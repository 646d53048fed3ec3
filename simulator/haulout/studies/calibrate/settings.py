"""The study file of `haulout calibrate`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from haulout.scenario.document import Fault, Name, Section
from haulout.scenario.observed import Observed
from haulout.scenario.uncertainty import Distribution
from haulout.studies.cases.settings import OnScenario
from sealstats.approximate_bayes import LEAST_KEPT

MAX_RUNS = 2_000_000


class Unknown(Section):
    """A setting of the scenario to estimate."""

    key: Name
    """Its dotted key, such as "movement.probability" or "colonies.Orkney.pup_capacity"."""
    name: Name | None = None
    """What tables and figures call it, in place of the usual name."""
    prior: Distribution
    """What is believed before the data, such as { distribution = "uniform", min = 0, max = 0.05 }."""

    @property
    def label(self) -> str:
        return self.name or self.key


class Calibration(OnScenario):
    """Settings of a scenario, estimated from field summaries."""

    kind: Literal["calibrate"] = "calibrate"
    """The command that runs this file."""
    parameters: Annotated[list[Unknown], Field(min_length=1, max_length=20)]
    """The settings to estimate."""
    observed: Observed = Field(default_factory=Observed)
    """The field data, and which of their summaries are fitted. Left out: those that the scenario names."""
    rounds: Annotated[int, Field(ge=1, le=50)] = 4
    """The first round draws from the priors, and each later one from near the best runs so far."""
    runs: Annotated[int, Field(ge=5 * LEAST_KEPT, le=MAX_RUNS)] = 2000
    """Simulations in each round."""
    keep: Annotated[int, Field(ge=LEAST_KEPT, le=100_000)] | None = None
    """The runs nearest the field that make the posterior. The default is a fifth of `runs`, at most 2,000."""
    checks: Annotated[int, Field(ge=19, le=100_000)] = 200
    """Fresh runs from the posterior, which are compared with all the field data, fitted or not."""

    @property
    def kept(self) -> int:
        return self.keep or min(self.runs // 5, 2000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if 2 * self.kept > self.runs:
            raise Fault(f"must be at most half of runs ({self.runs:,}). Keep fewer, or run more", "keep")
        if self.rounds * self.runs > MAX_RUNS:
            raise Fault(f"times rounds is over the limit of {MAX_RUNS:,}. Take fewer of either", "runs")
        labels = [parameter.label for parameter in self.parameters]
        for position, label in enumerate(labels):
            if label in labels[:position]:
                raise Fault(
                    f"'{label}' is given twice. Keep one entry, or rename one", "parameters", position
                )
        return self
