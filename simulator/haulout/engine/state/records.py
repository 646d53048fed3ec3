"""What a batch writes down as it runs. `haulout.results.layout` describes each array and table."""

from collections.abc import Iterable

import numpy as np

from haulout.engine.state.layout import zeros
from haulout.engine.state.plan import Plan
from haulout.scenario.view import Columns


class Records:
    """Yearly arrays go by year first, and have a spare one, which holds the deaths since the last census.

    In a table, the column `replicate` is a position in the batch.
    """

    def __init__(self, plan: Plan, replicates: int) -> None:
        scenario, genome = plan.given, plan.genome
        years, colonies, record = scenario.years + 2, len(scenario.colonies), scenario.record
        classes = (replicates, colonies, 2, scenario.age_classes)
        alleles = (replicates, colonies, genome.loci, genome.rungs)
        counted = record.allele_frequencies and genome.loci
        self.taken = 0  # censuses so far, and so the position of the coming one
        self.census = zeros((years, *classes), np.int32)
        self.deaths = zeros((years, len(plan.causes), *classes), np.int32) if record.deaths else None
        self.pup_alleles = zeros((years, *alleles), np.int32) if counted else None
        self.founder_alleles = np.zeros(alleles, np.int32) if counted else None
        self.warnings: dict[str, np.ndarray] = {}
        self._tables: dict[str, list[Columns]] = {}

    @property
    def last_census(self) -> np.ndarray:
        return self.census[self.taken - 1]

    def close_year(self) -> None:
        self.taken += 1
        if self.taken == len(self.census):  # a model stepped by hand can outrun its scenario
            for name in ("census", "deaths", "pup_alleles"):
                if (old := getattr(self, name)) is not None:
                    setattr(self, name, np.concatenate([old, np.zeros_like(old)]))

    def open_table(self, path: str, **kinds: type) -> None:
        """Declare a table, so that it has its columns even with no rows."""
        empty = {name: np.zeros(0, kind) for name, kind in ({"replicate": np.int32} | kinds).items()}
        self._tables.setdefault(path, [empty])

    def add(self, path: str, replicate: np.ndarray, **values: np.ndarray | float) -> None:
        """Add rows to a declared table; a single value stands for every row."""
        parts, values["replicate"] = self._tables[path], replicate
        parts.append({name: np.empty(len(replicate), empty.dtype) for name, empty in parts[0].items()})
        for name, column in parts[-1].items():
            column[:] = values[name]

    def add_table(self, path: str, columns: Columns) -> None:
        self._tables.setdefault(path, []).append(columns)

    def warn(self, message: str, concerned: np.ndarray | bool = True) -> None:
        """`concerned` flags the replicates that it is true of, if any."""
        if np.any(concerned):
            earlier = self.warnings.get(message, np.zeros(self.census.shape[1], bool))
            self.warnings[message] = earlier | concerned

    def arrays(self) -> dict[str, np.ndarray]:
        """By replicate first."""
        yearly = {
            "census": (self.census, 1),
            "deaths": (self.deaths, 2),
            "pup_alleles": (self.pup_alleles, 1),
        }
        arrays = {
            f"truth/{name}": _copied(np.moveaxis(array[: self.taken], axis, 0))
            for name, (array, axis) in yearly.items()
            if array is not None
        }
        if self.founder_alleles is not None:
            arrays["truth/founder_alleles"] = self.founder_alleles
        return arrays

    def tables(self) -> dict[str, Columns]:
        """In order of replicate."""
        tables = {path: _joined(parts) for path, parts in self._tables.items()}
        for columns in tables.values() if self.census.shape[1] > 1 else ():
            order = columns["replicate"].argsort(kind="stable")
            columns |= {name: column[order] for name, column in columns.items()}
        return tables


def gathered(each: Iterable[dict[str, Columns]]) -> dict[str, Columns]:
    """The tables of a batch, from those of each of its replicates in turn."""
    parts: dict[str, list[Columns]] = {}
    for replicate, tables in enumerate(each):
        for path, columns in tables.items():
            rows = len(next(iter(columns.values())))
            parts.setdefault(path, []).append({"replicate": np.full(rows, replicate, np.int32)} | columns)
    return {path: _joined(own) for path, own in parts.items()}


def _copied(array: np.ndarray) -> np.ndarray:
    if array.flags.c_contiguous:
        return array
    copy = zeros(array.shape, array.dtype)
    copy[:] = array
    return copy


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
