"""The leading protocols under stress, and the choice among them.

Each leader is tried with every estimator under every stress, on a few populations. The front-runner is the
cheapest of those that fewest stresses clearly break. It is tried on more, and then on fresh populations,
because the winner of many noisy comparisons has usually been lucky. If it breaks there the next takes its
place. So every cheaper leader has been seen to fail, and most effort goes to the one recommended.

If each is broken by over a third of the stresses, or fails without any, cost is no guide, and the closest to
its target is taken: if possible, one that holds without stress.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haulout.studies.design.ledger import Cell, Ledger
from haulout.studies.design.search import FEWEST_REPLICATES

_FRESH_CHECKS = 3


class Outcome(NamedTuple):
    """`leaders` has, for each protocol and estimator tried, the stresses that break it; 0 is none at all.
    `trusting` is what would be chosen if the scenario were taken as true."""

    searched: Ledger
    fresh: Ledger
    finalists: list[int]
    leaders: dict[Cell, list[int]]
    recommended: Cell
    trusting: Cell | None

    @property
    def met(self) -> bool:
        return not self.leaders[self.recommended]

    def evidence(self, cell: Cell) -> Ledger:
        """The ledger with the last word on a cell."""
        return self.fresh if cell in self.fresh.trials else self.searched


class Proving:
    def __init__(
        self, costs: np.ndarray, stresses: int, replicates: int, searched: Ledger, fresh: Ledger
    ) -> None:
        self.costs, self.replicates, self.searched, self.fresh = costs, replicates, searched, fresh
        self.conditions = range(stresses + 1)
        self._tolerated = max(stresses // 3, 1)

    def choose(self, finalists: list[int], understudies: Sequence[int] = ()) -> Outcome:
        searched = self.searched
        tried = [cell for cell in searched.trials if cell.protocol in finalists]
        whole = [cell for cell in tried if searched.replicates(cell) == self.replicates]
        passing = [cell for cell in whole if searched.holds(cell)]
        leading = {cell.protocol for cell in [*passing, *sorted(whole, key=searched.strain)[:2]]}
        leaders = sorted(cell for cell in searched.trials if cell.protocol in {*leading, *understudies})
        # What fails with no stress is not worth stressing, unless all do.
        leaders = [cell for cell in leaders if not self._is_broken(cell)] or leaders
        few = min(max(self.replicates // 9, FEWEST_REPLICATES), self.replicates)
        self._extend(searched, leaders, few, "Stresses")
        recommended = self._front_runner(leaders, max(self.replicates // 3, few))
        passing = [cell for cell in passing if not self._is_broken(cell)]
        order = self._cost if searched.has_threshold else searched.strain
        trusting = min(passing, key=lambda cell: (order(cell), searched.strain(cell)), default=None)
        broken = {cell: self._broken(cell) for cell in leaders}
        return Outcome(searched, self.fresh, finalists, broken, recommended, trusting)

    def _front_runner(self, leaders: list[Cell], more: int) -> Cell:
        checked: list[Cell] = []
        tried_closest = False
        while True:
            first = min(leaders, key=self._rank)
            hopeless = self._rank(first)[0] == math.inf
            if first in checked or len(checked) == _FRESH_CHECKS or (hopeless and tried_closest):
                return min(checked, key=self._rank)
            if len(checked) == _FRESH_CHECKS - 1:  # the last chance goes to the safest, not the cheapest
                equals = [c for c in leaders if c not in checked and self._rank(c)[0] == self._rank(first)[0]]
                first = min(equals, key=self._strain)
            if min(self.searched.replicates(first.under(at)) for at in self.conditions) < more:
                self._extend(self.searched, [first], more, f"Stresses on protocol {first.protocol + 1}")
            else:
                self._extend(self.fresh, [first], self.replicates, f"Protocol {first.protocol + 1}, afresh")
                checked.append(first)
                tried_closest |= hopeless

    def _extend(self, ledger: Ledger, cells: list[Cell], replicates: int, label: str) -> None:
        ledger.extend([cell.under(at) for cell in cells for at in self.conditions], replicates, label)

    def _is_broken(self, cell: Cell) -> bool:
        searched = self.searched
        if not cell.stress and searched.replicates(cell) == self.replicates and not searched.holds(cell):
            return True
        return not self.fresh.holds(cell) if cell in self.fresh.trials else searched.clearly_fails(cell)

    def _broken(self, leader: Cell) -> list[int]:
        return [at for at in self.conditions if self._is_broken(leader.under(at))]

    def _cost(self, cell: Cell) -> float:
        return float(self.costs[cell.protocol])

    def _strain(self, leader: Cell) -> float:
        """The mean over the stresses, on a log scale."""
        ledger = self.fresh if leader in self.fresh.trials else self.searched
        return float(np.mean([np.log(ledger.strain(leader.under(at)) + 1e-12) for at in self.conditions]))

    def _rank(self, leader: Cell) -> tuple[float, float, float]:
        broken = self._broken(leader)
        if 0 in broken or len(broken) > self._tolerated:
            return math.inf, 0 in broken, self._strain(leader)
        return len(broken), self._cost(leader) * self.searched.has_threshold, self._strain(leader)
