"""The search: a race among the protocols, then a check on fresh populations.

Every affordable protocol is tried on the first few populations. The third with most promise goes on to three
times as many, and so on, until the finalists have been tried on all. Each round adds new populations to the
earlier trials, so no population is simulated twice, and protocols are always compared on the same ones.

The winner of many noisy comparisons has usually been lucky. So the figures given for the recommendation come
from populations that the search never saw, and it meets the target only if it does so on both sets.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from haulout.studies.design.scoring import TRIAL, meets, promise, score, shortfall
from haulout.studies.design.settings import Target

# From protocols, replicates and the round's name to trials, of shape (protocol, replicate, TRIAL).
Try = Callable[[list[int], range, str], np.ndarray]

_CUT = 3
_FEWEST_REPLICATES = 10
_RESERVES = 2  # checked on fresh populations, in case the cheapest passed only by luck


class Outcome(NamedTuple):
    """Protocols go by their position. `fresh` has the trials of those checked on fresh populations."""

    trials: list[np.ndarray]
    finalists: list[int]
    fresh: dict[int, np.ndarray]
    recommended: int
    best: int
    met: bool


def rounds(protocols: int, finalists: int, replicates: int) -> list[tuple[int, int]]:
    """For each round, the protocols in it and the replicates that they have at its end."""
    cuts = math.ceil(math.log(max(protocols / finalists, 1), _CUT) - 1e-9)
    plan: dict[int, int] = {}
    for left in range(cuts, -1, -1):
        reached = max(replicates // _CUT**left, min(_FEWEST_REPLICATES * (cuts - left + 1), replicates))
        plan.setdefault(reached, min(finalists * _CUT**left, protocols))
    return [(count, reached) for reached, count in plan.items()]


def search(costs: np.ndarray, target: Target, finalists: int, replicates: int, run: Try) -> Outcome:
    """`costs` must be in rising order."""
    trials = [np.empty((0, len(TRIAL)))] * len(costs)
    running, done = list(range(len(costs))), 0
    for number, (count, reached) in enumerate(rounds(len(costs), finalists, replicates), 1):
        if count < len(running):
            likely = np.array([promise(trials[p], target) for p in running])
            running = [running[at] for at in _most_promising(costs[running], likely, count, target)]
        new = run(running, range(done + 1, reached + 1), f"Round {number}")
        for protocol, more in zip(running, new, strict=True):
            trials[protocol] = np.concatenate([trials[protocol], more])
        done = reached

    scores = {p: score(trials[p], target) for p in running}
    best = min(running, key=lambda p: shortfall(scores[p], target))
    passing = [p for p in running if meets(scores[p], target)] if target.precision or target.power else []
    passing.sort(key=lambda p: (costs[p], shortfall(scores[p], target)))
    # A reserve is of use only if it is better than the one it stands in for.
    standing = front(costs[passing], [shortfall(scores[p], target) for p in passing])
    shortlist = list(dict.fromkeys([passing[at] for at in standing[: 1 + _RESERVES]] + [best]))
    checks = run(shortlist, range(replicates + 1, 2 * replicates + 1), "Fresh populations")
    fresh = dict(zip(shortlist, checks, strict=True))
    confirmed = [p for p in shortlist if meets(scores[p], target) and meets(score(fresh[p], target), target)]
    return Outcome(trials, running, fresh, (confirmed or [best])[0], best, bool(confirmed))


def front(costs: np.ndarray, shortfalls: list) -> list[int]:
    """The positions of the protocols that no other matches for less or beats for as much, cheapest first."""
    found: list[int] = []
    for at in sorted(range(len(costs)), key=lambda at: (costs[at], shortfalls[at])):
        if not found or shortfalls[at] < shortfalls[found[-1]]:
            found.append(at)
    return found


def _most_promising(costs: np.ndarray, likely: np.ndarray, count: int, target: Target) -> list[int]:
    """The most precise, a spread along the front, and then those most likely to be recommended."""
    appeal = likely
    if (target.precision or target.power) and np.isfinite(likely).any():
        # Error falls about as the root of cost, so the cube costs a shortfall more than making it up would.
        # Falling a little inside the target still counts, because the first to pass may have been lucky.
        appeal = (costs + 1e-9) * np.maximum(likely / max(likely.min(), 0.8), 1) ** 3
    edge = front(costs, list(likely))
    prices = np.linspace(np.sqrt(costs[edge[-1]]), np.sqrt(costs[edge[0]]), max(count // 2 - 1, 1))
    spread = [edge[-1], *(edge[np.abs(np.sqrt(costs[edge]) - price).argmin()] for price in prices[1:])]
    return sorted(list(dict.fromkeys([*spread, *np.lexsort((likely, appeal)).tolist()]))[:count])
