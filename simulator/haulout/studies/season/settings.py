"""The study file of `haulout season`."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from haulout.scenario.breeding_season import Day, Season, from_peak
from haulout.scenario.document import Fault, Name, Positive, Probability, Section, Seed
from haulout.scenario.photo_id import Listed, Markings, Photography, PhotoId, apportion, split

Shots = Annotated[int, Field(ge=1, le=1_000_000)]
VisitCount = Annotated[int, Field(ge=1, le=100)]


class Schedule(NamedTuple):
    """One protocol made explicit: days in order, and the photographs on each."""

    name: str
    days: list[int]
    photographs: list[int]
    follows_peak: bool = False


class SeasonProtocol(Section):
    """Visits to compare. Give `days`, or `gap_days` and `visits`; with neither, one visit at the peak."""

    name: Name | None = None
    """Its name in tables. The default is its dates."""
    photographs: Annotated[list[Shots], Listed, Field(min_length=1, max_length=100)]
    """The photographs of the whole season. A list gives one protocol for each number."""
    days: Annotated[list[Day], Listed, Field(max_length=365)] = []
    """The visits: dates such as "7 November", "peak", "peak-13", or days from the season's start."""
    gap_days: Annotated[int, Field(ge=0, le=365)] = 0
    """The days between evenly spaced visits, which are centred on the peak."""
    visits: VisitCount | None = None
    """The number of evenly spaced visits. The default is 2 when there is a gap."""
    shares: list[Positive] = []
    """How the photographs are split among the visits, in any unit. The default is evenly."""

    def schedules(self, season: Season, when: Callable[[int], str]) -> list[Schedule]:
        days = self._days(season)
        if self.shares and len(self.shares) != len(days):
            raise Fault(f"has {len(self.shares)} numbers for {len(days)} visits. Give one a visit", "shares")
        name = self.name or ", ".join(map(when, sorted(days)))
        follows_peak = all(str(day).startswith("peak") for day in self.days)
        schedules = []
        for total in self.photographs:
            parts = apportion(total, self.shares) if self.shares else split(total, len(days))
            if 0 in parts:
                raise Fault(f"{total} is too few to give every visit one. Take more", "photographs")
            in_order = [part for _, part in sorted(zip(days, parts, strict=True))]
            schedules.append(Schedule(name, sorted(days), in_order, follows_peak))
        return schedules

    def _days(self, season: Season) -> list[int]:
        if self.days and (self.gap_days or self.visits not in (None, len(self.days))):
            raise Fault("give either days, or gap_days and visits, and not both", "days")
        count = self.visits or (2 if self.gap_days else 1)
        first = season.peak() - self.gap_days * (count - 1) // 2
        given = self.days or [first + visit * self.gap_days for visit in range(count)]
        key = "days" if self.days else "gap_days"
        try:
            days = [season.day(day) for day in given]
        except Fault as fault:
            raise Fault(str(fault), key) from None
        if len(set(days)) < len(days):
            raise Fault("puts two visits on one day. Give each visit its own day", key)
        return days


class BestDates(Section):
    """The search for the dates that give most unique sides."""

    visits: Annotated[list[Annotated[int, Field(ge=1, le=20)]], Listed, Field(max_length=20)] = [1, 2, 3]
    """The numbers of visits to find dates for. An empty list skips the search."""
    photographs: Shots | None = None
    """The photographs, split evenly. The default is the most that any protocol takes, or else 1,000."""


class SeasonStudy(Section):
    """One breeding season at one colony, and the protocols to compare in it."""

    kind: Literal["season"] = "season"
    """The command that runs this file."""
    name: Name = "season"
    """Names the output folder and the report."""
    description: str = ""
    """A line about the study."""
    seed: Seed = 1
    """The seed of the random numbers."""
    replicates: Annotated[int, Field(ge=1, le=100_000)] = 400
    """The number of seasons to simulate."""
    females: Annotated[int, Field(ge=1, le=1_000_000)]
    """The females that breed at the colony."""
    migrants: Probability = 0
    """The share of them that was born elsewhere, and comes `season.migrant_delay` days later."""
    season: Season = Season()
    """When females are ashore, and the weather."""
    peak: Literal["expected", "actual"] = "expected"
    """The peak that a protocol wholly timed by it follows: the day "expected" beforehand, or the "actual" day
    with most females in each simulated season, which a real team cannot know."""
    markings: Markings = Markings()
    """The marking classes. Only `grown` matters here."""
    photography: Photography = Photography()
    """How photographs are taken. Within one season no match is missed."""
    protocols: Annotated[list[SeasonProtocol], Field(max_length=1000)] = []
    """The protocols to compare."""
    best_dates: BestDates = BestDates()
    """The search for the best dates."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.season.colonies:
            remedy = "Set season.birth_mean and season.birth_sd"
            raise Fault(f"a season study has one colony. {remedy}", "season", "colonies")
        if not self.protocols and not self.best_dates.visits:
            raise Fault("there is nothing to do. Add [[protocols]], or give best_dates.visits", "protocols")
        first, last = self.season.span()
        if max(self.best_dates.visits, default=0) > min(last - first + 1, self.best_photographs):
            raise Fault("has more visits than there are days or photographs. Ask for fewer", "best_dates")
        self.schedules()
        return self

    def schedules(self) -> list[Schedule]:
        found = []
        for position, protocol in enumerate(self.protocols):
            try:
                found += protocol.schedules(self.season, self.when)
            except Fault as fault:
                raise Fault(str(fault), "protocols", position, *fault.location) from None
        return found

    @property
    def has_dates(self) -> bool:
        """Whether the file gives the colony's own calendar. The default one is the Isle of May's."""
        return bool(self.season.model_fields_set & {"start", "birth_mean"}) or self.season.has_dates(
            self.name
        )

    def when(self, day: int) -> str:
        return self.season.date(day) if self.has_dates else from_peak(day - self.season.peak())

    @property
    def best_photographs(self) -> int:
        most = max((max(protocol.photographs) for protocol in self.protocols), default=1000)
        return self.best_dates.photographs or most

    def photo_id(self) -> PhotoId:
        """The same settings as a scenario would give them."""
        return PhotoId(**dict(self.photography), season=self.season)
