"""Every seal that has lived, by id, with its parents and inbreeding coefficient."""

import numpy as np

from haulout.engine.state import kinship
from haulout.engine.state.population import Population, check_memory
from haulout.scenario.view import Columns

_COLUMNS = {"born": np.int32, "sex": np.int16, "natal": np.int16, "inbreeding": np.float64}
_VISIT_COST = 25  # of a visit in a walk, as a multiple of one ancestor of one sire in a sweep


class Pedigree:
    def __init__(self) -> None:
        self._parents = np.zeros((0, 2), np.int64)
        self._shares = np.zeros((0, 3))
        self._known = np.zeros(0, bool)
        self._columns: Columns = {name: np.zeros(0, kind) for name, kind in _COLUMNS.items()}

    @property
    def inbreeding(self) -> np.ndarray:
        return self._columns["inbreeding"]

    def relationship(self, ones: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Twice the kinship of each pair of ids, by the method that a few trial pairs show to be quicker."""
        ones, others = (np.array(side, np.int64) for side in (ones, others))
        known = (self._parents, self.inbreeding, self._shares)
        if ones.size > 8:
            trial = [0, ones.size // 2, -1]
            visits = kinship.walk(ones[trial], others[trial], *known)[1] * ones.size / len(trial)
            marked = np.zeros(max(ones.max(), others.max()) + 1, bool)
            marked[ones] = marked[others] = marked[0] = True
            kinship.mark_ancestors(marked, self._parents)
            sires, columns = np.unique(others, return_inverse=True)
            if sires.size * np.count_nonzero(marked) < _VISIT_COST * visits:
                return self._sweep(ones, columns, sires, np.flatnonzero(marked))
        return kinship.walk(ones, others, *known)[0]

    def _sweep(self, ones: np.ndarray, columns: np.ndarray, sires: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """Sweep through only these `ids`, renumbered from 0."""
        number = np.empty(ids[-1] + 1, np.int64)
        number[ids] = np.arange(ids.size)
        parents = self._parents[ids]
        variance = 1 - 0.25 * ((parents > 0) * (1 + self.inbreeding[parents])).sum(axis=1)
        return kinship.sweep(number[ones], columns, number[sires], number[parents], variance)

    def add_living(self, seals: Population, places: slice | np.ndarray, year: int) -> None:
        """Enter the seals at these places. A parent that was never entered counts as a founder."""
        rows = {name: seals[name][places] for name in ("id", "mother", "father", "sex", "natal")}
        self._reserve(seals.next_id)
        inbreeding = np.zeros(rows["id"].size)
        bred = rows["mother"] > 0
        inbreeding[bred] = self.relationship(rows["mother"][bred], rows["father"][bred]) / 2
        self.add(rows | {"born": year - seals["age"][places].astype(np.int32), "inbreeding": inbreeding})

    def begin_with(self, seals: Population, year: int) -> None:
        """Start from the living and the ids of their parents, entering parents before their young."""
        for age in np.unique(seals["age"])[::-1]:
            self.add_living(seals, np.flatnonzero(seals["age"] == age), year)

    def add(self, rows: Columns) -> None:
        ids = rows["id"]
        self._reserve(int(ids.max(initial=0)) + 1)
        self._known[ids] = True
        self._parents[ids, 0], self._parents[ids, 1] = rows["mother"], rows["father"]
        for name, column in self._columns.items():
            column[ids] = rows[name]

    def table(self) -> Columns:
        ids = np.flatnonzero(self._known)
        parents = {"id": ids, "mother": self._parents[ids, 0], "father": self._parents[ids, 1]}
        return parents | {name: column[ids] for name, column in self._columns.items()}

    def _reserve(self, ids: int) -> None:
        if ids <= self._known.size:
            return
        check_memory(60 * ids, f"The {ids:,} seals of the pedigree")

        def grown(old: np.ndarray) -> np.ndarray:
            new = np.zeros((2 * ids, *old.shape[1:]), old.dtype)
            new[: len(old)] = old
            return new

        self._parents, self._known = grown(self._parents), grown(self._known)
        self._shares = np.zeros((2 * ids, 3))
        self._columns = {name: grown(column) for name, column in self._columns.items()}
