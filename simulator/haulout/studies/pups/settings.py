"""The keys of a pups study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from haulout.scenario.document import Count, Fault, Name, Probability, Section, Year
from haulout.scenario.table_keys import TableKeys

Days = Annotated[float, Field(ge=1, le=100)]


class Timing(Section):
    """The timing of a season, in days. The defaults are those of Hiby et al. (1992)."""

    birth_sd: Days = 10.0
    """The SD of birth dates."""
    stay_mean: Days = 30.5
    """The mean time for which a pup can be counted."""
    stay_sd: Days = 5.0
    """Its SD."""
    estimate_birth_sd: bool = False
    """Estimate the SD of birth dates where there are four counts or more, so that the CV allows for it."""


class PregnancySample(Section):
    """Mature females examined before one season."""

    year: Year
    """That season. The counts must have its pup production."""
    pregnant: Count
    """How many were pregnant."""
    examined: Annotated[int, Field(ge=1, le=1_000_000)]
    """How many were examined."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.pregnant > self.examined:
            raise Fault(f"cannot be more than the {self.examined} examined", "pregnant")
        return self


class Population(TableKeys):
    """Estimate the number of females from yearly production. The counts are then a table by year."""

    colonies: list[Name] = []
    """The colonies to add together; each counts as empty before its first figure. Left out: all."""
    first_year: Year | None = None
    """The first year whose production is fitted. Earlier years still supply their pups."""
    last_year: Year | None = None
    """The last year whose production is fitted. Later years still supply their pups."""
    year: Year | None = None
    """The year for which an interval is found. Left out: the one after the last that is fitted."""
    survival: Annotated[float, Field(ge=0.5, le=0.999)] | None = None
    """Yearly survival from age 1 (S). Left out: it is estimated."""
    fecundity: Annotated[float, Field(ge=0.1, le=1)] | None = None
    """Of females aged 7 and over (F). Left out: estimated from `pregnancy`, or without that, 0.94."""
    pregnancy: PregnancySample | None = None
    culls: str | None = None
    """A table of seals killed after each count: `year`, `colony`, and any of `pups`, `females` and
    `adults`."""
    female_share: Probability = 0.5
    """The share of `adults`, whose sex is not known, that is taken to be breeding females."""
    cull_ages: str | None = None
    """A table of `year`, `age` and `females`: fair samples of the ages of culled females."""


class PupsStudy(TableKeys):
    """Counts, and the settings for analysing them."""

    kind: Literal["pups"] = "pups"
    """The command that runs the file."""
    name: Name | None = None
    """Names the output folder and the report. Left out: the file's name."""
    description: str = ""
    """The question that it answers."""
    counts: str
    """The table of counts, as CSV or a workbook."""
    source: str = ""
    """Where the counts come from, for the report."""
    simulated: bool = False
    """Whether they are made up, which the output then says."""
    season: Timing = Field(default_factory=Timing)
    population: Population | None = None
