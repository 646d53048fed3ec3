"""The trials made so far, and what they say of each way of doing the study."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from haulout.studies.design import scoring
from haulout.studies.estimators.settings import Method, Target

Scores = dict[str, float]
IN_HAND = -1  # in place of a protocol: the seasons so far, and no more


class Cell(NamedTuple):
    """A protocol, by its position; its estimator; and a stress, from 1, or 0 for the scenario as it is."""

    protocol: int
    estimator: Method
    stress: int = 0

    def under(self, stress: int) -> "Cell":
        return self._replace(stress=stress)


# From cells, replicates and a label to trials, of shape (cell, replicate, target, TRIAL).
Try = Callable[[list[Cell], range, str], np.ndarray]


class Ledger:
    """Its populations are the replicates from `first` on."""

    def __init__(self, targets: list[Target], run: Try, first: int = 1) -> None:
        self.targets, self._run, self.first = targets, run, first
        self.trials: dict[Cell, np.ndarray] = {}
        self._scores: dict[Cell, list[Scores]] = {}
        self._strains: dict[Cell, list[float]] = {}

    @property
    def has_threshold(self) -> bool:
        """Whether there is a standard to reach, and not just precision to be bought."""
        return all(target.precision or target.power for target in self.targets)

    def replicates(self, cell: Cell) -> int:
        return len(self.trials.get(cell, ()))

    def extend(self, cells: Iterable[Cell], replicates: int, label: str) -> None:
        """Try each cell on as many more populations as bring it to `replicates`."""
        waiting = defaultdict(list)
        for cell in cells:
            if self.replicates(cell) < replicates:
                waiting[self.replicates(cell)].append(cell)
        for done, group in sorted(waiting.items()):
            new = self._run(group, range(self.first + done, self.first + replicates), label)
            for cell, more in zip(group, new, strict=True):
                self.trials[cell] = np.concatenate([self.trials[cell], more]) if done else more
                self._scores.pop(cell, None)
                self._strains.pop(cell, None)

    def _by_target(self, cell: Cell) -> Iterable[tuple[np.ndarray, Target]]:
        return zip(self.trials[cell].swapaxes(0, 1), self.targets, strict=True)

    def scores(self, cell: Cell) -> list[Scores]:
        """For each target."""
        if cell not in self._scores:
            self._scores[cell] = [scoring.score(*each) for each in self._by_target(cell)]
        return self._scores[cell]

    def holds(self, cell: Cell) -> bool:
        return all(map(scoring.holds, self.scores(cell), self.targets))

    def clearly_fails(self, cell: Cell) -> bool:
        return not self.holds(cell) and any(scoring.clearly_fails(*each) for each in self._by_target(cell))

    def strains(self, cell: Cell) -> list[float]:
        """For each target, the likely error as a multiple of what is allowed."""
        if cell not in self._strains:
            self._strains[cell] = [scoring.promise(*each) for each in self._by_target(cell)]
        return self._strains[cell]

    def strain(self, cell: Cell) -> float:
        """That of the hardest target."""
        each = list(zip(self.strains(cell), self.targets, strict=True))
        allowed = [strain for strain, target in each if target.precision or target.power]
        free = [strain for strain, target in each if not (target.precision or target.power)]
        return float(np.prod(free) * max([*allowed, 1])) if free else max(allowed)
