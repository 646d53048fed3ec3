"""Settings for survival and breeding, and for what makes them vary."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from haulout.scenario.document import Fault, Name, Probability, Section
from haulout.scenario.selection import Ages, Places, Selection, ranges

Maturity = Annotated[int, Field(ge=1, le=50)]
Spread = Annotated[float, Field(ge=0, le=10)]


class Senescence(Section):
    """Decline with age. It acts on top of any table, and goes no further after age 100."""

    onset: Annotated[int, Field(ge=1, le=99)]
    """The last age with no decline."""
    rate: Annotated[float, Field(ge=0, le=5)]
    """Each later year multiplies the hazard of death by exp(rate), or fecundity by exp(-rate)."""


class SurvivalRow(Selection):
    """Survival of some seals, in place of the general rate. Later rows win."""

    age: Ages = "1+"
    """Age at the start of the year. A row for age 0 replaces `pup_max`."""
    value: Probability
    """Chance of surviving the year."""


class Survival(Section):
    """The chance of surviving from one census to the next."""

    pup_max: Probability
    """First-year survival when pups are few."""
    female: Probability
    """Females aged 1 and over."""
    male: Probability | None = None
    """Males from age 1 until maturity. Left out: as `female`."""
    mature_male: Probability | None = None
    """Mature males. Left out: as `male`."""
    table: list[SurvivalRow] = []
    """Exceptions by age, sex, colony and year: rows, or the name of a CSV file."""
    senescence: Senescence | None = None
    """Rising mortality in old age."""


class FecundityRow(Places):
    """Fecundity of some females, in place of the general rate. Later rows win."""

    age: Ages = None
    """Her age at the birth. Left out: every breeding age, and `recruitment` still applies."""
    value: Probability
    """Chance of a pup."""


class Breeding(Section):
    """Who breeds, and how often."""

    fecundity: Probability
    """The chance that a breeding-age female has a pup in a year."""
    female_maturity: Maturity = 6
    """The age at which a female can first have a pup."""
    male_maturity: Maturity = 8
    """The age at which a male can first sire one."""
    recruitment: Annotated[list[Probability], Field(max_length=50)] = []
    """The share of full fecundity at `female_maturity`, a year later, and so on; after the list, 1."""
    table: list[FecundityRow] = []
    """Exceptions by age, colony and year: rows, or the name of a CSV file."""
    senescence: Senescence | None = None
    """Falling fecundity in old age."""

    @model_validator(mode="after")
    def _mature(self) -> Self:
        for i, row in enumerate(self.table):
            if row.age is not None and row.value and min(ranges(row.age))[0] < self.female_maturity:
                cause = f"is below female_maturity ({self.female_maturity}). Lower that, or raise this age"
                raise Fault(cause, "table", i, "age")
        return self


class Density(Section):
    """Density dependence: how crowding lowers a rate."""

    form: Literal["beverton-holt", "pella-tomlinson"] = "beverton-holt"
    """How the rate falls as numbers rise. Beverton-Holt divides it by 1 + (beta * number)^shape.
    Pella-Tomlinson multiplies it by 1 - (beta * seals aged 1 and over)^shape; bycatch assessments use that,
    acting on fecundity."""
    shape: Annotated[float, Field(gt=0, le=100)] = 1.0
    """Values above 1 hold the rate up until near capacity."""
    acts_on: Literal["pup_survival", "fecundity"] = "pup_survival"
    """The rate that crowding lowers. Under Beverton-Holt, pup survival
    responds to last year's pups, and fecundity to this year's breeding-age females."""
    pooled: Literal["colony", "region"] = "colony"
    """With "region", the colonies of a region add up their numbers and their capacities."""


class Environment(Section):
    """Good and bad years: normal noise on the logit of a rate, whose given value is then its median."""

    pup_survival_sd: Spread = 0.0
    """SD of the logit of pup survival."""
    adult_survival_sd: Spread = 0.0
    """SD of the logit of survival at age 1 and over."""
    fecundity_sd: Spread = 0.0
    """SD of the logit of fecundity."""
    colony_correlation: Probability = 1.0
    """Correlation between any two colonies in a year."""
    rate_correlation: Probability = 0.0
    """Correlation between the three rates in a year."""
    autocorrelation: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """Correlation between one year and the next."""


class Quality(Section):
    """Lasting differences between females. Each has one standard normal score, which shifts both logits."""

    fecundity_sd: Spread = 0.0
    """SD among females of the logit of fecundity."""
    survival_sd: Spread = 0.0
    """SD among females of the logit of survival at age 1 and over."""


class Catastrophe(Selection):
    """An epidemic or other disaster. Give `year` for a scheduled one, and `probability` for a random one."""

    cause: Name = "catastrophe"
    """The name under which its deaths are recorded."""
    probability: Probability | None = None
    """The chance that it strikes in each of the years. Left out: it always does."""
    mortality: Probability = 0.0
    """The share that it kills of those that would have survived."""
    birth_failure: Probability = 0.0
    """The share of that year's births lost at the colonies that it strikes."""
    local: bool = False
    """Whether a random one strikes each colony independently."""

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if self.year is None and self.probability is None:
            raise Fault("give the year in which it strikes, or a yearly probability")
        return self
