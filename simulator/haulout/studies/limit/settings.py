"""The study file of `haulout limit`."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from haulout.scenario.baseline import Hold
from haulout.scenario.document import Fault, Name, Probability, Section
from haulout.studies.cases.changes import Changes
from haulout.studies.cases.outputs import Output
from haulout.studies.cases.settings import WhatIf

Standard = Literal["kills-doubled", "fewer-seals", "slower-growth", "rarer-surveys", "noisier-surveys"]


class Solve(Section):
    """The setting whose limit is wanted."""

    key: Name
    """Its dotted key, such as "removals.bycatch.count" or "quota.recovery_factor"."""
    range: Annotated[list[float], Field(min_length=2, max_length=2)]
    """The lowest and highest value to try."""
    scale: Literal["linear", "log"] = "linear"
    """Whether the search starts evenly over the range, or over its logarithm."""
    name: Name | None = None
    """What the report calls it, if not its usual name."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < self.range[1] - self.range[0] < math.inf:
            raise Fault("must be [lowest, highest], with the lowest first", "range")
        if self.scale == "log" and self.range[0] <= 0:
            raise Fault('must be above 0 when scale = "log"', "range")
        return self


class Goal(Section):
    """What must stay true of the population. Give either `at_most` or `at_least`."""

    output: Output
    at_most: float | None = None
    """The highest acceptable value: 0.05 for a risk of 5%."""
    at_least: float | None = None
    """The lowest acceptable value: 0.5 for half of capacity."""
    probability: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of replicates that must each meet it. Left out: their mean must."""

    @property
    def bound(self) -> float:
        return (self.at_most if self.at_least is None else self.at_least) or 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise Fault("needs either at_most or at_least, and not both")
        key, unit = "at_most" if self.at_least is None else "at_least", self.output.kind.unit
        if (unit == "chance" and not 0 <= self.bound <= 1) or (unit and self.bound > 10):
            raise Fault(f"must be a proportion, such as 0.05 for 5%, not {self.bound:g}", key)
        if unit == "chance" and self.probability is not None:
            cause = f"{self.output.summary} is already a share of replicates, which {key} limits. Remove this"
            raise Fault(cause, "probability")
        return self


class Trial(Section):
    """A world that differs from the assumptions, in which the search is repeated."""

    standard: Standard | None = None
    """One of the usual trials, whose bare name will do in place of this table. "kills-doubled": half of the
    kill goes unreported. "fewer-seals": there are half as many as surveys say. "slower-growth": growth when
    uncrowded is halved. For a quota, "rarer-surveys" doubles their interval, and "noisier-surveys" their
    true CV."""
    name: Name | None = None
    """What the report calls it."""
    set: Changes = {}
    """How the world differs, by dotted key."""
    hold: Hold | None = None
    """With "counts", the world has always been so: its starting seals and crowding are worked out afresh.
    Left out: as for the study."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, content: Any) -> Any:
        return {"standard": content.strip().lower()} if isinstance(content, str) else content

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.standard and not self.set:
            raise Fault('changes nothing. Give it a table, as in set = { "survival.female" = 0.92 }')
        return self


class Pbr(Section):
    """The potential biological removal that is shown beside the limit. A key that is left out is taken from
    the scenario's quota, or is the usual default."""

    recovery_factor: Probability | None = None
    """The safety factor; usually 0.5."""
    max_growth: Probability | None = None
    """The greatest yearly growth assumed; usually 0.12."""
    survey_cv: Annotated[float, Field(ge=0, le=10)] | None = None
    """The CV of the estimate of numbers; usually 0.2."""


class LimitStudy(WhatIf):
    """The value of one setting at which a goal is just met."""

    kind: Literal["limit"] = "limit"
    """The command that runs this file."""
    replicates: Annotated[int, Field(ge=2, le=1_000_000)] = 400
    """Runs at each value tried. As many fresh ones confirm the limit."""
    solve: Solve
    goal: Goal
    trials: Annotated[list[Trial], Field(max_length=50)] | Literal["standard"] = []
    """The worlds in which the limit must also hold. "standard" is all the usual ones that suit the
    scenario."""
    pbr: Pbr = Field(default_factory=Pbr)

    def decides(self, key: str) -> str | None:
        return "the study solves for it. Change solve.range" if key == self.solve.key else None
