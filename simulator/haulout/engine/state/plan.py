"""What a scenario's replicates share: its rates as tables, worked out once."""

from collections.abc import Callable

import numpy as np

from haulout.scenario.founders import founder_counts
from haulout.scenario.genome import Genome
from haulout.scenario.geography import Routes
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario

_YEARS_KEPT = 256


class Plan:
    """Its arrays are shared, so a process copies one before changing it."""

    def __init__(self, given: Scenario, replicate: int) -> None:
        # What shapes the records comes from the scenario as given, so that it is the same whatever is drawn.
        self.genome = Genome(given)
        self.causes = {cause: code for code, cause in enumerate(given.causes)}
        self.age_classes = given.age_classes
        mating = given.mating
        by_pedigree = mating.rule == "dissimilar" and mating.relatedness == "pedigree"
        depressed = given.genetics.lethal_equivalents or "genetics.lethal_equivalents" in given.drawn_keys
        self.keeps_pedigree = bool(given.genetics.pedigree or by_pedigree or depressed)
        self.scenario = scenario = given.for_replicate(replicate)
        self.rates = rates = Rates(scenario)
        self.routes = Routes(scenario)
        self.founders = founder_counts(rates)
        self.founder_bounds: dict[int, np.ndarray] = {}  # filled by founding, where replicates do not differ
        self.mature_males = rates.mask(sex="male") & rates.mature
        self.breeding_females = rates.mask(sex="female") & rates.mature
        self.mortality = _Yearly(rates.mortality, scenario.survival.table)
        self.fecundity = _Yearly(rates.fecundity, scenario.breeding.table)
        self.mobility = _Yearly(rates.mobility, scenario.movement.table)


class _Yearly:
    """A year's table of rates. Not a closure, so that a model can be pickled."""

    def __init__(self, table: Callable[[int | None], np.ndarray], rows: list) -> None:
        self._table = table
        self._constant = None if any(row.year is not None for row in rows) else table(None)
        self._kept: dict[int, np.ndarray] = {}

    def __call__(self, year: int) -> np.ndarray:
        if self._constant is not None:
            return self._constant
        if year in self._kept:
            return self._kept[year]
        table = self._table(year)
        if len(self._kept) < _YEARS_KEPT:
            self._kept[year] = table
        return table


_latest: list[tuple[Scenario, Plan] | None] = [None]


def plan_for(scenario: Scenario, replicate: int) -> Plan:
    """The plan of one replicate. The last is kept, since a batch asks for the same one again and again."""
    if scenario.drawn_keys:
        return Plan(scenario, replicate)
    latest = _latest[0]
    if latest is None or latest[0] is not scenario:
        latest = _latest[0] = (scenario, Plan(scenario, replicate))
    return latest[1]
