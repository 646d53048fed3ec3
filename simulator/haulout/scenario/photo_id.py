"""The settings of photo-identification: markings, the breeding colonies, and summer haul-outs."""

import itertools
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from haulout.scenario.breeding_season import Day, Season
from haulout.scenario.document import Fault, Name, NonNegative, Probability, Section, Year
from haulout.scenario.field_faults import AutomaticMatching, Ground
from sealstats.errors import unknown

LABELS: dict[str, tuple[str, ...]] = {
    "marking": ("good", "medium", "bad"),
    "side": ("left", "right"),
    "role": ("breeder", "non-breeder", "visitor", "transient"),
}
MAX_PHOTOGRAPHS = 20_000_000  # in one replicate

Listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Photographs = Annotated[int, Field(ge=0, le=MAX_PHOTOGRAPHS)]
Sides = Literal["both", "left", "right"]


class ByMarking(Section):
    """A number for each marking class."""

    good: Probability
    """For boldly marked seals."""
    medium: Probability
    """For seals with fair marks."""
    bad: Probability
    """For seals with hardly any marks."""

    def values(self) -> tuple[float, float, float]:
        return self.good, self.medium, self.bad


def _partly_given(cls: type[Section], content: Any) -> Any:
    """Let a file or --set change one class, and keep the defaults of the others."""
    if not isinstance(content, dict):
        return content
    defaults = {key: f.default for key, f in cls.model_fields.items() if isinstance(f.default, ByMarking)}
    given = {key: value for key, value in content.items() if key in defaults and isinstance(value, dict)}
    return content | {key: defaults[key].model_dump() | value for key, value in given.items()}


class Markings(Section):
    """The shares of the marking classes at each stage of life. A seal keeps her rank from stage to stage."""

    young: ByMarking = ByMarking(good=0.02, medium=0.08, bad=0.9)
    """Among seals younger than `grown_age`."""
    grown: ByMarking = ByMarking(good=0.6, medium=0.24, bad=0.16)
    """Among older females, and males until maturity."""
    mature_male: ByMarking = ByMarking(good=0.01, medium=0.04, bad=0.95)
    """Among mature males, whose pelage darkens."""
    grown_age: Annotated[int, Field(ge=0, le=1000)] = 3
    """The age by which the pattern has developed."""

    _fill = model_validator(mode="before")(classmethod(_partly_given))  # type: ignore[arg-type]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for stage in ("young", "grown", "mature_male"):
            if abs((total := sum(getattr(self, stage).values())) - 1) > 1e-6:
                raise Fault(f"good, medium and bad sum to {total:g}. Make them sum to 1", stage)
        return self


class Photography(Section):
    """How seals are photographed and photographs matched."""

    sides: Sides = "both"
    """The sides of the head that are photographed: "both", "left" or "right"."""
    field_links: Probability = 0.18
    """The chance that an encounter gives a photograph of each side, known to be of one seal."""
    preference: ByMarking = ByMarking(good=1, medium=0.7, bad=0)
    """How readily the photographer picks a seal of each marking class."""
    miss_rate: Probability = 0
    """The chance that two average photographs of one side of a seal fail to match (f)."""
    quality_spread: Probability = 0
    """How much photographs vary. In matching, each counts as 1 - this to 1 + this average photographs."""
    strictness: Annotated[float, Field(ge=0, lt=1)] = 0
    """The share of photographs, the poorest, that is rejected before matching."""

    _fill = model_validator(mode="before")(classmethod(_partly_given))  # type: ignore[arg-type]

    @model_validator(mode="after")
    def _check_preference(self) -> Self:
        if not any(self.preference.values()):
            raise Fault("is 0 for every class, so no seal would be photographed. Raise one", "preference")
        return self


class Fieldwork(Photography):
    """Photography over the years, and what can go wrong with it. Every fault is off by default."""

    transients: Annotated[float, Field(ge=0, le=0.95)] = 0
    """The share of the seals ashore that come from outside the model, and never return."""
    catchability_sd: Annotated[float, Field(ge=0, le=5)] = 0
    """The standard deviation of the log of a seal's lasting weight in being photographed."""
    miss_rate_sd: Annotated[float, Field(ge=0, lt=0.5)] = 0
    """How much `miss_rate` differs between seals. Each keeps her own, from a beta distribution."""
    miss_growth: Probability = 0
    """The share of matches that is lost with each further year between two photographs, after the first."""
    false_match_rate: Probability = 0
    """The chance that a seal's photographs of one occasion are filed under another seal of the catalogue."""
    entry_strictness: Annotated[float, Field(ge=0, lt=1)] = 0
    """The share of photographs, the poorest, that can be matched to a known seal but cannot enter a new one
    in the catalogue. Those that `strictness` rejects are part of this share."""
    automatic: AutomaticMatching | None = None
    """Matching by software, with its errors."""

    @model_validator(mode="after")
    def _check_misses(self) -> Self:
        most = (self.miss_rate * (1 - self.miss_rate)) ** 0.5
        if self.miss_rate_sd and self.miss_rate_sd >= most:
            cause = f"must be below {most:.3g} when miss_rate is {self.miss_rate:g}"
            raise Fault(f"{cause}. Lower it, or raise miss_rate", "miss_rate_sd")
        return self


class _YearlyEffort(Section):
    years: Annotated[list[Year], Listed, Field(min_length=1)]
    """The years, each one named. Those outside the run are ignored."""
    photographs: Annotated[list[Photographs], Listed, Field(min_length=1)]
    """The photographs taken there in a year: one number, or one for each of the years."""

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        if len(set(self.years)) < len(self.years):
            raise Fault("names a year twice. Name each once", "years")
        if len(self.photographs) not in (1, len(self.years)):
            counts = f"{len(self.photographs)} numbers for {len(self.years)} years"
            raise Fault(f"has {counts}. Give one number, or one for each year", "photographs")
        return self

    def by_year(self) -> Iterator[tuple[int, int]]:
        return zip(self.years, self.photographs * len(self.years), strict=False)


def split(photographs: int, parts: int) -> list[int]:
    """Share photographs as evenly as whole numbers allow."""
    return [photographs // parts + (part < photographs % parts) for part in range(parts)]


def apportion(photographs: int, shares: list[float]) -> list[int]:
    """Share photographs in proportion, in whole numbers that add up."""
    reached = list(itertools.accumulate(shares, initial=0))
    ends = [round(photographs * (so_far / reached[-1])) for so_far in reached]
    return [end - start for start, end in itertools.pairwise(ends)]


def _check_total(photographs: int) -> None:
    if photographs > MAX_PHOTOGRAPHS:
        limit = f"the limit is {MAX_PHOTOGRAPHS:,}"
        raise Fault(f"asks for {photographs:,} photographs in a replicate; {limit}. Take fewer", "effort")


class Effort(_YearlyEffort):
    """Photographs taken at a breeding colony."""

    colony: Name | None = None
    """The colony. Leave it out for every colony."""
    days: Annotated[list[Day], Listed, Field(max_length=365)] = []
    """The visits, which share the photographs evenly: dates such as "7 November", "peak", "peak-13", or days
    from the season's start. Without them every female of the season can be photographed."""


class PhotoId(Fieldwork):
    """Photo-identification of females at the breeding colonies."""

    effort: list[Effort] = []
    """Where and when photographs are taken. Entries add up."""
    non_breeders: Probability = 0
    """The chance that a mature female without a pup comes ashore at her colony all the same."""
    visitors: Probability = 0
    """The chance that a female ashore also visits another colony that season."""
    ground: Ground = Ground()
    """The part of each colony that is covered."""
    season: Season = Season()
    """When females are ashore. It matters only to effort that has `days`."""

    def check(self, colonies: list[str], first_year: int, last_year: int) -> None:
        for position, curve in enumerate(self.season.colonies):
            if curve.name not in colonies:
                raise Fault(unknown("colony", curve.name, colonies), "season", "colonies", position, "name")
        total = 0
        for position, effort in enumerate(self.effort):
            if effort.colony is not None and effort.colony not in colonies:
                raise Fault(unknown("colony", effort.colony, colonies), "effort", position, "colony")
            places = colonies if effort.colony is None else [effort.colony]
            total += len(places) * sum(n for year, n in effort.by_year() if first_year <= year <= last_year)
            for colony in places:
                for day in effort.days:
                    try:
                        self.season.day(day, colony)
                    except Fault as fault:
                        raise Fault(str(fault), "effort", position, "days") from None
        _check_total(total)


class Area(Section):
    """A group of summer haul-outs."""

    name: Name
    """Its name."""
    share: NonNegative = 1
    """Its share of the seals, in any unit: shares are scaled to sum to 1."""


class SummerEffort(_YearlyEffort):
    """Photographs taken in a summer area."""

    area: Name | None = None
    """The area. Leave it out for every area."""
    trips: Annotated[int, Field(ge=1, le=50)] = 2
    """The trips in a summer, which share the photographs evenly. Seals move between trips."""


class SummerPhotoId(Fieldwork):
    """Photo-identification of both sexes at summer haul-outs (Hiby and others 2007)."""

    areas: Annotated[list[Area], Field(min_length=1, max_length=1000)]
    """The areas, which between them hold every seal."""
    fidelity: Annotated[float, Field(ge=0.01, le=1)] = 0.67
    """How strongly seals differ in their lasting preferences. A seal found in an area is there on another
    trip with chance fidelity + (1 - fidelity) * the area's share."""
    effort: list[SummerEffort] = []
    """Where and when photographs are taken. Entries add up."""
    preference: ByMarking = ByMarking(good=1, medium=0.15, bad=0)
    """How readily the photographer picks a seal of each marking class."""
    min_age: Annotated[int, Field(ge=0, le=1000)] = 1
    """The youngest age at the haul-outs. With 0, all pups born are counted, though many will not live."""
    scored: Photographs = 300
    """The seals picked at random each sampled summer and scored for markings, for the selection factor."""

    @property
    def area_names(self) -> list[str]:
        return [area.name for area in self.areas]

    def labels(self) -> dict[str, tuple[str, ...]]:
        """The names behind the `area` column."""
        return {"area": tuple(self.area_names)}

    @model_validator(mode="after")
    def _check_areas(self) -> Self:
        names = self.area_names
        for position, name in enumerate(names):
            if name in names[:position]:
                raise Fault(f"'{name}' names two areas. Rename one", "areas", position, "name")
        if not any(area.share for area in self.areas):
            raise Fault("every share is 0. Give at least one area a share of the seals", "areas")
        for position, effort in enumerate(self.effort):
            if effort.area is not None and effort.area not in names:
                raise Fault(unknown("area", effort.area, names), "effort", position, "area")
        return self

    def check(self, colonies: list[str], first_year: int, last_year: int) -> None:
        _check_total(
            sum(
                photographs * (len(self.areas) if effort.area is None else 1)
                for effort in self.effort
                for year, photographs in effort.by_year()
                if first_year <= year <= last_year
            )
        )
