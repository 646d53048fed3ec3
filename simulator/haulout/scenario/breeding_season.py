"""The settings of a breeding season: who is ashore when, and how days are named."""

import calendar
import datetime
import functools
import math
import re
from statistics import NormalDist
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from haulout.scenario.document import Fault, Name, Probability, Section

_MONTHS = "january february march april may june july august september october november december"
_PLAIN_YEAR = 2001  # the calendar of a season has no leap day
_NORMAL = NormalDist()


@functools.lru_cache(maxsize=1024)
def _day_of_year(text: str) -> int:
    """From "7 November", "Nov 7" or "7th Nov". Forms such as 7/11 are ambiguous, and are refused."""
    numbers, words = re.findall(r"[0-9]+", text), re.findall(r"[a-z]{3,}", text.lower())
    months = [n for n, name in enumerate(_MONTHS.split(), 1) if words and name.startswith(words[0])]
    if len(numbers) != 1 or len(numbers[0]) > 2 or len(words) != 1 or not months:
        raise Fault(f'cannot read {text[:40]!r} as a date. Write the day and the month, as "7 November"')
    if not 1 <= int(numbers[0]) <= calendar.monthrange(_PLAIN_YEAR, months[0])[1]:
        raise Fault(f"{text[:40]!r} is not a date that every year has. Choose another day")
    return datetime.date(_PLAIN_YEAR, months[0], int(numbers[0])).timetuple().tm_yday


@functools.lru_cache(maxsize=1024)
def _date_name(day_of_year: int) -> str:
    date = datetime.date(_PLAIN_YEAR, 1, 1) + datetime.timedelta((day_of_year - 1) % 365)
    return f"{date.day} {_MONTHS.split()[date.month - 1].capitalize()}"


def _tidy_date(value: Any) -> Any:
    if isinstance(value, datetime.date):
        value = f"{value.day} {_MONTHS.split()[value.month - 1]}"
    return _date_name(_day_of_year(value)) if isinstance(value, str) else value


def _tidy_day(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"peak([+-][0-9]{1,3})?", "".join(value.lower().split())):
        return "".join(value.lower().split())
    if isinstance(value, bool) or not isinstance(value, int | str | datetime.date):
        raise Fault('must be a date such as "7 November", "peak", "peak+10" or a whole number of days')
    return _tidy_date(value)


Date = Annotated[str, BeforeValidator(_tidy_date)]
Day = Annotated[int | str, BeforeValidator(_tidy_day)]
Days = Annotated[float, Field(ge=0, le=365)]
BirthMean = Annotated[float, Field(ge=1, le=365)]
BirthSd = Annotated[float, Field(ge=0.1, le=100)]


class BirthCurve(Section):
    """The birth curve of one colony."""

    name: Name
    """The colony."""
    birth_mean: BirthMean
    """Its mean birth day, in days from the season's start."""
    birth_sd: BirthSd | None = None
    """The standard deviation of its birth days, if not the season's."""


class Season(Section):
    """When females are ashore. The defaults are the Isle of May's in 2003 (Harrison 2006, appendix 1)."""

    start: Date = "20 August"
    """Day 0, from which days are counted."""
    birth_mean: BirthMean = 69.2
    """The mean birth day. Birth days are lognormal."""
    birth_sd: BirthSd = 7.92
    """The standard deviation of birth days."""
    colonies: list[BirthCurve] = []
    """Colonies with a birth curve of their own."""
    days_before_birth: tuple[Days, Days] = (1, 3)
    """The fewest and the most days between a female's arrival and the birth."""
    stay_mean: Annotated[float, Field(ge=1, le=365)] = 25
    """The mean stay, in days. Stays are normal."""
    stay_sd: Days = 5
    """The standard deviation of stays."""
    repeatability: Probability = 0.5
    """The share of the variance in log birth day that a female keeps for life (illustrative)."""
    migrant_delay: Annotated[float, Field(ge=-100, le=100)] = 0
    """How many days later a female comes if she was born at another colony. Negative is earlier."""
    visitor_stay: Annotated[int, Field(ge=1, le=365)] = 2
    """The days that a visitor spends at another colony, just before or just after her own stay."""
    bad_weather: Probability = 0
    """The chance that weather stops work at a colony on any one day."""
    spare_days: Annotated[int, Field(ge=0, le=60)] = 0
    """The further days that a team waits for weather before it gives a visit up."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.days_before_birth[0] > self.days_before_birth[1]:
            raise Fault("give the fewest days first, as [1, 3]", "days_before_birth")
        names = [curve.name for curve in self.colonies]
        for position, name in enumerate(names):
            if name in names[:position]:
                raise Fault(f"'{name}' has two birth curves. Keep one", "colonies", position, "name")
        return self

    def _curve(self, colony: str) -> "BirthCurve | Season":
        return next((curve for curve in self.colonies if curve.name == colony), self)

    def birth_day(self, colony: str = "") -> float:
        """The mean birth day."""
        return self._curve(colony).birth_mean

    def log_births(self, colony: str = "") -> tuple[float, float]:
        """The mean and standard deviation of the log of the birth day."""
        own = self._curve(colony)
        variance = math.log1p(((own.birth_sd or self.birth_sd) / own.birth_mean) ** 2)
        return math.log(own.birth_mean) - variance / 2, math.sqrt(variance)

    def span(self, colony: str = "") -> tuple[int, int]:
        """The first and last days of the season, outside which hardly one female in 1,000 is ashore."""
        mean, sd = self.log_births(colony)
        first = math.exp(mean - 3.1 * sd) - self.days_before_birth[1] + min(self.migrant_delay, 0)
        last = math.exp(mean + 3.1 * sd) + self.stay_mean + self.stay_sd + max(self.migrant_delay, 0)
        return min(max(0, math.floor(first)), 364), min(math.ceil(last), 364)

    def peak(self, colony: str = "") -> int:
        """The day on which most of the females born at the colony are expected ashore."""
        lead = sum(self.days_before_birth) / 2
        return _peak(*self.log_births(colony), lead, self.stay_mean, self.stay_sd, *self.span(colony))

    def date(self, day: int) -> str:
        return _date_name(_day_of_year(self.start) + day)

    def number(self, date: str) -> int:
        return (_day_of_year(date) - _day_of_year(self.start)) % 365

    def has_dates(self, colony: str = "") -> bool:
        """Whether the calendar is this colony's own, and not just the Isle of May's by default."""
        default = Season()
        given = (self.start, self.birth_mean) != (default.start, default.birth_mean)
        return given or self._curve(colony) is not self or "isleofmay" in re.sub(r"\W", "", colony.lower())

    def day(self, given: int | str, colony: str = "") -> int:
        """The number of a day as a file gives it. Raises Fault if it is outside the colony's season."""
        if isinstance(given, int):
            day = given
        elif given.startswith("peak"):
            day = self.peak(colony) + int(given[4:] or 0)
        else:
            day = self.number(given)
        first, last = self.span(colony)
        if not first <= day <= last:
            raise Fault(
                f"a visit on {f'day {given}' if isinstance(given, int) else given} is outside the season"
                f"{' at ' + colony if colony else ''}, which runs from {self.date(first)} (day {first}) "
                f"to {self.date(last)} (day {last}). Choose a day in that span, or change the birth curve"
            )
        return day


def from_peak(days: int) -> str:
    if not days:
        return "the peak day"
    return f"{abs(days)} day{'s' * (abs(days) > 1)} {'after' if days > 0 else 'before'} the peak"


@functools.cache
def _peak(mean: float, sd: float, lead: float, stay: float, stay_sd: float, first: int, last: int) -> int:
    stays = [max(0, stay + stay_sd * _NORMAL.inv_cdf((k + 0.5) / 41)) for k in range(41)]

    def arrived(time: float) -> float:
        return _NORMAL.cdf((math.log(time + lead) - mean) / sd) if time + lead > 0 else 0

    def ashore(day: int) -> float:
        return arrived(day + 0.5) - sum(arrived(day - 0.5 - length) for length in stays) / len(stays)

    return max(range(first, last + 1), key=ashore)
