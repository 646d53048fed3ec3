"""Find where a noisy response crosses a goal. Nothing here simulates.

Every value is tried with the same replicates, so the response is nearly smooth. A scan of the range, with a
few of them, shows which end is safe and whether the response ever turns back. All of them are then run where
the scan puts the crossing, and around it, until three crossings are bracketed closely: that of the estimate,
which is the limit, and those of the two ends of its Monte Carlo interval. Between these lie the values at
which the goal is neither clearly met nor clearly missed, which is the limit's 95% interval.
"""

import itertools
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from haulout.studies.limit.criterion import BEST, CAUTIOUS, LIBERAL, Criterion

Status = Literal["found", "never-met", "always-met", "conflicting"]  # the last is only ever between trials

SCAN = 9
_MOST_ROUNDS = 30
_AIMS = (0, 1.4, -1.4)  # in half-widths of the interval: at the limit, then just outside each end
_CLOSE = 1e-3  # of the limit: where there is no noise, a bracket this narrow will do


@dataclass
class Search:
    """`steps` yields the replicates wanted at each of some values, which the caller adds to `outputs`.

    `lower` and `upper` are in the order of the numbers. `safe_below` says whether the goal is met below the
    limit.
    """

    criterion: Criterion
    ends: tuple[float, float]
    replicates: int
    log: bool = False
    whole: bool = False
    outputs: dict[float, np.ndarray] = field(default_factory=dict)

    status: Status = "never-met"
    limit: float | None = None
    lower: float | None = None
    upper: float | None = None
    safe_below: bool = True
    monotonic: bool = True
    _grid: list[float] = field(default_factory=list)
    _margins: dict[tuple[float, int], np.ndarray] = field(default_factory=dict)

    def steps(self) -> Generator[dict[float, int], None, None]:
        spread = (np.geomspace if self.log else np.linspace)(*self.ends, SCAN)
        grid = list(dict.fromkeys(map(self._tidy, spread)))
        grid[0], grid[-1] = self.ends
        few = min(max(self.replicates // 8, 20), self.replicates)
        yield dict.fromkeys(grid, few)
        self.monotonic = not _turns_back(np.array([self.outputs[value][:few] for value in grid]))
        if not self.monotonic or self._harm(grid[0]) == self._harm(grid[-1]):
            yield dict.fromkeys(grid[:: len(grid) - 1] if self.monotonic else grid, self.replicates)
        self._orient(grid)
        for aim in _AIMS if self.monotonic and few < self.replicates else ():
            if (value := self._guess(aim)) is not None:
                yield {value: self.replicates}
        for _ in range(_MOST_ROUNDS):
            if (value := self._next()) is None:
                break
            yield {value: self.replicates}
        self._conclude()

    def _tidy(self, value: float) -> float:
        return float(round(value)) if self.whole else float(f"{value:.8g}")

    def _harm(self, value: float) -> float:
        harm = self.criterion.harm(self.outputs[value])
        return float(np.nanmean(harm)) if np.isfinite(harm).any() else np.inf

    def _margin(self, value: float, level: int) -> float:
        if (key := (value, len(self.outputs[value]))) not in self._margins:
            self._margins[key] = self.criterion.margins(self.outputs[value])
        return float(self._margins[key][level])

    def _orient(self, grid: list[float]) -> None:
        """Put the grid in order from its safe end. If the goal is met only in the middle, it starts there."""
        met = [value for value in grid if self._margin(value, BEST) <= 0]
        if self.monotonic or not met:
            self.safe_below = self._harm(grid[0]) <= self._harm(grid[-1])
        else:
            self.safe_below = met[0] == grid[0] or met[-1] != grid[-1]
        self._grid = grid if self.safe_below else grid[::-1]
        if not self.monotonic and met:
            self._grid = self._grid[self._grid.index(met[0 if self.safe_below else -1]) :]

    def _along(self, value: float) -> float:
        """How far a value is from the safe end."""
        return (value - self._grid[0]) * (1 if self.safe_below else -1)

    def _bracket(self, level: int) -> tuple[float | None, float | None]:
        """Of the values run in full, the first that misses the goal, and before that the last that meets
        it."""
        met = None
        for value in sorted((value for value in self._in_full() if self._along(value) >= 0), key=self._along):
            if self._margin(value, level) > 0:
                return met, value
            met = value
        return met, None

    def _levels(self) -> tuple[int, ...]:
        shown = self.replicates >= self.criterion.fewest_replicates()
        return (BEST, CAUTIOUS, LIBERAL) if shown else (BEST, LIBERAL)

    def _guess(self, aim: float) -> float | None:
        """Where the goal should be met by `aim` half-widths. The scan stands in for runs not yet made."""
        full = sorted(self._in_full(), key=self._along)
        slack = aim * np.mean([self._margin(v, CAUTIOUS) - self._margin(v, BEST) for v in full] or 0)
        near = self._along(self._grid[1]) / 4  # the scan's noise would swamp the slope over less than this
        values = full + [v for v in self._grid if all(abs(v - other) > near for other in full)]
        for met, missed in itertools.pairwise(sorted(values, key=self._along)):
            below, above = (self._margin(value, BEST) + slack for value in (met, missed))
            if below <= 0 < above < np.inf:
                value = self._tidy(met + below / (below - above) * (missed - met))
                return None if value in full else value
        return None

    def _next(self) -> float | None:
        for level in self._levels():
            met, missed = self._bracket(level)
            low, high = (
                (-1 if met is None else self._along(met)),
                (np.inf if missed is None else self._along(missed)),
            )
            if between := [value for value in self._grid if low < self._along(value) < high]:
                # The scan's guess at the first to miss; failing that, the last.
                return next((value for value in between if self._margin(value, BEST) > 0), between[-1])
        crossings = [self._crossing(level) for level in self._levels()]
        close = max(np.ptp(crossings), _CLOSE * abs(crossings[0]), 1e-6 * np.ptp(self.ends), self.whole)
        for level in self._levels():
            met, missed = self._bracket(level)
            if met is not None and missed is not None and abs(missed - met) > close:
                share = min(max(self._share(met, missed, level), 0.15), 0.85)
                value = self._tidy(met + share * (missed - met))
                value = self._tidy((met + missed) / 2) if value in (met, missed) else value
                if value not in (met, missed):
                    return value
        return None

    def _share(self, met: float, missed: float, level: int) -> float:
        """How far across a bracket a straight line crosses the goal."""
        below, above = self._margin(met, level), self._margin(missed, level)
        return below / (below - above)

    def _crossing(self, level: int) -> float:
        """An end of the range stands for a crossing beyond it."""
        met, missed = self._bracket(level)
        if met is None or missed is None:
            return self._grid[0 if met is None else -1]
        if self.whole and abs(missed - met) == 1:
            return met
        return met + self._share(met, missed, level) * (missed - met)

    def _conclude(self) -> None:
        met, missed = self._bracket(BEST)
        self.status = "never-met" if met is None else "always-met" if missed is None else "found"
        if self.status != "found":
            return
        cautious = self._crossing(CAUTIOUS) if CAUTIOUS in self._levels() else self._grid[0]
        crossings = [cautious, self._crossing(BEST), self._crossing(LIBERAL)]
        if self.whole:  # towards the safe end
            crossings = list((np.floor if self.safe_below else np.ceil)(crossings))
        self.limit, self.lower, self.upper = float(crossings[1]), float(min(crossings)), float(max(crossings))
        if self.whole:
            self.limit = met

    @property
    def nearest(self) -> float:
        """The limit; without one, the value that comes closest to meeting the goal, or to missing it."""
        if self.limit is not None:
            return self.limit
        return self._grid[-1] if self.status == "always-met" else min(self._in_full(), key=self._harm)

    def _in_full(self) -> list[float]:
        return [value for value, outputs in self.outputs.items() if len(outputs) == self.replicates]


def _turns_back(outputs: np.ndarray) -> bool:
    """Whether a response of shape (value, replicate) clearly rises somewhere, and clearly falls elsewhere."""
    outputs = outputs[:, np.isfinite(outputs).all(axis=0)]
    if (count := outputs.shape[1]) < 2:
        return False
    changes = np.array([later - earlier for earlier, later in itertools.combinations(outputs, 2)])
    # Each of many pairs is tested, so each test is strict. A wiggle far smaller than the response is no turn.
    noise = stdtrit(count - 1, 1 - 0.002 / len(changes)) * changes.std(axis=1, ddof=1) / np.sqrt(count)
    clear = np.abs(means := changes.mean(axis=1)) > np.maximum(noise, 0.02 * np.abs(means).max())
    return bool((means[clear] > 0).any() and (means[clear] < 0).any())
