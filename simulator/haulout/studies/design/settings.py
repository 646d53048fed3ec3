"""The study file of `haulout design`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from haulout.scenario.breeding_season import Day
from haulout.scenario.document import Fault, Name, NonNegative, Positive, Section, Year
from haulout.scenario.photo_id import Listed, Sides
from haulout.studies.cases.settings import OnScenario

Quantity = Literal["survival", "movement", "abundance", "effect"]
Several = Field(min_length=1, max_length=1000)


def _sets_of_places(value: Any) -> Any:
    """A name, or a plain list of names, is one choice."""
    is_names = isinstance(value, list) and value and all(isinstance(v, str) and v != "all" for v in value)
    return [value] if is_names or not isinstance(value, list) else value


def _one_plan(value: Any) -> Any:
    """A plain list of calendar years is one choice, since none could be a number of seasons."""
    is_years = isinstance(value, list) and value and all(type(v) is int and v > 100 for v in value)
    return [value] if is_years else value


def _one_set(value: Any) -> Any:
    return [value] if isinstance(value, str) and value != "all" else value


Places = Annotated[Literal["all"] | Annotated[list[Name], Field(min_length=1)], BeforeValidator(_one_set)]
PlaceChoices = Annotated[list[Places], BeforeValidator(_sets_of_places), Several]
Seasons = Annotated[int, Field(ge=1, le=100)] | Annotated[list[Year], Field(min_length=1, max_length=100)]
VisitPlan = Annotated[int, Field(ge=1, le=50)] | Annotated[list[Day], Field(min_length=1, max_length=50)]


class Target(Section):
    """What the study is to estimate, and how well."""

    quantity: Quantity
    """Either the yearly "survival" of adult females; their yearly chance of "movement" to another colony; the
    "abundance" at summer haul-outs in the last year; or an "effect" on movement, to be detected."""
    precision: Positive | None = None
    """The estimate should be within this of the truth in 95% of studies. For abundance it is a proportion.
    With neither this nor `power`, the most precise protocol within the budget is sought."""
    power: Annotated[float, Field(gt=0.05, lt=1)] | None = None
    """In place of `precision`: the share of studies whose 95% interval should rule out `null`. For an effect
    the default is 0.8."""
    null: float | None = None
    """The value that `power` is reckoned against. For an effect it is 0."""
    effect: Literal["distance", "abundance"] = "distance"
    """For an effect: the scenario's movement.distance_effect or movement.abundance_effect."""
    route: tuple[Name, Name] | None = None
    """For movement: an origin and a destination, to estimate that move alone."""

    @model_validator(mode="before")
    @classmethod
    def _effect_defaults(cls, content: Any) -> Any:
        if isinstance(content, dict) and str(content.get("quantity")).strip().lower() == "effect":
            return {"null": 0} | ({} if "precision" in content else {"power": 0.8}) | content
        return content

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.precision and self.power:
            raise Fault("give precision or power, not both", "power")
        if self.power and self.null is None:
            raise Fault("is needed with power: the value that the interval should rule out. Add it", "null")
        if self.precision and self.precision >= 1 and self.quantity != "effect":
            raise Fault("must be below 1. Give it as a proportion, such as 0.02 for 2%", "precision")
        if self.route and (self.quantity != "movement" or self.route[0] == self.route[1]):
            raise Fault('needs quantity = "movement" and two different colonies', "route")
        return self


class Costs(Section):
    """What things cost, in the unit of the budget. A visit lost to weather is paid for all the same."""

    visit: NonNegative | dict[Name, NonNegative]
    """One visit to a colony or area: a number, or a table by name."""
    photograph: NonNegative
    """Processing one photograph, whether or not it is then rejected."""
    season: NonNegative = 0
    """Any fixed cost of a year with field work."""


class Choices(Section):
    """What is open. Each list gives alternatives, and a protocol takes one from every list."""

    colonies: PlaceChoices = ["all"]
    """Sets of colonies, such as ["all", ["Isle of May", "Fast Castle"]]."""
    areas: PlaceChoices = ["all"]
    """For abundance: sets of summer areas, likewise."""
    first_year: Year | None = None
    """The first new season. The default is the year after the scenario's own photographs, or its start."""
    years: Annotated[list[Seasons], Listed, BeforeValidator(_one_plan), Several]
    """Numbers of seasons with field work, or lists of the years, such as [4, [2006, 2007, 2012]]."""
    gaps: Annotated[list[Annotated[int, Field(ge=0, le=50)]], Listed, Several] = [0]
    """Years without field work between one season and the next."""
    visits: Annotated[list[VisitPlan], Listed, Several] = [1]
    """Numbers of visits to each place in a season, centred on its peak; or, for colonies, lists of the days
    themselves, such as [1, ["peak-10", "peak+10"], ["1 November"]]."""
    days_apart: Annotated[list[Annotated[int, Field(ge=1, le=365)]], Listed, Several] = [10]
    """Days between the visits that are centred on the peak."""
    photographs: Annotated[list[Annotated[int, Field(ge=1, le=1_000_000)]], Listed, Several]
    """Photographs a season, over all the places."""
    shares: dict[Name, Positive] = {}
    """How the photographs are shared among the places, in any unit. The default is evenly."""
    most_a_visit: Annotated[int, Field(ge=1)] | None = None
    """The most photographs that one visit can yield. Protocols that need more are left out."""
    sides: Annotated[list[Sides], Listed, Field(max_length=3)] = []
    """Any of "both", "left" and "right". The default is the scenario's."""
    strictness: Annotated[list[Annotated[float, Field(ge=0, lt=1)]], Listed, Field(max_length=1000)] = []
    """Shares of the photographs, the poorest, to reject before matching. The default is the scenario's."""


class Analysis(Section):
    """The model fitted to each simulated catalogue. Formulas are those of `haulout recapture`,
    with the covariates distance, pups, photographs and effort (photographs a pup)."""

    method: Literal["plain", "joint"] = "plain"
    """Either "plain", which pools the left and right histories and ignores missed matches, or the slower
    "joint", which models both."""
    survival: str | Annotated[float, Field(ge=0, le=1)] = "~1"
    """A formula, or a fixed value. For abundance a value fixes the survival of marks."""
    recapture: str = "~site:time"
    """A formula."""
    movement: str | Annotated[float, Field(ge=0, le=1)] | None = None
    """A formula, or a fixed value. The default is a constant, or what the target's route or effect needs."""
    miss_rate: Annotated[float, Field(ge=0, lt=1)] | None = None
    """For "joint": the miss rate, if it is taken as known. The default is to estimate it."""

    @property
    def mark_survival(self) -> float | None:
        return None if isinstance(self.survival, str) else self.survival


class DesignStudy(OnScenario):
    """A question, a budget, and the photo-ID protocols that are open."""

    kind: Literal["design"] = "design"
    """The command that runs this file."""
    replicates: Annotated[int, Field(ge=2, le=100_000)] = 200
    """The populations on which the finalists are scored. As many fresh ones check the recommendation."""
    finalists: Annotated[int, Field(ge=3, le=100_000)] = 12
    """How many protocols the search scores on every replicate. The others are dropped along the way."""
    budget: NonNegative
    """The most that a protocol may cost, over all its years."""
    currency: Annotated[str, Field(max_length=10)] = ""
    """Written before sums of money."""
    keep_existing: bool = True
    """Whether the scenario's own photographs are in the catalogue already, at no cost."""
    target: Target
    """What is to be estimated."""
    costs: Costs
    """What things cost."""
    choices: Choices
    """What is open."""
    analysis: Analysis = Analysis()
    """The model to fit."""

    @property
    def summer(self) -> bool:
        return self.target.quantity == "abundance"

    def decides(self, key: str) -> str | None:
        if key == "years":
            return "the scenario is run as far as the protocols need. For the seasons, set choices.years"
        section, _, name = key.partition(".")
        ours = section == ("summer_photo_id" if self.summer else "photo_id")
        if (
            ours
            and name in ("sides", "strictness")
            and getattr(self.choices, name)
            and not self.keep_existing
        ):
            return f"each protocol has its own. Set choices.{name}"
        return None

    def money(self, amount: float) -> str:
        digits = 0 if amount == round(amount) or amount >= 1000 else 2
        return f"{self.currency}{' ' * self.currency.isalpha()}{amount:,.{digits}f}"

    @model_validator(mode="after")
    def _check(self) -> Self:
        unused = "colonies" if self.summer else "areas"
        if getattr(self.choices, unused) != ["all"]:
            wanted = "areas" if self.summer else "colonies"
            raise Fault(f"{self.target.quantity} is estimated at {wanted}. Choose those", "choices", unused)
        if self.summer and not all(isinstance(visits, int) for visits in self.choices.visits):
            raise Fault("summer trips have no dates. Give numbers of visits", "choices", "visits")
        known: dict[str, Any] = {"survival": self.analysis.survival} if self.analysis.mark_survival else {}
        if self.summer and self.analysis != Analysis(**known):
            raise Fault("abundance takes only survival, as a number above 0. Remove the rest", "analysis")
        if self.analysis.miss_rate is not None and self.analysis.method != "joint":
            raise Fault(
                'is used only by method = "joint". Choose that, or remove it', "analysis", "miss_rate"
            )
        if self.target.quantity == "effect" and self.analysis.movement is not None:
            raise Fault("the target's effect decides this formula. Remove it", "analysis", "movement")
        return self
