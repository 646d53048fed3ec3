"""What the study files of a simulated scenario have in common."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from haulout.scenario.baseline import Hold
from haulout.scenario.document import Fault, Name, Section, Seed
from haulout.studies.cases.changes import Changes, Setting
from haulout.studies.cases.outputs import Output, one_for_each_year

MAX_CASES = 1_000_000
MAX_RUNS = 20_000_000


class Parameter(Section):
    """A setting of the scenario that the study varies. Give either `values` or `range`."""

    key: Name
    """Its dotted key, such as "survival.female", "colonies.Orkney.pup_capacity" or "colonies.*.beta"."""
    name: Name | None = None
    """What tables and figures call it, if not its key."""
    values: Annotated[list[Setting], Field(min_length=1, max_length=MAX_CASES)] | None = None
    """The values to try: numbers, words or lists. In a random design each is equally likely."""
    range: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """The lowest and highest value. A setting that must be whole takes whole values."""
    steps: Annotated[int, Field(ge=2, le=MAX_CASES)] = 5
    """How many values a grid or one-at-a-time sweep takes from the range, its ends included."""
    scale: Literal["linear", "log"] = "linear"
    """Whether values are spread evenly over the range, or over its logarithm."""

    @property
    def label(self) -> str:
        return self.name or self.key

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.values is None) == (self.range is None):
            raise Fault("needs either values = [...] or range = [lowest, highest], and not both")
        if self.range and not 0 < self.range[1] - self.range[0] < math.inf:
            raise Fault("must be [lowest, highest], with the lowest first", "range")
        if self.range and self.scale == "log" and self.range[0] <= 0:
            raise Fault('must be above 0 when scale = "log"', "range")
        if self.values and (self.scale, self.steps) != ("linear", 5):
            raise Fault("steps and scale go with a range. Remove them, or give range in place of values")
        return self


class OnScenario(Section):
    """What every study of a simulated scenario has."""

    name: Name | None = None
    """The study's name, and that of its output folder. The default is the file's name."""
    description: str = ""
    """The question that it asks."""
    scenario: Annotated[str, Field(min_length=1)]
    """The scenario to vary: a bundled name, or a path from this file's folder."""
    set: Changes = {}
    """Changes to the scenario that hold throughout, by dotted key."""
    seed: Seed | None = None
    """The seed of both the design and the runs. The default is the scenario's."""

    def decides(self, key: str) -> str | None:
        """If the study itself sets this key of the scenario in every run: why, and what to change."""
        return None


class WhatIf(OnScenario):
    """A study that compares cases."""

    hold: Hold = "environment"
    """What stays the same from case to case. With "environment", every case starts from the same seals with
    the same density dependence, unless the study varies those: what if a rate changed now? With "counts",
    each works them out afresh from the pups and capacities given: what if the rate had always been so?"""


class Study(WhatIf):
    """What sweeps and sensitivity studies have in common."""

    parameters: Annotated[list[Parameter], Field(max_length=200)] = []
    """The settings to vary."""
    outputs: Annotated[list[Output], Field(max_length=200), BeforeValidator(one_for_each_year)] = []
    """What to measure in each run. The default is population and growth."""

    def decides(self, key: str) -> str | None:
        keys = [parameter.key for parameter in self.parameters]
        if key not in keys or getattr(self, "method", None) == "one-at-a-time":
            return None
        at = keys.index(key)
        wanted = "range" if self.parameters[at].range else "values"
        return f"the study varies it. Change parameters.{at + 1}.{wanted}, or take it out of the parameters"
