"""The kinds of animal that a model's rates tell apart.

A *profile* is a group and, if a formula uses `since`, the season of first sighting. A *stratum* is a profile
with a value of each of these words, if they are used:

    transient   1 in the interval after an animal's first sighting, and otherwise 0
    trap        1 if it was seen on the last occasion
    mixture     which of two lasting classes it is in

Every rate is an array whose first axis is the stratum. With none of the words, strata are the groups.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from sealstats.recapture.data import Flags, Integers, Layout
from sealstats.recapture.matrices import Factor, Variable

WORDS = ("transient", "trap", "mixture", "since")


class Strata:
    """`group`, `start` (the first occasion with rates), `new`, `aware` and `kind` describe each stratum."""

    def __init__(self, layout: Layout, words: Iterable[str] = ()) -> None:
        self.layout, self.words = layout, frozenset(words) & set(WORDS)
        groups, occasions = len(layout.groups), len(layout.times)
        entered = np.ones((groups, occasions), dtype=bool) if layout.entered is None else layout.entered
        cohorts = np.zeros_like(entered)
        if "since" in self.words:
            group, occasion = np.nonzero(entered)
            cohorts[group, layout.opening[occasion]] = True
        else:
            # A covariate that changes is unknown before the first sighting.
            changing = any(values.ndim > 1 for values in layout.traits.values())
            cohorts[np.arange(groups), layout.opening[entered.argmax(axis=1)] * changing] = True
        before = np.cumsum(cohorts.sum(axis=1)) - cohorts.sum(axis=1)
        self._profile = before[:, None] + np.maximum(cohorts.cumsum(axis=1) - 1, 0)
        self.shape = (int(cohorts.sum()), *(1 + (word in self.words) for word in WORDS[:3]))
        profile, self.new, self.aware, self.kind = np.indices(self.shape).reshape(4, -1)
        self.group, self.start = (values[profile] for values in np.nonzero(cohorts))

    def __len__(self) -> int:
        return len(self.group)

    def at(
        self,
        group: ArrayLike,
        first: ArrayLike = 0,
        transient: ArrayLike = 0,
        trap: ArrayLike = 0,
        mixture: ArrayLike = 0,
    ) -> Integers:
        """The stratum of animals of a group, seen first on an occasion. Words not in use are ignored."""
        places = self._profile[np.asarray(group), np.asarray(first)], transient, trap, mixture
        return np.asarray(
            np.ravel_multi_index(tuple(np.asarray(x, dtype=np.int64) for x in places), self.shape, "clip")
        )

    def along(self, group: Integers, first: Integers) -> Integers:
        """(animals, K): each one's stratum in the interval after each occasion, but for trap and mixture."""
        season = self.layout.season
        return self.at(group[:, None], first[:, None], season <= season[first, None])

    def within(self, finer: "Strata") -> Integers:
        """For each of strata with more words, the one of these that holds it."""
        return self.at(finer.group, finer.start, finer.new, finer.aware, finer.kind)

    def reached(self, after: bool) -> Flags:
        """(strata, K): whether animals can be in each, in the interval `after` an occasion or before it."""
        season = self.layout.season
        passed = (season if after else np.append(-1, season[:-1])) - season[self.start, None]
        found = np.ones(passed.shape, dtype=bool)
        if "transient" in self.words:
            found = np.where(self.new[:, None], (passed <= 0) | ("since" not in self.words), passed > 0)
        if "trap" in self.words:
            found &= (self.aware[:, None] > 0) | (np.arange(len(season)) > self.start[:, None] + (not after))
        return found

    def variables(self, stratum: Integers, time: Integers) -> dict[str, Variable]:
        times = self.layout.times
        found: dict[str, Variable] = {
            "transient": self.new[stratum],
            "trap": self.aware[stratum],
            "mixture": Factor(self.kind[stratum], ("1", "2")),
            "since": np.round(times[time] - times[self.start[stratum]], 9),
        }
        if self.layout.visits:
            visit = np.arange(len(times)) - self.layout.opening
            found["visit"] = Factor(visit[time], [str(number + 1) for number in range(visit.max() + 1)])
        return found
