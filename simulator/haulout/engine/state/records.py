"""What one replicate writes down as it runs. `haulout.results.layout` describes each array and table."""

import numpy as np

from haulout.engine.state.plan import Plan
from haulout.scenario.view import Columns


class Records:
    """Yearly arrays have a spare year, which holds the deaths since the last census."""

    def __init__(self, plan: Plan) -> None:
        scenario, genome = plan.scenario, plan.genome
        years, colonies, record = scenario.years + 2, len(scenario.colonies), scenario.record
        classes = (colonies, 2, plan.age_classes)
        alleles = (colonies, genome.loci, genome.rungs)
        counted = record.allele_frequencies and genome.loci
        self.taken = 0  # censuses so far, and so the position of the coming one
        self.census = np.zeros((years, *classes), np.int32)
        self.deaths = np.zeros((years, len(plan.causes), *classes), np.int32) if record.deaths else None
        self.pup_alleles = np.zeros((years, *alleles), np.int32) if counted else None
        self.founder_alleles = np.zeros(alleles, np.int32) if counted else None
        self.warnings: list[str] = []
        self._tables: dict[str, list[Columns]] = {}

    def close_year(self) -> None:
        self.taken += 1
        if self.taken == len(self.census):  # a model stepped by hand can outrun its scenario
            for name in ("census", "deaths", "pup_alleles"):
                if (old := getattr(self, name)) is not None:
                    setattr(self, name, np.concatenate([old, np.zeros_like(old)]))

    def open_table(self, path: str, **kinds: type) -> None:
        """Declare a table, so that it has its columns even with no rows."""
        self._tables.setdefault(path, [{name: np.zeros(0, kind) for name, kind in kinds.items()}])

    def add(self, path: str, **values: np.ndarray | float) -> None:
        """Add rows to a declared table; a single value stands for every row."""
        parts = self._tables[path]
        rows = max((len(value) for value in values.values() if isinstance(value, np.ndarray)), default=1)
        parts.append({name: np.full(rows, values[name], empty.dtype) for name, empty in parts[0].items()})

    def add_table(self, path: str, columns: Columns) -> None:
        self._tables.setdefault(path, []).append(columns)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def arrays(self) -> dict[str, np.ndarray]:
        yearly = {
            "truth/census": self.census,
            "truth/deaths": self.deaths,
            "truth/pup_alleles": self.pup_alleles,
        }
        arrays = {path: array[: self.taken] for path, array in yearly.items() if array is not None}
        if self.founder_alleles is not None:
            arrays["truth/founder_alleles"] = self.founder_alleles
        return arrays

    def tables(self) -> dict[str, Columns]:
        return {
            path: {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            for path, parts in self._tables.items()
        }
