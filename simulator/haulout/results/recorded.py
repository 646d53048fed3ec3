"""The arrays and columns of a run, as they are stored in a file or in memory."""

from functools import cached_property, partial
from pathlib import Path
from typing import Self

import numpy as np

from haulout.results import layout
from haulout.results.batch import Batch
from haulout.results.shortfall import Shortfall, shortfall_warning
from haulout.results.store import FileStore, MemoryStore
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns
from sealstats.errors import InputError, unknown

Which = int | range | None


class Recorded:
    """The records of a run. A `replicate` argument is a number, a range of them, or None for all."""

    def __init__(self, scenario: Scenario, store: FileStore | MemoryStore, warnings: list[str]) -> None:
        self.scenario, self._raised = scenario, warnings
        self.path: Path | None = store.path if isinstance(store, FileStore) else None
        self._store = store
        self._owners: dict[str, np.ndarray] = {}
        self.seal_years, self.simulation_cpu_seconds = 0, 0.0

    @classmethod
    def from_batch(cls, scenario: Scenario, batch: Batch) -> Self:
        results = cls(scenario, MemoryStore(batch.arrays), batch.warnings)
        results.seal_years, results.simulation_cpu_seconds = batch.seal_years, batch.cpu_seconds
        return results

    def __repr__(self) -> str:
        years = f"{self.scenario.start_year} to {self.scenario.end_year}"
        return f"<Results of {self.scenario.name}: {len(self.replicates)} replicates, {years}>"

    @cached_property
    def replicates(self) -> list[int]:
        return self._store.read(["truth/replicate"], slice(None))[0].tolist()

    @cached_property
    def warnings(self) -> list[str]:
        """What the simulation warned of, with the scale of any removal's shortfall."""
        return [
            found[1].words(found[0], len(self.replicates)) if (found := self._shortfall(text)) else text
            for text in self._raised
        ]

    def _shortfall(self, warning: str) -> tuple[str, Shortfall] | None:
        """The cause and the scale, if a warning is of a removal that fell short."""
        scenario, numbers = self.scenario, range(self.replicates[0], self.replicates[-1] + 1)
        for code, cause in enumerate(scenario.causes):
            if warning.startswith(shortfall_warning(cause)):
                rows = scenario.years * (len(scenario.removals) + 1)
                return cause, Shortfall.of(partial(self.columns, "truth/removals"), numbers, code, rows)
        return None

    @property
    def years(self) -> list[int]:
        return list(range(self.scenario.start_year, self.scenario.end_year + 1))

    @property
    def colonies(self) -> list[str]:
        return self.scenario.colony_names

    @cached_property
    def allele_sizes(self) -> np.ndarray:
        """The size or number of each allele, of shape (locus, allele); 0 where a locus has fewer."""
        if "truth/allele_sizes" in self._store.paths:
            return self._store.read(["truth/allele_sizes"], slice(None))[0]
        return layout.allele_sizes(self.scenario)

    @cached_property
    def stored(self) -> list[str]:
        """The paths of the arrays and tables that were recorded."""
        paths = [path if path in layout.ARRAYS else path.rpartition("/")[0] for path in self._store.paths]
        return [path for path in dict.fromkeys(paths) if "/" in path]

    def array(self, path: str, replicate: Which = None) -> np.ndarray:
        """An array such as truth/census; for one replicate, without the first dimension."""
        self._require(path, [stored for stored in self.stored if stored in layout.ARRAYS])
        values = self._store.read([path], self._rows("truth", replicate))[0]
        return values if replicate is None or isinstance(replicate, range) else values[0]

    def columns(self, path: str, replicate: Which = None) -> Columns:
        """A table such as observed/sightings, as it is stored: arrays, with codes in place of names."""
        self._require(path, [stored for stored in self.stored if stored not in layout.ARRAYS])
        paths = [column for column in self._store.paths if column.startswith(f"{path}/")]
        values = self._store.read(paths, self._rows(path, replicate))
        return {column.rpartition("/")[2]: array for column, array in zip(paths, values, strict=True)}

    def _require(self, path: str, present: list[str]) -> None:
        if path in present:
            return
        source = self.path or self.scenario.name
        if setting := layout.RECORDED_BY.get(path):
            raise InputError(f"{source}: {path} was not recorded. Run the scenario with {setting}.")
        raise InputError(f"{source}: {unknown('record', path, present)}")

    def _rows(self, group: str, replicate: Which) -> slice:
        if replicate is None:
            return slice(None)
        first, last = self.replicates[0], self.replicates[-1]
        if not isinstance(replicate, range):
            if not first <= replicate <= last:
                source = self.path or self.scenario.name
                raise InputError(
                    f"{source}: has no replicate {replicate}. Choose one from {first} to {last}."
                )
            replicate = range(replicate, replicate + 1)
        if group not in self._owners:
            owners = self._store.read([f"{group}/replicate"], slice(None))[0]
            self._owners[group] = np.searchsorted(owners, np.arange(first, last + 2))
        start, stop = (min(max(end, first), last + 1) - first for end in (replicate.start, replicate.stop))
        return slice(self._owners[group][start], self._owners[group][stop])
