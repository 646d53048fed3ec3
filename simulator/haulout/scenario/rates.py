"""The rates that a scenario implies, as arrays of shape (colony, sex, age).

The last age stands for all older ones. With `year=None` a method gives the baseline, which leaves out the
rows that name a year; capacities and starting structures are worked out from that.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from haulout.scenario.baseline import remembered
from haulout.scenario.colonies import MobilityRow
from haulout.scenario.demography import FecundityRow, SurvivalRow
from haulout.scenario.document import Fault
from haulout.scenario.selection import FOREVER, Span, covers, ranges
from haulout.scenario.settings import Settings
from haulout.scenario.view import FEMALE, MALE, SEXES

_SENESCENCE_ENDS = 100


class Rates:
    def __init__(self, scenario: Settings) -> None:
        self.scenario = scenario
        self.ages = np.arange(_oldest_distinct_age(scenario) + 1)
        self.shape = (len(scenario.colonies), 2, self.ages.size)
        self.maturity = np.array([scenario.breeding.female_maturity, scenario.breeding.male_maturity])
        self.mature = self.ages >= self.maturity[:, None]
        self.members: dict[str, list[int]] = {}
        for i, colony in enumerate(scenario.colonies):
            for name in {colony.name, colony.region or colony.name}:
                self.members.setdefault(name, []).append(i)

    def colonies(self, places: Sequence[str]) -> np.ndarray:
        """Which colonies these names of colonies and regions stand for; no names stand for all."""
        chosen = np.full(self.shape[0], not places)
        for place in places:
            chosen[self.members[place]] = True
        return chosen

    def mask(self, places: Sequence[str] = (), sex: str = "both", age: Span = None) -> np.ndarray:
        ages = np.zeros(self.ages.size, bool)
        for first, last in ranges(age):
            ages[max(first, 0) : last + 1] = True
        sexes = np.array([sex in (name, "both") for name in SEXES])
        return self.colonies(places)[:, None, None] & sexes[:, None] & ages

    def survival(self, year: int | None = None) -> np.ndarray:
        """By age at the start of the year, before density dependence."""
        given = self.scenario.survival
        male = given.female if given.male is None else given.male
        table = np.empty(self.shape)
        table[:, FEMALE] = given.female
        table[:, MALE] = np.where(
            self.mature[MALE], male if given.mature_male is None else given.mature_male, male
        )
        table[:, :, 0] = given.pup_max
        self._apply(given.table, table, year)
        if old := given.senescence:
            table **= np.exp(old.rate * self._years_past(old.onset))
        return table

    def mortality(self, year: int | None = None) -> np.ndarray:
        return 1 - self.survival(year)

    def fecundity(self, year: int | None = None) -> np.ndarray:
        """By age at the birth, before density dependence; 0 for males."""
        given = self.scenario.breeding
        table = np.zeros(self.shape)
        recruited = np.ones(self.ages.size)
        recruited[given.female_maturity :][: len(given.recruitment)] = given.recruitment
        table[:, FEMALE] = given.fecundity * self.mature[FEMALE] * recruited
        self._apply(given.table, table, year, recruited)
        if old := given.senescence:
            table *= np.exp(-old.rate * self._years_past(old.onset))
        return table

    def mobility(self, year: int | None = None) -> np.ndarray:
        """Multiples of the movement rule's probabilities, by age after ageing."""
        given = self.scenario.movement
        table = np.empty(self.shape)
        table[:] = np.where(self.mature, [[1.0], [given.mature_males]], given.juveniles)
        self._apply(given.table, table, year)
        return table

    def _years_past(self, onset: int) -> np.ndarray:
        return np.clip(self.ages, onset, _SENESCENCE_ENDS) - onset

    def _apply(
        self,
        rows: Sequence[SurvivalRow | FecundityRow | MobilityRow],
        table: np.ndarray,
        year: int | None,
        by_age: np.ndarray | float = 1.0,
    ) -> None:
        """A row that names no age stands for the general rate: it is for the mature, times `by_age`."""
        for row in rows:
            if row.year is None or (year is not None and covers(row.year, year)):
                chosen = self.mask(row.places(), getattr(row, "sex", "female"), row.age)
                if row.age is None:
                    np.copyto(table, row.value * by_age, where=chosen & self.mature)
                else:
                    table[chosen] = row.value

    @cached_property
    def pool(self) -> np.ndarray:
        """For each colony, the first colony of the group within which density acts."""
        by_region = self.scenario.density.pooled == "region"
        colonies = enumerate(self.scenario.colonies)
        return np.array([self.members[c.region][0] if by_region and c.region else i for i, c in colonies])

    def pooled(self, numbers: np.ndarray) -> np.ndarray:
        return np.bincount(self.pool, numbers, self.shape[0])[self.pool]

    def survivorship(self, growth: np.ndarray | float = 1.0) -> np.ndarray:
        """Seals of each age from 1 for each yearling, in a population growing at this rate.

        The last age sums all older ones; age 0 is left at 0.
        """
        carried = self.baseline[0] / np.reshape(growth, (-1, 1, 1))
        alive = np.zeros(self.shape)
        alive[:, :, 1] = 1
        alive[:, :, 2:] = np.cumprod(carried[:, :, 1:-1], axis=2)
        alive[:, :, -1] /= np.maximum(1 - carried[:, :, -1], 1e-300)
        return alive

    @cached_property
    def baseline(self) -> tuple[np.ndarray, np.ndarray]:
        """Survival and fecundity, which are shared and must not be changed."""
        return self.survival(), self.fecundity()

    def daughters(self) -> np.ndarray:
        """Lifetime daughters of a female pup at low density."""
        survival, fecundity = self.baseline
        return 0.5 * survival[:, FEMALE, 0] * (self.survivorship() * fecundity).sum(axis=(1, 2))

    @cached_property
    def counted(self) -> np.ndarray:
        """The seals whose number density dependence responds to, as a mask of shape (sex, age)."""
        density = self.scenario.density
        if density.form == "pella-tomlinson":
            return np.tile(self.ages > 0, (2, 1))
        if density.acts_on == "fecundity":
            return self.mature & [[True], [False]]
        return np.tile(self.ages == 0, (2, 1))

    def structure(self, crowding: np.ndarray, growth: np.ndarray | float = 1.0) -> np.ndarray:
        """Seals of each class for each pup born, at a steady density and growth."""
        first_year = 0.5 * self.baseline[0][:, :, :1] / np.reshape(growth, (-1, 1, 1))
        if self.scenario.density.acts_on == "pup_survival":
            first_year = first_year * crowding[:, None, None]
        seals = first_year * self.survivorship(growth)
        seals[:, :, 0] = 0.5
        return seals

    @cached_property
    def crowding_at_capacity(self) -> np.ndarray:
        return 1 / np.maximum(self.daughters(), 1)

    @cached_property
    def _per_pup(self) -> tuple[np.ndarray, np.ndarray]:
        """For each pup born at equilibrium: the `counted` seals, and those aged 1 and over."""
        seals = self.structure(self.crowding_at_capacity)
        return (seals * self.counted).sum(axis=(1, 2)), seals[:, :, 1:].sum(axis=(1, 2))

    @cached_property
    def _at_capacity(self) -> np.ndarray:
        """The value of beta * number at which a female just replaces herself."""
        density = self.scenario.density
        excess = np.maximum(self.daughters() - 1, 0)
        if density.form == "pella-tomlinson":
            excess = excess * self.crowding_at_capacity
        with np.errstate(over="ignore"):
            return excess ** (1 / density.shape)

    @cached_property
    def environment(self) -> "Rates":
        """The rates that go with the scenario's capacities: these, unless it has a baseline."""
        baseline = self.scenario.baseline
        return Rates(baseline.environment(self.scenario)) if baseline else self

    @cached_property
    def beta(self) -> np.ndarray:
        """Each colony's beta; with pooling, that of its region."""
        return remembered("beta", self.scenario, lambda: self.environment.own_beta)

    @cached_property
    def own_beta(self) -> np.ndarray:
        """What these rates themselves imply. It falls to 0 as a population becomes unable to grow."""
        beta = np.array([colony.beta or 0.0 for colony in self.scenario.colonies])
        stated, daughters = self._stated_pups(), self.daughters()
        with np.errstate(all="ignore"):
            for i in np.flatnonzero(stated > 0).tolist():
                if daughters[i] <= 1 and self.scenario.baseline:
                    continue
                beta[i] = self._at_capacity[i] / (stated[i] * self._per_pup[0][i])
                if not 0 < beta[i] < 1e100 or daughters[i] > 1e100:
                    key = "capacity" if self.scenario.colonies[i].capacity else "pup_capacity"
                    raise Fault(_no_capacity(daughters[i]), "colonies", i, key)
            return beta if self.scenario.density.pooled == "colony" else 1 / self.pooled(1 / beta)

    def _stated_pups(self) -> np.ndarray:
        """Each colony's capacity as it is given, in pups; 0 if none is."""
        older = np.maximum(self._per_pup[1], 1e-200)
        colonies = enumerate(self.scenario.colonies)
        return np.array([c.pup_capacity or (c.capacity or 0) / older[i] for i, c in colonies], float)

    def crowding(self, numbers: np.ndarray) -> np.ndarray:
        """What density multiplies its rate by, given the number of each colony's `counted` seals."""
        density = self.scenario.density
        return crowding(density.form, self.beta * self.pooled(numbers), density.shape)

    def capacity(self) -> np.ndarray:
        """Pups a year at equilibrium in each colony's pool: inf if nothing limits it, 0 if it declines."""
        with np.errstate(all="ignore"):
            pups = self._at_capacity / self.beta / self._per_pup[0]
        return np.where(self.daughters() > 1, pups, 0.0)

    def seal_capacity(self) -> np.ndarray:
        """Each colony's own capacity in seals aged 1 and over, at the baseline's rates: inf if it has none.

        A share of capacity is measured against this, so that better rates never lower it.
        """
        rates, beta = self.environment, np.array([colony.beta or 0.0 for colony in self.scenario.colonies])
        with np.errstate(all="ignore"):
            implied = np.where(beta > 0, rates._at_capacity / beta / rates._per_pup[0], np.inf)
            stated = rates._stated_pups()
            return np.where(stated > 0, stated, implied) * rates._per_pup[1]


def crowding(form: str, load: np.ndarray, shape: np.ndarray | float) -> np.ndarray:
    """What density multiplies its rate by, where `load` is beta times the number of seals."""
    with np.errstate(over="ignore"):
        pressure = load**shape
    return np.maximum(1 - pressure, 0) if form == "pella-tomlinson" else 1 / (1 + pressure)


def shift_logit(chances: np.ndarray, shift: np.ndarray) -> np.ndarray:
    raised = chances * np.exp(shift)
    return raised / (raised + (1 - chances))


def _no_capacity(daughters: float) -> str:
    if daughters > 1e100:
        return (
            "no capacity exists while females never die. Lower their survival below 1, or give beta instead"
        )
    return (
        f"no capacity exists, because even at low density a female pup leaves only {daughters:.3g} "
        "daughters. Raise survival or fecundity, or give beta instead"
    )


def _oldest_distinct_age(scenario: Settings) -> int:
    """The age from which no setting tells seals apart."""
    breeding = scenario.breeding
    # One past maturity, so that recruits have an age of their own.
    ages = [breeding.female_maturity + len(breeding.recruitment) + 1, breeding.male_maturity + 1]
    ages += [len(colony.females) for colony in scenario.colonies]
    if scenario.survival.senescence or breeding.senescence:
        ages.append(_SENESCENCE_ENDS)
    selections: list = [
        *scenario.survival.table,
        *breeding.table,
        *scenario.movement.table,
        *scenario.catastrophes,
    ]
    selections += [*scenario.removals, *scenario.covariate_mortality, *scenario.tissue, scenario.quota]
    spans = [selection.age for selection in selections if selection is not None]
    spans += [span for entry in scenario.removals if entry.shares for span in entry.shares.age]
    ages += [first if last == FOREVER else last + 1 for span in spans for first, last in ranges(span)]
    return max(ages)
