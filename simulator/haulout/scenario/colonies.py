"""Settings for colonies, their founders, and movement between them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from haulout.scenario.demography import Spread
from haulout.scenario.document import Count, Fault, Name, NonNegative, Positive, Probability, Section, Year
from haulout.scenario.selection import OLDEST_AGE, Ages, Selection, Sex

Number = Annotated[float, Field(ge=0, le=2e9)]
# The keys that each rule reads; the first is the one it cannot do without.
RULE_KEYS = {
    "constant": ("probability",),
    "matrix": ("matrix",),
    "logistic": ("intercept", "distance_effect", "abundance_effect"),
}


class Founders(Section):
    """Seals of one age and sex."""

    sex: Literal["female", "male"]
    """Their sex."""
    age: Annotated[int, Field(ge=0, le=OLDEST_AGE)]
    """Their age."""
    count: Count
    """How many."""


class Colony(Section):
    """A breeding colony. It may start empty, die out, and be settled again by seals that move."""

    name: Name
    """Its name."""
    region: Name | None = None
    """A name for a group of colonies, which can stand wherever a colony is selected."""
    pup_capacity: Positive | None = None
    """Pups born a year at equilibrium, without movement, noise, kills or any rate given for certain years."""
    capacity: Positive | None = None
    """Seals aged 1 and over at that equilibrium, in place of `pup_capacity`."""
    beta: NonNegative | None = None
    """The strength of density dependence, in place of a capacity. With neither, there is none."""
    pups: Number = 0
    """Start with this many pups, and the older seals of the stable age structure at that density."""
    seals: Number = 0
    """Start with this many seals aged 1 and over, in the stable age structure, in place of `pups`."""
    females: Annotated[list[Number], Field(max_length=100)] = []
    """Starting females aged 1, 2, ..., the last being that age and older, in place of the stable structure.
    Males are added in the ratio that survival implies."""
    founders: list[Founders] = []
    """Seals listed by age and sex, besides any from `pups` and `females`."""
    opens: Year | None = None
    """The first year in which seals can move here. Any starting seals arrive at that year's census."""
    closes: Year | None = None
    """The year in which every seal leaves for good."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Degrees north, for distances and maps."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """Degrees east; west is negative."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.beta is not None and self.pup_capacity is not None:
            raise Fault("give either beta or pup_capacity, not both", "beta")
        if self.capacity is not None and (self.beta is not None or self.pup_capacity is not None):
            raise Fault("give only one of capacity, pup_capacity and beta", "capacity")
        if self.seals and (self.pups or self.females):
            raise Fault("cannot go with pups or females, which it decides. Keep one or the other", "seals")
        if (self.latitude is None) != (self.longitude is None):
            raise Fault("give both latitude and longitude, or neither")
        if self.opens is not None and self.closes is not None and self.closes <= self.opens:
            raise Fault(f"must be later than opens ({self.opens})", "closes")
        return self

    def is_open(self, year: int) -> bool:
        return (self.opens is None or year >= self.opens) and (self.closes is None or year < self.closes)


class MobilityRow(Selection):
    """How much some seals move; `colony` is the one they leave. Later rows win."""

    age: Ages = None
    """Age at the coming census. Left out: the breeding ages of each sex."""
    sex: Sex = "female"
    """Which sex."""
    value: NonNegative
    """A multiple of the rule's probabilities."""


class Movement(Section):
    """Yearly movement. The rule gives a breeding-age female's chance of moving to each other open colony."""

    rule: Literal["none", "constant", "matrix", "logistic"] = "none"
    """Left out: the rule whose keys are given."""
    probability: Probability | None = None
    """For "constant": the chance of moving to each other colony."""
    matrix: list[list[Probability]] | None = None
    """For "matrix": a row for each origin and a column for each destination, in the order of the colonies.
    The diagonal is 0, or the chance of staying."""
    intercept: float | None = None
    """For "logistic": logit(move) = intercept + distance_effect / km + abundance_effect * (last year's
    pups at the origin - those at the destination). The thesis's alpha 0."""
    distance_effect: float = 0.0
    """The thesis's alpha 1; above 0, near colonies are favoured."""
    abundance_effect: float = 0.0
    """The thesis's alpha 2; below 0, larger colonies attract."""
    distances: list[list[NonNegative]] | None = None
    """Kilometres between colonies, laid out as `matrix`. Left out: great circles from coordinates."""
    mature_males: NonNegative = 0.0
    """How much mature males move, as a multiple of the rule's probabilities."""
    juveniles: NonNegative = 0.0
    """Likewise for both sexes before maturity."""
    table: list[MobilityRow] = []
    """Multiples by age, sex, colony and year: rows, or the name of a CSV file."""
    fidelity_sd: Spread = 0.0
    """SD of the log of a seal's own fidelity, which multiplies its odds of staying, for life."""

    @model_validator(mode="before")
    @classmethod
    def _infer_rule(cls, content: Any) -> Any:
        if not isinstance(content, dict) or "rule" in content:
            return content
        rules = [
            rule for rule, keys in RULE_KEYS.items() if any(content.get(key) is not None for key in keys)
        ]
        if len(rules) > 1:
            raise Fault(f"has keys of the rules {' and '.join(rules)}. Say which with rule")
        return {**content, "rule": rules[0]} if rules else content

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.rule != "none" and getattr(self, key := RULE_KEYS[self.rule][0]) is None:
            raise Fault(f'is needed by the rule "{self.rule}". Add it', key)
        return self


class Dispersal(Section):
    """Natal dispersal: once, on reaching maturity, a seal weighs the open colonies against its own.

    Another colony's weight is exp(attraction * (its pup survival - that at home) - km / distance_scale).
    """

    philopatry: Positive
    """The weight of staying."""
    attraction: Annotated[float, Field(ge=0, le=500)] = 0.0
    """The pull of better pup survival."""
    distance_scale: Positive | None = None
    """Kilometres over which a weight falls to 1/e. Left out: distance does not matter."""
    only_better: bool = True
    """Whether recruits ignore colonies where pup survival is no better."""
    sex: Sex = "female"
    """Which sex disperses."""
