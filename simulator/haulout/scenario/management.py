"""Settings for what people do to seals."""

import math
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from haulout.scenario.document import Fault, Name, NonNegative, Probability, Section
from haulout.scenario.hypotheses import ChanceOrFormula
from haulout.scenario.selection import OLDEST_AGE, Ages, Places, Selection, Sex, Span, check_ages, covers


def _whole_if_it_is(count: float) -> float:
    return int(count) if count.is_integer() else count


def _sum_to_one(shares: dict[Any, float]) -> dict[Any, float]:
    if shares and abs((total := sum(shares.values())) - 1) > 0.011:
        raise Fault(f"sum to {total:g}, not 1. Give every class its proportion, such as 0.8 for 80%")
    return shares


class Shares(Section):
    """How a total is divided. Each table sums to 1, and the tables multiply. Within a class, and where a
    table is left out, seals are taken at random."""

    age: Annotated[dict[str, Probability], AfterValidator(_sum_to_one)] = {}
    """By age, as in `{ "0-2" = 0.8, "3+" = 0.2 }`."""
    sex: Annotated[dict[Literal["female", "male"], Probability], AfterValidator(_sum_to_one)] = {}
    """By sex, as in `{ male = 0.6, female = 0.4 }`."""
    colony: Annotated[dict[str, Probability], AfterValidator(_sum_to_one)] = {}
    """By colony or region."""

    @model_validator(mode="after")
    def _ages(self) -> Self:
        seen: set[int] = set()
        for span in self.age:
            try:
                ages = {age for age in range(OLDEST_AGE + 1) if covers(check_ages(span), age)}
            except ValueError as error:
                raise Fault(str(error), "age") from None
            if ages & seen:
                raise Fault(f"age {min(ages & seen)} is in two classes. Put it in one", "age")
            seen |= ages
        return self

    def cells(self) -> list[tuple[list[str], str, str | None, float]]:
        """The places, sex, ages and share of each class. The shares sum to exactly 1."""
        places = [([name], share) for name, share in self.colony.items()] or [([], 1.0)]
        sexes: list[tuple[str, float]] = [*self.sex.items()] or [("both", 1.0)]
        ages: list[tuple[str | None, float]] = [*self.age.items()] or [(None, 1.0)]
        cells = [(p, s, a, x * y * z) for p, x in places for s, y in sexes for a, z in ages if x * y * z]
        total = sum(share for *_, share in cells)
        return [(*cell[:3], cell[3] / total) for cell in cells]


class Removal(Selection):
    """A cull or bycatch, taken at random from the seals selected. Ages are those at the last census."""

    cause: Name = "cull"
    """The name under which its deaths are recorded, such as "bycatch"."""
    count: Annotated[float, Field(ge=0, le=2e9), AfterValidator(_whole_if_it_is)] | None = None
    """Seals taken in each of the years, over all the colonies selected. If fewer are there, all are taken.
    A fraction is a chance: 0.25 is one seal in a quarter of years."""
    shares: Shares | None = None
    """How the count is divided by age, sex and colony."""
    rate: ChanceOrFormula | None = None
    """The share taken in each of the years, in place of `count`: a number, or a formula for each seal."""
    multiplier: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    """The true kill as a multiple of the count or rate: 2 if half of it goes unreported."""
    timing: Literal["before-census", "after-census"] = "before-census"
    """Before that year's census, from those that survived natural causes; or just after it, as a cull on the
    breeding grounds is, when it can take that year's pups and its deaths show at the next census."""

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        if (self.count is None) == (self.rate is None):
            raise Fault("give either count or rate")
        if self.shares and self.count is None:
            raise Fault("divide a count. For rates, give each class a row of its own", "shares")
        for key, unset in (("age", None), ("sex", "both"), ("colony", None)):
            if self.shares and getattr(self.shares, key) and getattr(self, key) != unset:
                raise Fault(f"cannot go with shares.{key}, which says who is taken. Remove one", key)
        return self

    def classes(self) -> list[tuple[list[str], str, Span]]:
        """The places, sex and ages of each class from which a count is taken."""
        return [
            (places or self.places(), self.sex if sex == "both" else sex, self.age if age is None else age)
            for places, sex, age, _ in (self.shares or Shares()).cells()
        ]

    def amounts(self) -> list[float]:
        """The seals to take from each class, or else the one rate, unless that is a formula."""
        if self.rate is None:
            total = (self.count or 0) * self.multiplier
            return [share * total for *_, share in (self.shares or Shares()).cells()]
        return [] if isinstance(self.rate, str) else [min(self.rate * self.multiplier, 1)]


def whole_counts(amounts: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """Whole seals for amounts of shape (class, replicate), given a uniform draw for each replicate.

    The running total is rounded up with the chance of its fraction. So every class has the right mean, and a
    whole total is taken exactly.
    """
    counts = np.floor(amounts.cumsum(axis=0).round(9) + luck).astype(np.int64)
    counts[1:] -= counts[:-1].copy()
    return counts


class Activity(Places):
    """The index at some colonies in some years. Later rows win."""

    value: NonNegative
    """The index, such as tonnes of farmed salmon."""


class CovariateMortality(Section):
    """Survival falls to natural - delta * activity, and no lower than 0."""

    cause: Name = "human activity"
    """The name under which its deaths are recorded."""
    delta: NonNegative | dict[str, NonNegative]
    """Survival lost for each unit of activity: one value, or a table of them by region or colony."""
    activity: Annotated[list[Activity], Field(min_length=1)]
    """Rows, or the name of a CSV file. A colony with any row needs one for every year; the rest have none."""
    age: Ages = None
    """The ages affected. Left out: pups and adults alike."""
    sex: Sex = "both"
    """The sex affected."""


class Disturbance(Places):
    """Drives breeding-age females from a colony just before the births.

    They go to the undisturbed open colonies: in proportion to ordinary movement, or equally without it.
    """

    probability: Probability
    """The chance that a female leaves."""
    to: Name | None = None
    """The colony or region that they go to, while it is open and undisturbed. Left out: any."""


class Quota(Selection):
    """A yearly take of potential biological removal: 0.5 * max_growth * recovery_factor * Nmin.

    Nmin is a low percentile of a lognormal survey of the seals aged 1 and over at the colonies selected.
    """

    age: Ages = "1+"
    """The ages taken."""
    recovery_factor: Probability = 0.5
    """The safety factor."""
    max_growth: Probability = 0.12
    """The greatest yearly growth that managers assume; 0.12 is the usual default for seals."""
    survey_cv: Annotated[float, Field(ge=0, le=10)] = 0.2
    """The CV of the survey."""
    stated_cv: Annotated[float, Field(ge=0, le=10)] | None = None
    """The CV that managers believe it to have. Left out: the true one."""
    percentile: Annotated[float, Field(ge=0.1, le=99.9)] = 20
    """The percentile of the survey that is taken as Nmin."""
    survey_bias: Annotated[float, Field(gt=0, le=100)] = 1.0
    """The survey's mean as a multiple of the truth, which they do not."""
    survey_interval: Annotated[int, Field(ge=1, le=1000)] = 1
    """Years between surveys. The quota stands until the next."""
    uptake: Annotated[float, Field(ge=0, le=100)] = 1.0
    """The take as a multiple of the quota."""
    kill_cv: Annotated[float, Field(ge=0, le=10)] = 0.0
    """The CV of the take, which is normal about its mean, and no lower than 0."""

    def allowed(self, estimate: Any) -> Any:
        """The seals that may be taken in a year, given an estimate of those aged 1 and over."""
        cv = self.survey_cv if self.stated_cv is None else self.stated_cv
        score = round(NormalDist().inv_cdf(1 - self.percentile / 100), 3)  # Wade's 0.842
        least = estimate / math.exp(score * math.sqrt(math.log1p(cv**2)))
        return 0.5 * self.max_growth * self.recovery_factor * least
