"""The race among the protocols, with the field as the scenario has it.

Every affordable protocol is tried on the first few populations. The third with most promise goes on to three
times as many, and so on, until the finalists have been tried on all. Each round adds new populations to the
earlier trials, and protocols are always compared on the same ones. A protocol drops an estimator once another
does clearly better with it.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from haulout.studies.design.ledger import Cell, Ledger
from haulout.studies.estimators.settings import Method

_CUT = 3
FEWEST_REPLICATES = 10
_SPARE = 0.75
_CLEARLY_WORSE = 1.25


def rounds(protocols: int, finalists: int, replicates: int) -> list[tuple[int, int]]:
    """For each round, the protocols in it and the replicates that they have at its end."""
    cuts = math.ceil(math.log(max(protocols / finalists, 1), _CUT) - 1e-9)
    plan: dict[int, int] = {}
    for left in range(cuts, -1, -1):
        reached = max(replicates // _CUT**left, min(FEWEST_REPLICATES * (cuts - left + 1), replicates))
        if reached != next(iter(plan), None):  # every protocol has a first round
            plan[reached] = min(finalists * _CUT**left, protocols)
    return [(count, reached) for reached, count in plan.items()]


def race(
    costs: np.ndarray, estimators: list[Method], finalists: int, replicates: int, ledger: Ledger
) -> list[int]:
    """The finalists. `costs` must be in rising order."""
    running = {at: [Cell(at, method) for method in estimators] for at in range(len(costs))}
    for number, (count, reached) in enumerate(rounds(len(costs), finalists, replicates), 1):
        if number > 1:
            each = {cell: ledger.strain(cell) for cells in running.values() for cell in cells}
            likely = np.array([min(each[cell] for cell in cells) for cells in running.values()])
            order = list(running)
            running = {
                order[at]: [cell for cell in running[order[at]] if each[cell] <= _CLEARLY_WORSE * likely[at]]
                for at in _most_promising(costs[order], likely, count, ledger.has_threshold)
            }
        ledger.extend([cell for cells in running.values() for cell in cells], reached, f"Round {number}")
    return list(running)


def understudies(
    families: Sequence[Hashable], costs: np.ndarray, finalists: list[int], ledger: Ledger
) -> list[int]:
    """Protocols that the race dropped, but that a stress may favour: at most as many as the finalists.

    The race ranks them without stress, and its finalists tend to be alike. So each family offers the cheapest
    of its others with precision to spare, or else its most precise. The more precise of these come first.
    """
    strains: dict[int, float] = {}
    for cell in ledger.trials:
        strains[cell.protocol] = min(ledger.strain(cell), strains.get(cell.protocol, math.inf))
    scale = 1 if ledger.has_threshold else 2 * min(strains.values())
    offered: dict[Hashable, int] = {}
    for at in sorted(strains, key=lambda at: (max(strains[at], _SPARE * scale), costs[at])):
        if at not in finalists and strains[at] < scale:
            offered.setdefault(families[at], at)
    return list(offered.values())[: len(finalists)]


def front(costs: np.ndarray, shortfalls: list) -> list[int]:
    """The positions of the protocols that no other matches for less or beats for as much, cheapest first."""
    found: list[int] = []
    for at in sorted(range(len(costs)), key=lambda at: (costs[at], shortfalls[at])):
        if not found or shortfalls[at] < shortfalls[found[-1]]:
            found.append(at)
    return found


def _most_promising(costs: np.ndarray, likely: np.ndarray, count: int, has_threshold: bool) -> list[int]:
    """The most precise, a spread along the front, and then those most likely to be recommended."""
    appeal = likely
    if has_threshold and np.isfinite(likely).any():
        # Error falls about as the root of cost, so the cube costs a shortfall more than making it up would.
        # Falling a little inside the target still counts, because the first to pass may have been lucky.
        appeal = (costs + 1e-9) * np.maximum(likely / max(likely.min(), 0.8), 1) ** 3
    edge = front(costs, list(likely))
    prices = np.linspace(np.sqrt(costs[edge[-1]]), np.sqrt(costs[edge[0]]), max(count // 2 - 1, 1))
    spread = [edge[-1], *(edge[np.abs(np.sqrt(costs[edge]) - price).argmin()] for price in prices[1:])]
    return sorted(list(dict.fromkeys([*spread, *np.lexsort((likely, appeal)).tolist()]))[:count])
