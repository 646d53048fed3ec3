"""The settings of the replicates in a batch, and their rates as tables, worked out once."""

from collections.abc import Callable, Collection, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from haulout.engine.state.selection import Chances
from haulout.scenario.drawn import drawn_rates
from haulout.scenario.genome import Genome
from haulout.scenario.rates import Rates
from haulout.scenario.selection import Span, covers
from haulout.scenario.variants import Case
from haulout.scenario.vocabulary import Formulas

_TABLES_KEPT = 256


class Plan:
    """Replicates in one batch differ at most in the keys that processes say they can vary.

    So `scenario` and `rates`, which are the first replicate's, stand for all in everything else. For those
    keys use `each` or `values`. Arrays are shared, so a process copies one before changing it.
    """

    def __init__(self, cases: Sequence[Case], varied: Collection[str], in_full: bool) -> None:
        # What shapes the records comes from the scenario as given, so that it is the same whatever is drawn.
        self.given = given = cases[0].scenario
        self.genome = Genome(given)
        self.causes = {cause: code for code, cause in enumerate(given.causes)}
        self._replicates = sum(len(case.replicates) for case in cases)
        self._sections = {key.partition(".")[0] for key in varied}
        self.draws: list[dict[str, float]] = []
        self.all_rates: list[Rates] = []
        for scenario, numbers in cases if varied else cases[:1]:
            draws = {number: scenario.draws(number) for number in numbers} if scenario.drawn_keys else {}
            self.draws += draws.values()
            rates = drawn_rates(scenario, draws, in_full=in_full)
            self.all_rates += rates * len(numbers) if varied and not draws else rates
        self.rates, self.scenario = self.all_rates[0], self.all_rates[0].scenario
        self.formulas = Formulas(self.scenario, self.genome)
        self.mortality = Yearly(self, "mortality", self.scenario.survival.table)
        self.fecundity = Yearly(self, "fecundity", self.scenario.breeding.table)
        self.mobility = Yearly(self, "mobility", self.scenario.movement.table)

    def each(self, value: Callable[[Any], Any], section: str = "") -> np.ndarray:
        """`value(scenario)` along a first axis of replicates, whose length is 1 if they are all alike.

        If it depends on one `section` only, and is slow to work out, name that.
        """
        alike = section and not self.differs(section)
        return np.array([value(rates.scenario) for rates in self.all_rates[: 1 if alike else None]])

    def values(self, key: str) -> np.ndarray:
        """Likewise for a key such as "density.shape"."""
        return self.each(attrgetter(key), key.partition(".")[0])

    def all_values(self, key: str) -> np.ndarray:
        """One for every replicate, even if they are alike."""
        return np.resize(self.values(key), self._replicates)

    def differs(self, section: str) -> bool:
        return section in self._sections

    def scenario_of(self, replicate: int) -> Any:
        return self.all_rates[min(replicate, len(self.all_rates) - 1)].scenario

    def members(self, places: Sequence[str] = (), sex: str = "both", age: Span = None) -> Chances:
        """The classes that a setting selects, for `World.members`. Its `table` is 1 for them, or else 0."""
        return Chances.of(self.rates.mask(places, sex, age)[None])


class Yearly:
    """Call it with a year for that year's table of one rate."""

    def __init__(self, plan: Plan, rate: str, rows: list) -> None:
        self._rates, self._rate = plan.all_rates, rate
        self._dates = list({repr(row.year): row.year for row in rows if row.year is not None}.values())
        self._kept: dict[tuple[bool, ...], np.ndarray] = {}

    def __call__(self, year: int) -> np.ndarray:
        in_force = tuple([covers(dates, year) for dates in self._dates])
        if (table := self._kept.get(in_force)) is None:
            tables = {rates: getattr(rates, self._rate)(year) for rates in dict.fromkeys(self._rates)}
            table = np.array([tables[rates] for rates in self._rates])
            if len(self._kept) * len(table) < _TABLES_KEPT:
                self._kept[in_force] = table
        return table
