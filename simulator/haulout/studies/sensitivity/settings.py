"""The study file of `haulout sensitivity`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from haulout.scenario.document import Fault
from haulout.studies.cases.settings import MAX_CASES, MAX_RUNS, Study


class Sensitivity(Study):
    """Which parameters matter most to an output, over the whole of their ranges."""

    kind: Literal["sensitivity"] = "sensitivity"
    """The command that runs this file."""
    method: Literal["sobol", "morris"] = "sobol"
    """Sobol shares the variance among the parameters. Morris only ranks them, in far fewer runs."""
    samples: Annotated[int, Field(ge=2, le=MAX_CASES)] | None = None
    """Rows of the Sobol design (best a power of two; default 256), or Morris trajectories (default 20)."""
    levels: Annotated[int, Field(ge=2, le=100, multiple_of=2)] = 4
    """For Morris: the evenly spaced values that each parameter can take."""
    replicates: Annotated[int, Field(ge=1, le=MAX_RUNS)] = 1
    """Runs averaged at each point. More of them lessen simulation noise."""

    @property
    def rows(self) -> int:
        return self.samples or (256 if self.method == "sobol" else 20)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.parameters:
            raise Fault("there is nothing to vary. Add [[parameters]], each with a key and a range")
        for position, parameter in enumerate(self.parameters):
            if parameter.values and len(parameter.values) < 2:
                raise Fault("needs at least two values to vary between", "parameters", position, "values")
        return self
