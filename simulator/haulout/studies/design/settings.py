"""The study file of `haulout design`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from haulout.scenario.breeding_season import Day
from haulout.scenario.document import Fault, Name, NonNegative, Positive, Section, Year
from haulout.scenario.field_faults import Candidates
from haulout.scenario.photo_id import Listed, Sides
from haulout.scenario.table_keys import TableKeys
from haulout.studies.cases.settings import Changes, OnScenario
from haulout.studies.estimators.settings import Analysis, Method, Target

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


class Costs(Section):
    """What things cost, in the unit of the budget. A visit lost to weather is paid for all the same."""

    visit: NonNegative | dict[Name, NonNegative]
    """One visit to a colony or area: a number, or a table by name."""
    photograph: NonNegative
    """Processing one photograph, whether or not it is then rejected."""
    season: NonNegative = 0
    """Any fixed cost of a year with photography."""
    candidate: NonNegative | None = None
    """Checking one ranked candidate against one photograph, in automatic matching."""
    pup_count: NonNegative | dict[Name, NonNegative] | None = None
    """One season's pup count at one colony: a number, or a table by name. Giving it opens counts as a way to
    detect a trend."""


class Choices(Section):
    """What is open. Each list gives alternatives, and a protocol takes one from every list."""

    colonies: PlaceChoices = ["all"]
    """Sets of colonies, such as ["all", ["Isle of May", "Fast Castle"]]."""
    areas: PlaceChoices = ["all"]
    """At haul-outs: sets of summer areas, likewise."""
    first_year: Year | None = None
    """The first new season. The default is the year after the last photographs, or the scenario's start."""
    years: Annotated[list[Seasons], Listed, BeforeValidator(_one_plan), Field(max_length=1000)] = []
    """Numbers of seasons with field work, or lists of the years, such as [4, [2006, 2007, 2012]]. With a
    catalogue the default is 3 or 5."""
    gaps: Annotated[list[Annotated[int, Field(ge=0, le=50)]], Listed, Several] = [0]
    """Years without field work between one season and the next."""
    visits: Annotated[list[VisitPlan], Listed, Several] = [1]
    """Numbers of visits to each place in a season, centred on its peak; or, for colonies, lists of the days
    themselves, such as [1, ["peak-10", "peak+10"], ["1 November"]]."""
    days_apart: Annotated[list[Annotated[int, Field(ge=1, le=365)]], Listed, Several] = [10]
    """Days between the visits that are centred on the peak."""
    photographs: Annotated[
        list[Annotated[int, Field(ge=0, le=1_000_000)]], Listed, Field(max_length=1000)
    ] = []
    """Photographs a season, over all the places. With a catalogue the default is from half to three times its
    own."""
    shares: dict[Name, Positive] = {}
    """How the photographs are shared among the places, in any unit. The default is as in the catalogue, or
    else evenly."""
    most_a_visit: Annotated[int, Field(ge=1)] | None = None
    """The most photographs that one visit can yield. Protocols that need more are left out. With a
    catalogue, and no `visits`, each colony gets as many visits as it needs."""
    sides: Annotated[list[Sides], Listed, Field(max_length=3)] = []
    """Any of "both", "left" and "right". The default is the scenario's."""
    strictness: Annotated[list[Annotated[float, Field(ge=0, lt=1)]], Listed, Field(max_length=1000)] = []
    """Shares of the photographs, the poorest, to reject before matching. The default is the scenario's."""
    candidates: Annotated[list[Candidates], Listed, Field(max_length=20)] = []
    """Match automatically, and check this many ranked candidates for each photograph. 1 is unchecked."""
    pup_counts: Annotated[list[Annotated[int, Field(ge=0, le=100)] | Literal["all"]], Listed] = []
    """For a trend: in how many of the seasons every colony's pups are counted, or "all". With
    `costs.pup_count` the default is none, 2 or all."""
    estimators: Annotated[list[Method], Listed, Several] = ["plain", "transients"]
    """The analyses to choose from. "plain" pools the two sides' histories; "transients" also allows for seals
    that pass through; "mixture" adds two classes of catchability. The much slower "joint" and
    "joint-transients" model both sides and missed matches."""


class StressSetting(Section):
    """A way in which the field might differ from the scenario."""

    name: Name
    """Its name. Alone, it must be that of a standard stress."""
    set: Changes = {}
    """What differs, by the scenario's dotted keys. Keys of the photo-ID section need no prefix."""
    test: str = ""
    """The fieldwork that would show whether it is so."""

    @model_validator(mode="before")
    @classmethod
    def _named(cls, content: Any) -> Any:
        return {"name": content} if isinstance(content, str) else content


class DesignStudy(OnScenario, TableKeys):
    """A question, a budget, and the photo-ID protocols that are open."""

    kind: Literal["design"] = "design"
    """The command that runs this file."""
    scenario: str = ""
    """The population: a bundled name, or a path from this file's folder. Left out: it is inferred from the
    catalogue and counts."""
    catalogue: Annotated[str, Field(min_length=1)] | None = None
    """The team's sightings so far, as a table or workbook. They count in every protocol, at no cost."""
    counts: Annotated[str, Field(min_length=1)] | None = None
    """The team's yearly pup counts, which give the colonies' sizes and growth when there is no scenario."""
    catalogue_sheet: str | None = None
    """The catalogue's sheet, in a workbook that has several."""
    counts_sheet: str | None = None
    """The counts' sheet, likewise."""
    day_first: bool | None = None
    """Whether 01/02/2024 in the catalogue is 1 February, if its dates do not show."""
    season_start: Annotated[int, Field(ge=1, le=12)] | None = None
    """The month in which the catalogue's seasons start. Left out: found from its dates."""
    encoding: str | None = None
    """The encoding of the catalogue and counts, if they are text. Left out: detected."""
    replicates: Annotated[int, Field(ge=2, le=100_000)] = 120
    """The populations on which the finalists are scored. As many fresh ones check the recommendation."""
    finalists: Annotated[int, Field(ge=3, le=100_000)] = 12
    """How many protocols the search scores on every replicate. The others are dropped along the way."""
    budget: NonNegative
    """The most that a protocol may cost, over all its years."""
    currency: Annotated[str, Field(max_length=10)] = ""
    """Written before sums of money."""
    keep_existing: bool = True
    """Whether the photographs taken so far are in the catalogue already, at no cost."""
    at: Literal["colonies", "haul-outs"] | None = None
    """Where seals are photographed. Left out: at haul-outs for abundance, for males, when `choices.areas` is
    given, or when the scenario has only summer photo-ID; otherwise at the colonies."""
    target: Target | None = None
    """What is to be estimated."""
    targets: Annotated[list[Target], Field(max_length=10)] = []
    """More things to estimate from the same fieldwork. A protocol must meet them all."""
    costs: Costs
    """What things cost."""
    choices: Choices = Choices()
    """What is open."""
    analysis: Analysis = Analysis()
    """The model to fit."""
    stresses: Annotated[list[StressSetting], Listed, Field(max_length=30)] = [StressSetting(name="standard")]
    """What the advice must survive. Each is a table of your own, "standard" for the whole standard set, or
    one of that set by name. An empty list trusts the scenario."""
    ruled_out: Annotated[list[Name], Listed, Field(max_length=30)] = []
    """Stresses to leave out, by name, because your fieldwork has shown that they do not apply."""

    @property
    def goals(self) -> list[Target]:
        """Every target, the main one first."""
        return [self.target, *self.targets] if self.target else self.targets

    def place_of(self, target: Target) -> tuple[str | int, ...]:
        """Where a target is in the file."""
        return ("target",) if target is self.target else ("targets", self.targets.index(target))

    @property
    def summer(self) -> bool:
        if self.at:
            return self.at == "haul-outs"
        return any(goal.quantity == "abundance" or goal.sex != "female" for goal in self.goals)

    @property
    def section(self) -> str:
        """The part of a scenario that describes this fieldwork."""
        return "summer_photo_id" if self.summer else "photo_id"

    @property
    def only_abundance(self) -> bool:
        return all(goal.quantity == "abundance" for goal in self.goals)

    @property
    def estimators(self) -> list[Method]:
        if self.only_abundance:
            return ["plain"]
        return (
            [self.analysis.method] if self.analysis.method else list(dict.fromkeys(self.choices.estimators))
        )

    def decides(self, key: str) -> str | None:
        if key == "years":
            return "the scenario is run as far as the protocols need. For the seasons, set choices.years"
        section, _, name = key.partition(".")
        chosen = name in ("sides", "strictness") and getattr(self.choices, name)
        if section == self.section and chosen and not self.keep_existing:
            return f"each protocol has its own. Set choices.{name}"
        return None

    def money(self, amount: float) -> str:
        digits = 0 if amount == round(amount) or amount >= 1000 else 2
        return f"{self.currency}{' ' * self.currency.isalpha()}{amount:,.{digits}f}"

    @model_validator(mode="before")
    @classmethod
    def _listed_targets(cls, content: Any) -> Any:
        """Take [[target]] for [[targets]]."""
        if isinstance(content, dict) and isinstance(content.get("target"), list) and "targets" not in content:
            return {"targets" if key == "target" else key: value for key, value in content.items()}
        return content

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if not self.goals:
            raise Fault('is missing. Add [target] with a quantity, such as "survival"', "target")
        if not self.scenario and not self.catalogue:
            raise Fault("is missing. Name a scenario, or give your sightings as catalogue", "scenario")
        if self.scenario and self.counts:
            raise Fault("would not be used, as the scenario gives the population. Remove one", "counts")
        for key in () if self.catalogue else ("years", "photographs"):
            if not getattr(self.choices, key):
                raise Fault("is missing. Add it, or give a catalogue to take it from", "choices", key)
        return self

    @model_validator(mode="after")
    def _check_analysis(self) -> Self:
        analysis, quantities = self.analysis, {goal.quantity for goal in self.goals}
        known: dict[str, Any] = {"survival": analysis.survival} if analysis.mark_survival else {}
        if quantities == {"abundance"} and analysis not in (
            Analysis(**known),
            Analysis(method="plain", **known),
        ):
            raise Fault("abundance takes only survival, as a number above 0. Remove the rest", "analysis")
        if analysis.method and self.choices.estimators not in (Choices().estimators, [analysis.method]):
            raise Fault("is given as well as choices.estimators. Keep one", "analysis", "method")
        if analysis.miss_rate is not None and not any("joint" in method for method in self.estimators):
            cause = 'is used only by the joint estimators. Set method = "joint", or remove it'
            raise Fault(cause, "analysis", "miss_rate")
        if "effect" in quantities and analysis.movement is not None:
            raise Fault("the target's effect decides this formula. Remove it", "analysis", "movement")
        return self

    @model_validator(mode="after")
    def _check_extras(self) -> Self:
        choices, trend = self.choices, any(goal.quantity == "trend" for goal in self.goals)
        if any(choices.pup_counts) and not trend:
            raise Fault('help only a target with quantity = "trend". Remove them', "choices", "pup_counts")
        if any(choices.pup_counts) and self.costs.pup_count is None:
            raise Fault(
                "is needed by choices.pup_counts. Add the cost of a season's count", "costs", "pup_count"
            )
        if 0 in choices.photographs and not (trend and self.costs.pup_count is not None):
            cause = "can be 0 only for a trend from pup counts, with costs.pup_count. Give 1 or more"
            raise Fault(cause, "choices", "photographs")
        if len(choices.candidates) > 1 and self.costs.candidate is None:
            raise Fault("is needed by choices.candidates. Add the cost of checking one", "costs", "candidate")
        return self
